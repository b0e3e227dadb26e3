// One program's IndexedDB database: values under string keys, each with a revision that changes at every write.
//
// The games of a site such as itch.io share one origin, and would share localStorage's 5 MB.

/**
 * @typedef {{ key: string, revision: string }} Stamp
 * @typedef {{ key: string, revision: string | undefined, value: unknown }} Row A deleted key has neither.
 * @typedef {(key: string, stored: unknown, written: unknown) => [key: string, value: unknown] | null} Rescue
 *   Decides what to keep of a value that a write is about to replace unseen.
 */

/** The revisions have a store of their own, so that a tab can look for changes without reading every file. */
const STORES = ["values", "revisions"];

export class Database {
  /** @type {Promise<IDBDatabase> | null} */
  #connection = null;
  #name;
  #onCreated;

  /**
   * @param {string} name
   * @param {() => void} onCreated Called when there was no such database, or the browser has erased it.
   */
  constructor(name, onCreated = () => {}) {
    this.#name = name;
    this.#onCreated = onCreated;
  }

  /**
   * Returns the rows that differ from what the caller has.
   * @param {Map<string, string>} known The caller's revision of each key.
   * @returns {Promise<Row[]>}
   */
  readChanges(known) {
    return this.#transact("readonly", async (values, revisions) => {
      /** @type {Stamp[]} */
      const stamps = await outcome(revisions.getAll());
      const stored = new Map(stamps.map(({ key, revision }) => [key, revision]));
      const keys = [...new Set([...known.keys(), ...stored.keys()])].filter(
        (key) => known.get(key) !== stored.get(key),
      );
      const read = await Promise.all(keys.map((key) => outcome(values.get(key))));
      return keys.map((key, index) => ({ key, revision: stored.get(key), value: read[index] }));
    });
  }

  /** @param {string} key */
  read(key) {
    return this.#transact("readonly", (values) => outcome(values.get(key)));
  }

  /**
   * Writes all of the changes or none. Returns the rows that it wrote, followed by those that `rescue` added.
   * @param {[key: string, value: unknown][]} changes An undefined value deletes the key.
   * @param {Map<string, string>} known The revisions that the changes were made to.
   * @param {Rescue} rescue
   */
  write(changes, known, rescue) {
    return this.#transact("readwrite", async (values, revisions) => {
      /** @type {(Stamp | undefined)[]} */
      const stamps = await Promise.all(changes.map(([key]) => outcome(revisions.get(key))));
      const writes = [...changes];
      for (const [index, [key, value]] of changes.entries()) {
        const isUnseen = stamps[index] && stamps[index].revision !== known.get(key);
        const rescued = isUnseen && rescue(key, await outcome(values.get(key)), value);
        if (rescued) writes.push(rescued);
      }
      const rows = writes.map(([key, value]) => ({ key, value, revision: value === undefined ? value : uniqueId() }));
      for (const { key, value, revision } of rows) {
        if (revision) {
          values.put(value, key);
          revisions.put({ key, revision });
        } else {
          values.delete(key);
          revisions.delete(key);
        }
      }
      // Otherwise it would wait for more requests, and a reload just now would undo it.
      values.transaction.commit();
      return rows;
    });
  }

  /** The next use opens it again. */
  close() {
    this.#connection?.then((connection) => connection.close()).catch(() => {});
    this.#connection = null;
  }

  /**
   * A browser may close a connection at any time, as iOS does to a hidden tab, so a failure is tried on a new one.
   * @template T
   * @param {IDBTransactionMode} mode
   * @param {(values: IDBObjectStore, revisions: IDBObjectStore) => Promise<T>} work
   */
  async #transact(mode, work) {
    const attempt = async (/** @type {typeof work} */ step) => {
      const transaction = (await (this.#connection ??= this.#connect())).transaction(STORES, mode);
      const completion = new Promise((resolve, reject) => {
        transaction.oncomplete = resolve;
        transaction.onabort = () => reject(transaction.error);
      });
      const [values, revisions] = STORES.map((store) => transaction.objectStore(store));
      return (await Promise.all([step(values, revisions), completion]))[0];
    };
    try {
      return await attempt(work);
    } catch (error) {
      if (!isQuotaError(error)) {
        this.close();
        return attempt(work);
      }
      // In a private window, Chromium counts what it failed to store until another transaction has succeeded.
      await attempt((values) => outcome(/** @type {IDBRequest} */ (values.delete("")))).catch(() => {});
      throw error;
    }
  }

  async #connect() {
    const opening = indexedDB.open(this.#name, 1);
    opening.onupgradeneeded = () => {
      opening.result.createObjectStore("values");
      opening.result.createObjectStore("revisions", { keyPath: "key" });
      this.#onCreated();
    };
    const connection = await outcome(opening);
    connection.onversionchange = () => connection.close();
    return connection;
  }
}

/** @param {unknown} error */
export function isQuotaError(error) {
  return error instanceof DOMException && error.name === "QuotaExceededError";
}

/** `crypto.randomUUID` is missing from pages that come over plain HTTP. */
export function uniqueId() {
  return crypto.getRandomValues(new BigUint64Array(1))[0].toString(36);
}

/**
 * @template T
 * @param {IDBRequest<T>} request
 * @returns {Promise<T>}
 */
export function outcome(request) {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
}

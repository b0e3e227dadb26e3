// The files that the program wrote or the user brought. They live in memory, with a copy in the browser's storage.
//
// That is IndexedDB: the games of a site such as itch.io share one origin, and would share localStorage's 5 MB.

/** @import { Change } from "./protocol.js" */

const STORE = "files";

export class Saves {
  /** @type {Map<string, NonNullable<Change[1]>>} */
  entries = new Map();
  /** @type {IDBDatabase | null} */
  #database = null;
  /** @type {Set<string>} The paths whose copy is out of date. */
  #unsaved = new Set();
  #isStored = false;
  #isWriting = false;
  /** Whether the user knows that saving fails. */
  #hasComplained = false;
  #complain;

  /** @param {(problem: string) => void} complain */
  constructor(complain) {
    this.#complain = complain;
  }

  /**
   * Reads what was saved under that name. If storage is forbidden, the user hears of it at the first save.
   * @param {string | null} name Null keeps the files in memory only.
   */
  async open(name) {
    if (name === null) return;
    this.#isStored = true;
    try {
      const opening = indexedDB.open(`uxnc/${name}`);
      opening.onupgradeneeded = () => opening.result.createObjectStore(STORE);
      const database = await outcome(opening);
      /** @type {Change[]} */
      const saved = await outcome(database.transaction(STORE).objectStore(STORE).getAll());
      for (const [path, entry] of saved) if (entry) this.entries.set(path, entry);
      database.onversionchange = () => database.close();
      this.#database = database;
    } catch {
      // With no database nothing is written, so saves that could not be read are not replaced either.
    }
  }

  close() {
    this.#write();
    this.#database?.close();
  }

  /** @param {Change[]} changes */
  apply(changes) {
    for (const [path, entry] of changes) {
      if (entry) this.entries.set(path, entry);
      else this.entries.delete(path);
      this.#unsaved.add(path);
    }
    // A program may save in every frame, so what changes during one write waits for the next.
    if (changes.length && !this.#isWriting) this.#write();
  }

  async #write() {
    const paths = [...this.#unsaved];
    if (!paths.length || !this.#isStored) return;
    this.#unsaved.clear();
    this.#isWriting = true;
    try {
      await this.#store(paths);
      this.#hasComplained = false;
      this.#isWriting = false;
      this.#write();
    } catch (error) {
      // They are tried again with the next change, which may be one that makes room.
      const hasNextChange = this.#unsaved.size > 0;
      for (const path of paths) this.#unsaved.add(path);
      this.#isWriting = false;
      if (hasNextChange) this.#write();
      const isFull = error instanceof DOMException && error.name === "QuotaExceededError";
      const cause = isFull ? "This browser's storage is full" : "This browser does not let the page store anything";
      if (!this.#hasComplained) this.#complain(`${cause}, so new saves will be lost when the page closes.`);
      this.#hasComplained = true;
    }
  }

  /** @param {string[]} paths */
  #store(paths) {
    return new Promise((resolve, reject) => {
      if (!this.#database) throw new Error("there is no database");
      const transaction = this.#database.transaction(STORE, "readwrite");
      transaction.oncomplete = resolve;
      transaction.onabort = () => reject(transaction.error);
      const store = transaction.objectStore(STORE);
      for (const path of paths) {
        const entry = this.entries.get(path);
        if (entry) store.put([path, entry], path);
        else store.delete(path);
      }
      // Otherwise it would wait for more requests, and a reload just now would undo it.
      transaction.commit();
    });
  }
}

/**
 * @template T
 * @param {IDBRequest<T>} request
 * @returns {Promise<T>}
 */
function outcome(request) {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
}

// A map that is kept in a database, and that several tabs can share.
//
// A change shows in the map at once and is written soon after. One that cannot be written stays in the map, and is
// tried again. A tab that has written tells the others, and they read what has changed.

import { Database, isQuotaError } from "./database.js";

/** @import { Rescue } from "./database.js" */

/**
 * Keys that must be written together or not at all.
 * @typedef {{ keys: Set<string>, since: number, hasFailed: boolean, isDue: boolean }} Batch
 */

/**
 * @typedef {object} StoreListener
 * @property {(keys: string[]) => void} onRead These keys now have the values that another tab wrote.
 * @property {(keys: string[]) => void} onRescued These keys were added for what `rescue` returned.
 * @property {() => void} onWritten A write has ended, well or badly.
 * @property {Rescue} rescue
 * @property {(value: unknown) => number} sizeOf
 */

/** The milliseconds before a failed write is tried again. The wait doubles with each failure. */
const FIRST_RETRY = 1000;
const LAST_RETRY = 60_000;
/** A write that has taken this many milliseconds may not end before the page does. */
const SLOW_WRITE = 500;

export class Store {
  /** @type {Map<string, unknown>} */
  values = new Map();
  /** @type {"full" | "forbidden"} Why the last failure happened. */
  failure = "forbidden";
  /** @type {Map<string, string>} The stored revision that each value came from, or was made to replace. */
  #revisions = new Map();
  /** @type {Map<string, Batch>} The keys whose stored value is out of date. */
  #unwritten = new Map();
  /** Reads and writes take turns, so that each sees the revisions that the last one left. */
  #queue = Promise.resolve();
  #isWriteQueued = false;
  /** @type {Promise<boolean> | null} */
  #queuedRead = null;
  #retry = { wait: FIRST_RETRY, timer: 0 };
  /** @type {Database | null} */
  #database = null;
  /** @type {BroadcastChannel | null} */
  #otherTabs = null;
  #listener;

  /**
   * @param {string | null} name With null, the values are only in memory.
   * @param {StoreListener} listener
   */
  constructor(name, listener) {
    this.#listener = listener;
    if (name === null) return;
    this.#database = new Database(name, () => this.#rewriteAll());
    this.#otherTabs = new BroadcastChannel(name);
    this.#otherTabs.onmessage = () => this.refresh();
  }

  /** The keys that could not be written. */
  get failedKeys() {
    return [...this.#unwritten].filter(([, batch]) => batch.hasFailed).map(([key]) => key);
  }

  /** The keys whose changes would be lost if the page closed now. */
  get lateKeys() {
    const isLate = (/** @type {Batch} */ { hasFailed, since }) => hasFailed || Date.now() - since > SLOW_WRITE;
    return [...this.#unwritten].filter(([, batch]) => isLate(batch)).map(([key]) => key);
  }

  /**
   * Makes changes that are written together or not at all.
   * @param {[key: string, value: unknown][]} changes An undefined value deletes the key.
   */
  change(changes) {
    for (const [key, value] of changes) setOrDelete(this.values, key, value);
    if (!this.#database) return;
    /** @type {Batch} */
    const batch = { keys: new Set(changes.map(([key]) => key)), since: Date.now(), hasFailed: false, isDue: true };
    for (const earlier of new Set(changes.map(([key]) => this.#unwritten.get(key)))) {
      earlier?.keys.forEach((key) => batch.keys.add(key));
      batch.hasFailed ||= earlier?.hasFailed ?? false;
    }
    for (const key of batch.keys) this.#unwritten.set(key, batch);
    this.#queueWrite();
  }

  /** Reads what other tabs have written. Resolves to whether it could. */
  refresh() {
    return (this.#queuedRead ??= this.#enqueue(async () => {
      this.#queuedRead = null;
      const rows = await this.#database?.readChanges(this.#revisions).catch(() => null);
      // A key that has changed here too keeps its old revision, by which the write will find the conflict.
      const taken = rows?.filter(({ key }) => !this.#unwritten.has(key)) ?? [];
      for (const { key, value, revision } of taken) {
        setOrDelete(this.values, key, value);
        setOrDelete(this.#revisions, key, revision);
      }
      if (taken.length) this.#listener.onRead(taken.map(({ key }) => key));
      return Boolean(rows);
    }));
  }

  /** Resolves once every change has been tried. */
  close() {
    this.#retryNow();
    return this.#enqueue(async () => {
      clearTimeout(this.#retry.timer);
      this.#otherTabs?.close();
      this.#database?.close();
      this.#otherTabs = this.#database = null;
    });
  }

  /**
   * @template T
   * @param {() => Promise<T>} work
   */
  #enqueue(work) {
    const done = this.#queue.then(work);
    this.#queue = done.then(() => {}, reportError);
    return done;
  }

  /** A program may save in every frame, so all that changes during one write waits for the next. */
  #queueWrite() {
    if (this.#isWriteQueued) return;
    this.#isWriteQueued = true;
    this.#enqueue(async () => {
      this.#isWriteQueued = false;
      // The smallest go first, since a large one is slow, and may take the last of the room.
      const due = [...new Set(this.#unwritten.values())].filter((batch) => batch.isDue);
      const sized = due.map((batch) => ({ keys: [...batch.keys], size: this.#sizeOf(batch) }));
      for (const { keys } of sized.sort((one, other) => one.size - other.size)) {
        // A later change may have put the keys in a new batch.
        const batch = this.#unwritten.get(keys[0]);
        if (batch?.isDue) await this.#write(batch);
      }
    });
  }

  /** @param {Batch} batch */
  async #write(batch) {
    if (!this.#database) return;
    batch.isDue = false;
    /** @type {[string, unknown][]} */
    const changes = [...batch.keys].map((key) => [key, this.values.get(key)]);
    const rows = await this.#database.write(changes, this.#revisions, this.#listener.rescue).catch((error) => {
      this.failure = isQuotaError(error) ? "full" : "forbidden";
    });
    for (const key of batch.keys) {
      const latest = this.#unwritten.get(key);
      if (latest) latest.hasFailed = !rows;
      if (latest === batch && rows) this.#unwritten.delete(key);
    }
    if (rows) {
      for (const { key, revision } of rows) setOrDelete(this.#revisions, key, revision);
      const rescued = rows.slice(changes.length);
      for (const { key, value } of rescued) this.values.set(key, value);
      this.#otherTabs?.postMessage(null);
      if (rescued.length) this.#listener.onRescued(rescued.map(({ key }) => key));
      // A deletion may have made room.
      if (changes.some(([, value]) => value === undefined)) this.#retryNow();
    } else {
      this.#retryLater();
    }
    this.#listener.onWritten();
  }

  #retryNow() {
    for (const batch of this.#unwritten.values()) batch.isDue ||= batch.hasFailed;
    this.#queueWrite();
  }

  #retryLater() {
    const retry = this.#retry;
    retry.timer ||= window.setTimeout(() => {
      retry.timer = 0;
      retry.wait = Math.min(2 * retry.wait, LAST_RETRY);
      this.#retryNow();
    }, retry.wait);
  }

  /** If the browser erases the database under an open page, that page has the only copy. */
  #rewriteAll() {
    this.#revisions.clear();
    for (const entry of [...this.values]) this.change([entry]);
  }

  /** @param {Batch} batch */
  #sizeOf({ keys }) {
    return [...keys].reduce((sum, key) => sum + this.#listener.sizeOf(this.values.get(key)), 0);
  }
}

/**
 * @template T
 * @param {Map<string, T>} map
 * @param {string} key
 * @param {T | undefined} value
 */
function setOrDelete(map, key, value) {
  if (value === undefined) map.delete(key);
  else map.set(key, value);
}

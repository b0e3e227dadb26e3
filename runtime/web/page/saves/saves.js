// The files that the program wrote or the user brought. The program's disk in the worker is only a copy of these.
//
// Only the program's own saves and deletions are final. Whatever else replaces a file puts it in the trash.

import { ABOUT_KEY, databaseName, firstFormatSaves, isPathKey } from "./identity.js";
import { foldersAbove, freePath } from "./paths.js";
import { Store } from "./store.js";
import { TRASH_PREFIX, lostVersion, overTheLimit } from "./trash.js";

/** @import { Change, Entry, Write } from "../protocol.js" */
/** @import { About, Identity } from "./identity.js" */
/** @import { Cause, Version } from "./trash.js" */

/**
 * @typedef {object} SavesListener
 * @property {(changes: Change[]) => void} onOutsideChange The user or another tab has made these changes.
 * @property {(versions: Version[]) => void} onLoss These were replaced, though the user did not ask for that.
 * @property {() => void} onUpdate Something that the Files panel shows has changed.
 */

export class Saves {
  /** Whether the browser has been asked not to erase the site's storage when it is short of room. */
  #hasAskedToPersist = false;
  #identity;
  #embeddedFolders;
  #listener;
  #store;

  /**
   * @param {Identity | null} identity With null, nothing is stored.
   * @param {string[]} embeddedPaths
   * @param {SavesListener} listener
   */
  constructor(identity, embeddedPaths, listener) {
    this.#identity = identity;
    this.#embeddedFolders = new Set(embeddedPaths.flatMap(foldersAbove));
    this.#listener = listener;
    this.#store = new Store(identity && databaseName(identity), {
      onRead: (keys) => this.#announce(keys.filter(isPathKey)),
      onRescued: (keys) => this.#reportLoss(keys.map((key) => /** @type {Version} */ (this.#store.values.get(key)))),
      onWritten: listener.onUpdate,
      rescue(key, stored, written) {
        const [old, next] = /** @type {(Entry | undefined)[]} */ ([stored, written]);
        const version = isPathKey(key) && lostVersion(key, old, next, "conflict");
        return version ? [version.key, version] : null;
      },
      sizeOf: (value) => (value instanceof Uint8Array ? value.length : (Object(value).bytes?.length ?? 0)),
    });
  }

  /** Reads the saves. If storage is forbidden, the user hears of it at the first save. */
  async open() {
    if (!this.#identity || !(await this.#store.refresh())) return;
    const { title, source } = this.#identity;
    // Until a database has been given its description, the migration has not succeeded.
    const inherited = this.about ? new Map() : await firstFormatSaves(this.#identity).catch(() => null);
    if (inherited && (this.about?.title !== title || this.about.source !== source)) {
      const missing = [...inherited].filter(([path]) => !this.get(path));
      this.#store.change([...missing, [ABOUT_KEY, { ...this.about, title, source }]]);
    }
    // uxnc 0.1 let a file take a folder's name, and two tabs can still do so between them.
    const folders = new Set([...this.#embeddedFolders, ...this.entries.flatMap(([path]) => foldersAbove(path))]);
    for (const [path] of this.files) if (folders.has(path)) this.rename(path, path);
  }

  refresh() {
    this.#store.refresh();
  }

  close() {
    return this.#store.close();
  }

  get about() {
    return /** @type {About | undefined} */ (this.#store.values.get(ABOUT_KEY));
  }

  /** @param {Partial<About>} facts */
  describe(facts) {
    if (this.about) this.#store.change([[ABOUT_KEY, { ...this.about, ...facts }]]);
  }

  get entries() {
    return /** @type {[string, Entry][]} */ ([...this.#store.values].filter(([key]) => isPathKey(key)));
  }

  get files() {
    return /** @type {[string, Uint8Array][]} */ (this.entries.filter(([, entry]) => entry !== "folder"));
  }

  /** The newest first. */
  get trash() {
    const versions = [...this.#store.values].filter(([key]) => key.startsWith(TRASH_PREFIX));
    return versions.map(([, version]) => /** @type {Version} */ (version)).sort((one, other) => other.time - one.time);
  }

  /** The paths that storage has refused, and why. */
  get unsaved() {
    return { paths: this.#store.failedKeys.filter(isPathKey), cause: this.#store.failure };
  }

  /** Whether closing the page now would lose a save. */
  get isBehind() {
    return this.#store.lateKeys.some(isPathKey);
  }

  /** @param {string} path */
  get(path) {
    return /** @type {Entry | undefined} */ (this.#store.values.get(path));
  }

  /**
   * Takes what the program has done to its disk.
   * @param {Write[]} writes
   */
  takeWrites(writes) {
    /** @type {Version[]} */
    const conflicts = [];
    const batches = writes.map(({ change: [path, entry], isBlind, isOvertaken, isCutShort }) => {
      const [current, written] = [this.get(path), entry ?? undefined];
      const isConflict = isBlind || isOvertaken;
      const [loser, winner] = isOvertaken ? [written, current] : [current, written];
      const lost =
        isConflict || isCutShort ? lostVersion(path, loser, winner, isConflict ? "conflict" : "stopped") : null;
      if (lost && isConflict) conflicts.push(lost);
      return withVersion(isOvertaken ? [] : [[path, written]], lost);
    });
    // A program moves a file by writing one and deleting another, so storage must not take the deletion alone.
    const isMove = writes.some(({ change: [, entry] }) => entry === null);
    for (const batch of isMove ? [batches.flat()] : batches) this.#store.change(batch);
    if (conflicts.length || writes.some((write) => write.isCutShort)) this.#reportLoss(conflicts);
    this.#askToPersist();
    this.#listener.onUpdate();
  }

  /**
   * Adds or replaces files for the user. One whose path is a folder's gets another.
   * Returns the path that each was given, and the version that it replaced.
   * @param {Iterable<[string, Entry]>} entries
   */
  put(entries) {
    const time = Date.now();
    const results = [...entries].map(([wanted, entry]) => {
      const path = this.#placeFor(wanted, entry);
      const lost = lostVersion(path, this.get(path), entry, "replaced", time);
      this.#change([[path, entry]], lost);
      return { wanted, path, entry, lost };
    });
    this.#finishAction(results.map(({ path }) => path));
    return results;
  }

  /**
   * @param {string} path
   * @param {Cause} cause
   */
  remove(path, cause = "deleted") {
    const lost = lostVersion(path, this.get(path), undefined, cause);
    this.#change([[path, undefined]], lost);
    this.#finishAction([path]);
    return lost;
  }

  /**
   * Returns the path that the file was given, and the version that it replaced.
   * @param {string} from
   * @param {string} wanted
   */
  rename(from, wanted) {
    const entry = this.get(from);
    if (!(entry instanceof Uint8Array)) return null;
    const path = this.#placeFor(wanted, entry);
    if (path === from) return null;
    const lost = lostVersion(path, this.get(path), entry, "replaced");
    this.#change(
      [
        [from, undefined],
        [path, entry],
      ],
      lost,
    );
    this.#finishAction([from, path]);
    return { wanted, path, entry, lost };
  }

  /**
   * Takes a version out of the trash, and returns its path. It replaces no file but `successor`, the one that took its
   * place, so newer work stays and the version goes beside it.
   * @param {Version} version
   * @param {Entry} [successor]
   */
  restore({ key, path: wanted, bytes }, successor) {
    const isTaken = (/** @type {string} */ path) => ![undefined, successor].includes(this.get(path));
    const path = this.#placeFor(wanted, bytes, isTaken);
    const lost = lostVersion(path, this.get(path), bytes, "replaced");
    this.#change(
      [
        [key, undefined],
        [path, bytes],
      ],
      lost,
    );
    this.#finishAction([path]);
    return path;
  }

  /** @param {Version[]} versions */
  discard(versions) {
    if (versions.length) this.#store.change(versions.map(({ key }) => [key, undefined]));
    this.#listener.onUpdate();
  }

  /**
   * The nearest path to `wanted` at which no file is in a folder's way, and no folder in a file's.
   * @param {string} wanted
   * @param {Entry} entry
   * @param {(path: string) => boolean} isTaken
   */
  #placeFor(wanted, entry, isTaken = () => false) {
    const isFile = (/** @type {string} */ path) => this.get(path) instanceof Uint8Array;
    const isFolder = (/** @type {string} */ path) =>
      this.get(path) === "folder" ||
      this.#embeddedFolders.has(path) ||
      [...this.#store.values.keys()].some((key) => key.startsWith(`${path}/`));
    return wanted.split("/").reduce((folder, name, index, names) => {
      const isTheFile = index === names.length - 1 && entry !== "folder";
      return freePath(folder ? `${folder}/${name}` : name, isTheFile ? (at) => isFolder(at) || isTaken(at) : isFile);
    }, "");
  }

  /**
   * @param {[string, unknown][]} changes
   * @param {Version | null} lost
   */
  #change(changes, lost) {
    // A version that storage has refused already must not hold up the change that replaces it.
    if (lost && this.#store.failedKeys.includes(lost.path)) {
      this.#store.change(changes);
      this.#store.change([[lost.key, lost]]);
    } else this.#store.change(withVersion(changes, lost));
  }

  /** @param {string[]} paths */
  #finishAction(paths) {
    this.discard(overTheLimit(this.trash));
    this.#askToPersist();
    this.#announce(paths);
  }

  /** @param {string[]} paths */
  #announce(paths) {
    if (paths.length) this.#listener.onOutsideChange(paths.map((path) => [path, this.get(path) ?? null]));
    this.#listener.onUpdate();
  }

  /** @param {Version[]} versions */
  #reportLoss(versions) {
    this.discard(overTheLimit(this.trash));
    if (versions.length) this.#listener.onLoss(versions);
  }

  #askToPersist() {
    if (this.#identity && !this.#hasAskedToPersist) navigator.storage?.persist?.().catch(() => {});
    this.#hasAskedToPersist = true;
  }
}

/**
 * Adds the storing of a version to the changes that lose it, so that neither is written without the other.
 * @param {[string, unknown][]} changes
 * @param {Version | null} version
 * @returns {[string, unknown][]}
 */
function withVersion(changes, version) {
  return version ? [...changes, [version.key, version]] : changes;
}

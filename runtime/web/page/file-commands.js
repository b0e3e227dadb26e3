// What the user can do with files, and the notices that say what came of it.

import { otherSaves } from "./saves/identity.js";
import { baseName, normalPath } from "./saves/paths.js";
import { readZip, writeZip } from "./saves/zip.js";
import { download, namesOf } from "./view/dom.js";

/** @import { Entry } from "./protocol.js" */
/** @import { Identity, OtherSaves } from "./saves/identity.js" */
/** @import { Saves } from "./saves/saves.js" */
/** @import { Version } from "./saves/trash.js" */
/** @import { Actions } from "./view/notices.js" */
/** @import { View } from "./view/view.js" */

/**
 * @typedef {{ version: Version, successor?: Entry }} Loss A version, and the file that took its place.
 * @typedef {object} Program
 * @property {string} title
 * @property {(args?: string[]) => void} restart
 * @property {(paths: string[]) => void} announce Tells the program of files that have come in.
 */

/** The most that the machine's disk holds. */
const DISK_SIZE = 256 * 1024 * 1024;
const STORAGE_FAILURES = {
  full: "This browser's storage is full",
  forbidden: "This browser does not let the page store anything",
};

export class FileCommands {
  /** @type {OtherSaves[]} */
  others = [];
  /** @type {Set<string>} The unsaved paths that the user has been told of. */
  #reported = new Set();
  #openPanel = () => this.#view.openPanel("Files");
  #saves;
  #view;
  #program;

  /**
   * @param {Saves} saves
   * @param {View} view
   * @param {Program} program
   */
  constructor(saves, view, program) {
    this.#saves = saves;
    this.#view = view;
    this.#program = program;
  }

  /** @param {File[]} files */
  async add(files) {
    /** @type {[string, Entry][]} */
    const entries = [];
    for (const file of files) {
      const bytes = await this.#read(file);
      if (bytes) entries.push([file.name, bytes]);
    }
    if (entries.length) this.#program.announce(this.#put(entries));
  }

  /** @param {File[]} archives */
  async importAll(archives) {
    for (const archive of archives) {
      const bytes = await this.#read(archive);
      const fail = (/** @type {Error} */ { message }) => this.#view.notices.show(`${archive.name} ${message}.`);
      const entries = bytes && (await readZip(bytes, DISK_SIZE).catch(fail));
      if (entries) this.#offerRestart(this.#put(entries));
    }
  }

  exportAll() {
    download(`${this.#program.title} files.zip`, writeZip(this.#saves.entries));
  }

  /** @param {string} path */
  download(path) {
    const entry = this.#saves.get(path);
    if (entry instanceof Uint8Array) download(baseName(path), [entry.slice()]);
  }

  /** @param {string} path */
  open(path) {
    this.#program.restart([path]);
  }

  /** @param {string} path */
  remove(path) {
    const version = this.#saves.remove(path);
    if (version) this.#offerUndo(`Deleted ${path}.`, [{ version }]);
  }

  /**
   * @param {string} path
   * @param {string} name
   */
  rename(path, name) {
    const wanted = normalPath(name.trim());
    const placed = wanted && this.#saves.rename(path, wanted);
    if (placed) this.#reportPlaces([placed], () => this.#saves.get(path) || this.#saves.put([[path, placed.entry]]));
  }

  /** @param {Loss[]} losses */
  restore(losses) {
    for (const { version, successor } of losses) {
      const path = this.#saves.restore(version, successor);
      if (path !== version.path)
        this.#view.notices.show(`Restored as ${path}, since there is another ${version.path}.`);
    }
  }

  emptyTrash() {
    const trash = this.#saves.trash;
    this.#view.question.ask(`Delete ${namesOf(trash.map(({ path }) => path))} for good?`, "Empty the trash", () =>
      this.#saves.discard(trash),
    );
  }

  /**
   * Looks for the saves of other versions, and proposes them to a user who has none here.
   * @param {Identity} identity
   */
  async findOthers(identity) {
    const saves = this.#saves;
    const isNew = !saves.files.length && !saves.about?.hasAnswered;
    this.others = await otherSaves(identity).catch(() => []);
    const [other] = this.others;
    if (!other || !isNew) return;
    const Close = () => saves.describe({ hasAnswered: true });
    /** @type {Actions} */
    const choice = this.others.length > 1 ? { Files: this.#openPanel } : { "Copy here": () => this.adopt(other) };
    const titles = namesOf([...new Set(this.others.map(({ title }) => `“${title}”`))]);
    const text = `This site has saves of ${titles}, which may be this program's.`;
    this.#view.notices.show(text, { ...choice, Close }, "others");
  }

  /** @param {OtherSaves} other */
  adopt({ entries }) {
    this.#view.notices.hide("others");
    this.#saves.describe({ hasAnswered: true });
    this.#put([...entries]);
    this.#program.restart();
  }

  /**
   * Under `uxnc run --web`, a file that has changed on disk takes the place of the browser's copy.
   * @param {Record<string, string>} embedded The checksum of each file in this build.
   */
  preferChangedFiles(embedded) {
    const saves = this.#saves;
    const changed = Object.keys(embedded).filter((path) => embedded[path] !== saves.about?.embedded?.[path]);
    const losses = changed.flatMap(
      (path) => (saves.get(path) instanceof Uint8Array && saves.remove(path, "rebuilt")) || [],
    );
    if (changed.length) saves.describe({ embedded });
    if (!losses.length) return;
    const names = namesOf(losses.map(({ path }) => path));
    const text = `The page now uses ${names} from the disk, in place of its own copy.`;
    this.#offerUndo(
      text,
      losses.map((version) => ({ version })),
    );
  }

  /** @param {Version[]} versions */
  reportConflicts(versions) {
    const text = `There were two versions of ${namesOf(versions.map(({ path }) => path))}. The other is in the trash.`;
    this.#view.notices.show(text, { Files: this.#openPanel });
  }

  /** Marks the Files button for as long as any file is unsaved, and gives a notice when another one is. */
  reportUnsaved() {
    const { paths, cause } = this.#saves.unsaved;
    this.#view.markFiles(paths.length > 0);
    if (!paths.length) this.#view.notices.hide("unsaved");
    if (paths.some((path) => !this.#reported.has(path))) {
      const text = `${STORAGE_FAILURES[cause]}, so changes to ${namesOf(paths)} will be lost when the page closes.`;
      const advice = cause === "full" && this.#saves.trash.length ? " Emptying the trash makes room." : "";
      this.#view.notices.show(text + advice, { Files: this.#openPanel }, "unsaved");
    }
    this.#reported = new Set(paths);
  }

  /** @param {File} file */
  async #read(file) {
    const contents = file.size > DISK_SIZE ? null : await file.arrayBuffer().catch(() => null);
    if (contents) return new Uint8Array(contents);
    this.#view.notices.show(`${file.name} is ${file.size > DISK_SIZE ? "too large" : "not a file that can be read"}.`);
    return null;
  }

  /**
   * Returns the paths that the files were given.
   * @param {[string, Entry][]} entries
   */
  #put(entries) {
    const placed = this.#saves.put(entries);
    this.#reportPlaces(placed);
    return placed.filter(({ entry }) => entry !== "folder").map(({ path }) => path);
  }

  /**
   * @param {{ wanted: string, path: string, entry: Entry, lost: Version | null }[]} placed
   * @param {() => void} [alsoUndo]
   */
  #reportPlaces(placed, alsoUndo) {
    const moved = placed
      .filter(({ wanted, path }) => wanted !== path)
      .map(({ wanted, path }) => `${wanted} is now ${path}`);
    if (moved.length) this.#view.notices.show(`A file and a folder cannot share a name, so ${namesOf(moved)}.`);
    const losses = placed.flatMap(({ lost, entry }) => (lost ? [{ version: lost, successor: entry }] : []));
    if (losses.length)
      this.#offerUndo(`Replaced ${namesOf(losses.map(({ version }) => version.path))}.`, losses, alsoUndo);
  }

  /**
   * @param {string} text
   * @param {Loss[]} losses
   * @param {() => void} [alsoUndo]
   */
  #offerUndo(text, losses, alsoUndo) {
    const Undo = () => {
      alsoUndo?.();
      // The user may have restored some from the trash already.
      this.restore(losses.filter(({ version }) => this.#saves.get(version.path) !== version.bytes));
    };
    this.#view.notices.show(text, { Undo }, losses[0].version.key);
  }

  /** @param {string[]} paths */
  #offerRestart(paths) {
    if (!paths.length) return this.#view.notices.show("That archive holds no files.");
    const text = `Imported ${namesOf(paths)}. The program may read its files only as it starts.`;
    this.#view.notices.show(text, { Restart: () => this.#program.restart() });
  }
}

// What the Files button shows. A row lasts as long as its file does, so no button is rebuilt under the pointer.

import { TRASH_LIMIT } from "../saves/trash.js";
import { button, element, isComposing, isEnter, namesOf, plainField } from "./dom.js";
import { RowList } from "./row-list.js";

/** @import { FileCommands } from "../file-commands.js" */
/** @import { Saves } from "../saves/saves.js" */
/** @import { Version } from "../saves/trash.js" */
/** @import { Row } from "./row-list.js" */

const CAUSES = {
  deleted: "Deleted",
  replaced: "Replaced",
  conflict: "Replaced in a conflict",
  stopped: "Replaced by an unfinished save",
  rebuilt: "Replaced by the file on disk",
};

export class FilesPanel {
  #files = new RowList();
  #others = new RowList();
  #trash = new RowList();
  #emptyNote = element("p", {}, "What the program saves will be listed here.");
  #othersSection = element("div", {}, element("h2", {}, "Saves that may be this program's"), this.#others.element);
  #trashSection = element("div", {}, element("h2", {}, "Trash"), this.#trash.element);
  element = element("div", {}, element("h2", {}, "Files"), this.#files.element, this.#emptyNote);
  #exportButton;
  #saves;
  #commands;

  /**
   * @param {Saves} saves
   * @param {FileCommands} commands
   */
  constructor(saves, commands) {
    this.#saves = saves;
    this.#commands = commands;
    // A click can move the rows, so the second of a double click must not press whatever is then under the pointer.
    /** @type {EventTarget | null} */
    let firstTarget = null;
    const ignoreStrayClick = (/** @type {MouseEvent} */ event) => {
      if (event.detail < 2) firstTarget = event.target;
      else if (event.target !== firstTarget) event.stopPropagation();
    };
    this.element.addEventListener("click", ignoreStrayClick, { capture: true });
    this.#exportButton = button("Export all", () => commands.exportAll());
    const add = button("Add a file…", () => chooseFiles("", (files) => commands.add(files)));
    const addAll = button("Import…", () => chooseFiles(".zip", (files) => commands.importAll(files)));
    this.#exportButton.title = "Save all the files as one ZIP archive";
    addAll.title = "Add all the files of a ZIP archive";
    const limit = `It keeps the last ${TRASH_LIMIT.count} files, up to ${TRASH_LIMIT.megabytes} MB.`;
    this.#trashSection.append(
      element(
        "p",
        { class: "row" },
        element("span", {}, limit),
        button("Empty", () => commands.emptyTrash()),
      ),
    );
    this.element.append(
      element("p", { class: "row" }, add, addAll, this.#exportButton),
      this.#othersSection,
      this.#trashSection,
    );
  }

  update() {
    const [saves, commands] = [this.#saves, this.#commands];
    const files = saves.files.sort(([one], [other]) => one.localeCompare(other));
    const unsaved = new Set(saves.unsaved.paths);
    this.#files.update(
      files.map(([path, { length }]) => ({
        key: path,
        name: path,
        detail: sizeText(length) + (unsaved.has(path) ? ", not saved" : ""),
        isAlarming: unsaved.has(path),
        buttons: (label) => this.#fileButtons(path, label),
      })),
    );
    this.#others.update(
      commands.others.map((other) => ({
        key: other,
        name: other.title,
        detail: [
          other.address,
          namesOf([...other.entries].filter(([, entry]) => entry !== "folder").map(([path]) => path)),
        ]
          .filter(Boolean)
          .join(": "),
        buttons: () => [button("Copy here", () => commands.adopt(other))],
      })),
    );
    const trash = saves.trash;
    this.#trash.update(trash.map((version) => this.#trashRow(version)));
    this.#emptyNote.hidden = files.length > 0;
    this.#exportButton.hidden = !files.length;
    this.#othersSection.hidden = !commands.others.length;
    this.#trashSection.hidden = !trash.length;
  }

  /**
   * @param {string} path
   * @param {HTMLElement} label
   */
  #fileButtons(path, label) {
    const commands = this.#commands;
    const open = button("Open", () => commands.open(path));
    open.title = "Restart the program with this file";
    const rename = button("Rename", () => editName(label, path, rename, (name) => commands.rename(path, name)));
    return [
      open,
      button("Download", () => commands.download(path)),
      rename,
      button("Delete", () => commands.remove(path)),
    ];
  }

  /**
   * @param {Version} version
   * @returns {Row}
   */
  #trashRow(version) {
    const { key, path, bytes, cause, time } = version;
    const when = new Date(time).toLocaleString([], { dateStyle: "short", timeStyle: "short" });
    const buttons = () => [button("Restore", () => this.#commands.restore([{ version }]))];
    return { key, name: path, detail: `${sizeText(bytes.length)}. ${CAUSES[cause]}, ${when}`, buttons };
  }
}

/**
 * Puts a field in the place of a name, until Enter, Escape or a click elsewhere.
 * @param {HTMLElement} label
 * @param {string} name
 * @param {HTMLElement} opener It gets the focus back.
 * @param {(name: string) => void} rename
 */
function editName(label, name, opener, rename) {
  const field = plainField("input", "New name");
  field.value = name;
  field.dataset.takesEscape = "true";
  field.onkeydown = (event) => {
    if (event.key === "Escape" && !isComposing(event)) field.value = name;
    else if (!isEnter(event)) return;
    event.preventDefault();
    opener.focus();
  };
  field.onblur = () => {
    field.onblur = null;
    field.replaceWith(label);
    // The row goes with the old name, which must wait until the focus has arrived.
    if (field.value !== name) setTimeout(rename, 0, field.value);
  };
  label.replaceWith(field);
  field.focus();
  field.select();
}

/**
 * @param {string} accept
 * @param {(files: File[]) => void} take
 */
function chooseFiles(accept, take) {
  const chooser = element("input", { type: "file", multiple: "", accept });
  chooser.onchange = () => take([...(chooser.files ?? [])]);
  chooser.click();
}

/** @param {number} size */
function sizeText(size) {
  if (size < 1000) return `${size} B`;
  return size < 1e6 ? `${(size / 1000).toFixed(1)} KB` : `${(size / 1e6).toFixed(1)} MB`;
}

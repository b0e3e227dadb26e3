// What the Keys and Files buttons show.

import { button, download, element } from "./dom.js";

/** @import { Change } from "./protocol.js" */

const CONTROLLER_KEYS = [
  ["← ↑ → ↓", "Move"],
  ["Ctrl", "A"],
  ["Alt", "B"],
  ["Shift", "Select"],
  ["Home", "Start"],
];
const OTHER_KEYS = [
  ["F1", "Zoom"],
  ["F2", "Print the stacks"],
  ["F3", "Quit"],
  ["F4", "Restart"],
  ["F5", "Restart, keeping the zero page"],
  ["F6", "Save a screenshot"],
  ["F7", "Type the clipboard"],
  ["F10", "Go to the buttons below"],
  ["F11", "Full screen"],
];

/** @param {string[][]} keys */
function keyList(keys) {
  return keys.map(([key = "", meaning = ""]) => element("span", {}, element("kbd", {}, key), meaning));
}

/** The Controller's keys, to be shown all the time. */
export function keyHints() {
  return element("div", { class: "hints" }, ...keyList(CONTROLLER_KEYS));
}

/** @param {string} description */
export function keysPanel(description) {
  const note = "Ctrl, Alt and Shift are those on the left. On a Mac, Home is Fn with ←. A gamepad works too.";
  return [
    ...(description ? [element("p", { class: "description" }, description)] : []),
    element("h2", {}, "Controller"),
    element("div", { class: "keys" }, ...keyList(CONTROLLER_KEYS)),
    element("p", {}, note),
    element("h2", {}, "Other keys"),
    element("div", { class: "keys" }, ...keyList(OTHER_KEYS)),
  ];
}

/**
 * @param {Iterable<Change>} entries
 * @param {{ choose(): void, open(path: string): void, remove(path: string): void }} actions
 */
export function filesPanel(entries, actions) {
  const rows = [];
  for (const [path, entry] of [...entries].sort(([one], [other]) => one.localeCompare(other))) {
    if (!(entry instanceof Uint8Array)) continue;
    const size = entry.length < 1000 ? `${entry.length} B` : `${(entry.length / 1000).toFixed(1)} KB`;
    const name = path.slice(path.lastIndexOf("/") + 1);
    const open = button("Open", () => actions.open(path));
    open.title = "Restart the program with this file";
    rows.push(
      element(
        "li",
        {},
        element("span", {}, path, element("small", {}, size)),
        open,
        button("Download", () => download(name, new Blob([entry.slice()]))),
        button("Delete", () => actions.remove(path)),
      ),
    );
  }
  return [
    element("h2", {}, "Files"),
    rows.length ? element("ul", {}, ...rows) : element("p", {}, "What the program saves will be listed here."),
    element("p", {}, button("Add a file…", actions.choose), " or drop one on the program."),
  ];
}

// How to work the program: the Keys panel, and the hints that show without it.

import { BUTTON } from "../protocol.js";
import { element } from "./dom.js";

/** @import { Presentation } from "../mount.js" */

/** @typedef {{ usesController: boolean, usesMouse: boolean }} Devices */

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
  ["F9", "Close the notices"],
  ["F10", "Pause, list the keys, and go to the buttons below"],
  ["Pause", "Only pause"],
  ["Shift+F10", "Sound off or on"],
  ["F11", "Full screen"],
];

/**
 * Whether a shipped program ignores the key.
 * @param {string} key
 */
export function isForDevelopers(key) {
  return ["F2", "F3", "F4", "F5"].includes(key);
}

/** @param {Presentation} presentation */
function addedKeys({ keys }) {
  return Object.entries(BUTTON).flatMap(([name, bit]) => {
    const names = keys.filter(({ button }) => button === bit).map((key) => key.name);
    return names.length ? [[names.join(", "), name.charAt(0).toUpperCase() + name.slice(1)]] : [];
  });
}

/** @param {string[][]} keys */
function keyList(keys) {
  return keys.map(([key = "", meaning = ""]) => element("span", {}, element("kbd", {}, key), meaning));
}

/** The Controller's keys, to be shown all the time. */
export function keyHints() {
  return element("div", { class: "hints" }, ...keyList(CONTROLLER_KEYS));
}

/**
 * The line that a phone shows until the first touch.
 * @param {Devices} devices
 */
export function touchHint({ usesController, usesMouse }) {
  if (usesMouse) return "One finger is the mouse. Two zoom and pan.";
  return usesController ? "Play with the pad. A tap on the picture is A." : "";
}

/**
 * @param {Devices & { description: string, isPhone: boolean, hasTouch: boolean }} facts
 * @param {Presentation} presentation
 */
export function keysPanel({ description, isPhone, hasTouch, usesController, usesMouse }, presentation) {
  const otherKeys = OTHER_KEYS.filter(([key = ""]) => !(presentation.isShipped && isForDevelopers(key)));
  const note = "Ctrl, Alt and Shift are those on the left. On a Mac, Home is Fn with ←. A gamepad works too.";
  const keys = [
    element("h2", {}, "Controller"),
    element("div", { class: "keys" }, ...keyList([...CONTROLLER_KEYS, ...addedKeys(presentation)])),
    element("p", {}, note),
    element("h2", {}, "Other keys"),
    element("div", { class: "keys" }, ...keyList(otherKeys)),
  ];
  const advice = [
    touchHint({ usesController, usesMouse }),
    usesMouse && "The mouse in the bar gives you the other buttons and the wheel.",
    usesController && "The keyboard in the bar lets you type. The pad's A is Ctrl, B is Alt and Select is Shift.",
  ];
  const touch = [element("h2", {}, "Touch"), ...advice.flatMap((line) => (line ? element("p", {}, line) : []))];
  const folded = () => element("details", {}, element("summary", {}, "With a keyboard"), ...keys);
  const sections = isPhone ? [...touch, folded()] : [...keys, ...(hasTouch ? touch : [])];
  return description ? [element("p", { class: "description" }, description), ...sections] : sections;
}

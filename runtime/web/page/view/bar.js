// The bar below the program: its title, its keys or its status, and the page's buttons.

import { button, element, iconButton } from "./dom.js";
import { keyHints } from "./keys-panel.js";

/** In their order. Those that a first touch reveals come first, so that no other moves. */
const BAR_BUTTONS = /** @type {const} */ ([
  "Stop",
  "Pad",
  "Keyboard",
  "Mouse",
  "Console",
  "Keys",
  "Files",
  "Sound",
  "Restart",
  "Full screen",
]);

/** @typedef {typeof BAR_BUTTONS[number]} ButtonName */

export class Bar {
  element = element("div", { class: "bar" });
  #status = element("span", { class: "status", role: "status" });
  #buttons;

  /**
   * @param {string} title
   * @param {Record<ButtonName, () => void>} actions
   */
  constructor(title, actions) {
    const make = (/** @type {ButtonName} */ name) =>
      name === "Stop" ? button(name, actions[name]) : iconButton(name, actions[name]);
    this.#buttons = Object.fromEntries(BAR_BUTTONS.map((name) => [name, make(name)]));
    this.element.append(element("span", { class: "title" }, title), keyHints(), this.#status);
    this.element.append(...Object.values(this.#buttons));
  }

  /** @param {string} text */
  set status(text) {
    if (this.#status.textContent !== text) this.#status.textContent = text;
  }

  /** @param {Partial<Record<ButtonName, boolean>>} shown */
  show(shown) {
    for (const [name, isShown] of Object.entries(shown)) this.#buttons[name].hidden = !isShown;
  }

  /** @param {Partial<Record<ButtonName, boolean>>} pressed */
  press(pressed) {
    for (const [name, isPressed] of Object.entries(pressed)) this.#buttons[name].ariaPressed = String(isPressed);
  }

  /**
   * @param {ButtonName} name
   * @param {"unread" | "alarm" | "off"} mark
   * @param {boolean} isSet
   */
  mark(name, mark, isSet) {
    this.#buttons[name].classList.toggle(mark, isSet);
  }

  focus() {
    Object.values(this.#buttons)
      .find((shown) => !shown.hidden)
      ?.focus();
  }
}

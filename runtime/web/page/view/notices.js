// Messages over the top of the program. A new one never takes the place of another's Undo.

import { button, element } from "./dom.js";

/** @typedef {Record<string, () => void>} Actions What to do for each button, by its label. */

export class Notices {
  element = element("div", { class: "notices" });
  /** @type {Map<string, HTMLElement>} */
  #shown = new Map();
  #giveFocusBack;

  /** @param {() => void} giveFocusBack */
  constructor(giveFocusBack) {
    this.#giveFocusBack = giveFocusBack;
  }

  /**
   * Adds a notice, which stays until one of its buttons is pressed.
   * @param {string} text
   * @param {Actions} actions
   * @param {string} topic It takes the place of an earlier notice on the same topic.
   */
  show(text, actions = {}, topic = text) {
    const buttons = Object.entries({ ...actions, Close: actions.Close }).map(([label, action]) =>
      button(label, () => {
        this.hide(topic);
        this.#giveFocusBack();
        action?.();
      }),
    );
    const notice = element("div", { class: "notice", role: "alert" }, element("span", {}, text), ...buttons);
    // A notice that keeps coming must not be rebuilt under the pointer.
    if (this.#shown.get(topic)?.textContent === notice.textContent && topic === text) return;
    this.hide(topic);
    this.#shown.set(topic, notice);
    this.element.prepend(notice);
    this.element.scrollTop = 0;
  }

  /** @param {string} topic */
  hide(topic) {
    const notice = this.#shown.get(topic);
    if (notice?.matches(":focus-within")) this.#giveFocusBack();
    notice?.remove();
    this.#shown.delete(topic);
  }

  hideAll() {
    for (const topic of this.#shown.keys()) this.hide(topic);
  }
}

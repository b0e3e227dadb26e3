// A question before something that cannot be undone. A frame may be forbidden the browser's `confirm`.

import { button, element } from "./dom.js";

export class Question {
  element = element("div", { class: "question", hidden: "" });
  #giveFocusBack;

  /** @param {() => void} giveFocusBack */
  constructor(giveFocusBack) {
    this.#giveFocusBack = giveFocusBack;
  }

  get isOpen() {
    return !this.element.hidden;
  }

  /**
   * @param {string} text
   * @param {string} label The button that agrees.
   * @param {() => void} action
   */
  ask(text, label, action) {
    const agree = button(label, () => {
      this.close();
      action();
    });
    const cancel = button("Cancel", () => this.close());
    const role = { class: "notice", role: "alertdialog", "aria-label": text, tabindex: "-1" };
    const box = element("div", role, element("span", {}, text), agree, cancel);
    box.onkeydown = (event) => {
      if (!["Tab", "ArrowLeft", "ArrowRight"].includes(event.key)) return;
      event.preventDefault();
      (event.target === cancel ? agree : cancel).focus();
    };
    this.element.replaceChildren(box);
    this.element.hidden = false;
    cancel.focus();
  }

  close() {
    this.element.hidden = true;
    this.#giveFocusBack();
  }
}

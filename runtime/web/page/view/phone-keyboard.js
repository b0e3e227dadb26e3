// Opens and closes a phone's keyboard, and keeps the program in sight above it.

/** @import { Stage } from "./stage.js" */

/** In CSS pixels. A browser's own bars, which also come and go, are lower. */
const LOWEST_KEYBOARD = 120;

export class PhoneKeyboard {
  #viewport = { width: innerWidth, height: innerHeight };
  #parts;
  #onToggle;

  /**
   * @param {{ app: HTMLElement, field: HTMLElement, stage: Stage }} parts `field` is what the keyboard types into.
   * @param {() => void} onToggle
   * @param {AbortSignal} signal
   */
  constructor(parts, onToggle, signal) {
    this.#parts = parts;
    this.#onToggle = onToggle;
    parts.field.inputMode = "none";
    const viewport = window.visualViewport;
    for (const type of ["resize", "scroll"]) viewport?.addEventListener(type, () => this.#follow(viewport), { signal });
  }

  get isOpen() {
    return this.#parts.field.inputMode !== "none";
  }

  toggle() {
    const { field, stage } = this.#parts;
    field.inputMode = this.isOpen ? "none" : "text";
    stage.keepWidth(this.isOpen);
    // A phone looks at the mode only as the field gets the focus.
    if (this.isOpen || field.matches(":focus")) {
      field.blur();
      field.focus({ preventScroll: true });
    }
    this.#onToggle();
  }

  /** @param {VisualViewport} viewport */
  #follow({ offsetTop, width, height, scale }) {
    // A page is not told that the user has closed the keyboard, but the room comes back.
    const hasClosed = width === this.#viewport.width && height > this.#viewport.height + LOWEST_KEYBOARD;
    this.#viewport = { width, height };
    if (hasClosed && this.isOpen) this.toggle();

    // On iOS the keyboard covers the page, where on Android it makes the page lower.
    const { app } = this.#parts;
    const covered = Math.min(app.getBoundingClientRect().bottom, innerHeight) - offsetTop - height;
    const makesWay = scale === 1 && app.offsetHeight >= innerHeight && app.matches(":focus-within");
    app.style.borderBottomWidth = `${makesWay ? Math.max(0, covered) : 0}px`;
  }
}

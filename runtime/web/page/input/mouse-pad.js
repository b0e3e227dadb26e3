// The rest of a mouse, for a touch screen: a choice of the button that a finger presses, and a wheel.

import { MOUSE } from "../protocol.js";
import { button, element } from "../view/dom.js";

/** @import { Fingers } from "./fingers.js" */
/** @import { Pointer } from "./pointer.js" */

/** A wheel button that is held turns again after the first of these milliseconds, and then after each second one. */
const WHEEL_REPEAT = [350, 70];

export class MousePad {
  element = element("div", { class: "mouse-pad" });
  #choices = [MOUSE.left, MOUSE.middle, MOUSE.right].map((mask, index) => {
    return { mask, face: button(["Left", "Middle", "Right"][index], () => this.choose(mask)) };
  });
  #fingers;

  /**
   * @param {Fingers} fingers
   * @param {Pointer} pointer
   */
  constructor(fingers, pointer) {
    this.#fingers = fingers;
    const wheel = [
      wheelButton("Wheel ↑", () => pointer.scroll(0, -1)),
      wheelButton("Wheel ↓", () => pointer.scroll(0, 1)),
    ];
    this.element.append(...this.#choices.map(({ face }) => face), ...wheel);
    this.choose(MOUSE.left);
  }

  /** @param {number} chosen */
  choose(chosen) {
    this.#fingers.button = chosen;
    for (const { face, mask } of this.#choices) face.ariaPressed = String(mask === chosen);
  }
}

/**
 * @param {string} label
 * @param {() => void} turn
 */
function wheelButton(label, turn) {
  // A click with no count comes from the keyboard.
  const made = button(label, ({ detail }) => detail || turn());
  let timer = 0;
  const keepTurning = (/** @type {number} */ wait) => {
    turn();
    clearTimeout(timer);
    timer = window.setTimeout(keepTurning, wait, WHEEL_REPEAT[1]);
  };
  made.onpointerdown = () => keepTurning(WHEEL_REPEAT[0]);
  made.onpointerup = made.onpointercancel = made.onpointerleave = () => clearTimeout(timer);
  made.oncontextmenu = (event) => event.preventDefault();
  return made;
}

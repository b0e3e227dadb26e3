// The Controller, drawn on a touch screen. Several fingers can hold it, and each can slide from button to button.

import { BUTTON, buttonChanges } from "../protocol.js";
import { element } from "../view/dom.js";

/** @import { Input } from "../protocol.js" */

/** How near the middle of the cross, in halves of its width, a thumb presses nothing. */
const HUB = 0.2;
/** A thumb presses a direction within 60 degrees of it, so the diagonals are narrower than the arms. */
const LEAST_COSINE = 0.5;
/** How many CSS pixels a finger may miss a button by. */
const SLACK = 8;

export class TouchPad {
  #arms = [padKey("left"), padKey("up"), padKey("down"), padKey("right")];
  #keys = [padKey("select", "Select"), padKey("start", "Start"), padKey("b", "B"), padKey("a", "A")];
  #cross = element("div", { class: "cross" }, ...this.#arms.map(({ face }) => face));
  /** The two halves, which go below the screen or beside it. */
  elements = [
    element("div", { class: "pad directions" }, this.#cross),
    element("div", { class: "pad actions" }, element("div", {}, ...this.#keys.map(({ face }) => face))),
  ];
  /** @type {Map<number, number>} The buttons under each finger. */
  #fingers = new Map();
  #held = 0;
  #send;

  /** @param {(inputs: Input[]) => void} send */
  constructor(send) {
    this.#send = send;
    for (const half of this.elements) {
      /** @param {PointerEvent} event */
      const touch = (event) => {
        // Where there is little room, the directions are a row of keys like the others.
        const isCross = half.contains(this.#cross) && this.#cross.offsetWidth === this.#cross.offsetHeight;
        const buttons = isCross ? this.#directionsAt(event) : this.#keysAt(event);
        this.#fingers.set(event.pointerId, buttons);
        this.#update();
      };
      half.onpointerdown = (event) => {
        half.setPointerCapture(event.pointerId);
        touch(event);
      };
      half.onpointermove = (event) => this.#fingers.has(event.pointerId) && touch(event);
      half.onpointerup = half.onpointercancel = (event) => {
        this.#fingers.delete(event.pointerId);
        this.#update();
      };
      half.oncontextmenu = (event) => event.preventDefault();
    }
  }

  /** @param {PointerEvent} event */
  #directionsAt({ clientX, clientY }) {
    const box = this.#cross.getBoundingClientRect();
    const x = (2 * (clientX - box.left)) / box.width - 1;
    const y = (2 * (clientY - box.top)) / box.height - 1;
    const distance = Math.hypot(x, y);
    let buttons = 0;
    if (distance < HUB) return buttons;
    if (Math.abs(x) / distance > LEAST_COSINE) buttons |= x < 0 ? BUTTON.left : BUTTON.right;
    if (Math.abs(y) / distance > LEAST_COSINE) buttons |= y < 0 ? BUTTON.up : BUTTON.down;
    return buttons;
  }

  /** @param {PointerEvent} event */
  #keysAt({ clientX, clientY }) {
    const misses = [...this.#arms, ...this.#keys].map(({ face, mask }) => {
      const { left, right, top, bottom } = face.getBoundingClientRect();
      return { mask, miss: Math.max(left - clientX, clientX - right, top - clientY, clientY - bottom) };
    });
    // A thumb in the gap between two buttons presses both.
    const limit = misses.some(({ miss }) => miss <= 0) ? 0 : SLACK;
    return misses.reduce((buttons, { mask, miss }) => (miss <= limit ? buttons | mask : buttons), 0);
  }

  #update() {
    const held = [...this.#fingers.values()].reduce((all, buttons) => all | buttons, 0);
    this.#send(buttonChanges(this.#held, held));
    this.#held = held;
    for (const { face, mask } of [...this.#arms, ...this.#keys]) face.classList.toggle("held", (held & mask) !== 0);
  }
}

/**
 * @param {keyof typeof BUTTON} name
 * @param {string} label
 */
function padKey(name, label = "") {
  return { face: element("span", { class: name, role: "button", "aria-label": name }, label), mask: BUTTON[name] };
}

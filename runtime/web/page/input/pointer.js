// The Mouse device: where the program believes the pointer to be, and the events of a real mouse or a pen.

import { MOUSE } from "../protocol.js";

/** @import { Input } from "../protocol.js" */
/** @import { Point, Stage } from "../view/stage.js" */

/** About what browsers give for a notch of a wheel, by `WheelEvent.deltaMode`: in pixels, lines and pages. */
const NOTCHES = [110, 3, 1];
/** The share of a notch that a touchpad must scroll for one step. */
const TOUCHPAD_STEP = 0.4;

export class Pointer {
  /** Until the program listens to the Mouse, the wheel and the right button keep their meaning in the page. */
  isHeard = false;
  #place = "";
  #held = 0;
  /** Whether the buttons that are down were pressed on the picture, rather than in the margin. */
  #isOnPicture = false;
  /** Parts of a step, which add up to whole ones. */
  #scrolled = { x: 0, y: 0 };
  #stage;
  #send;

  /**
   * @param {Stage} stage
   * @param {(inputs: Input[]) => void} send
   */
  constructor(stage, send) {
    this.#stage = stage;
    this.#send = send;
    const area = stage.element;
    area.onpointerdown = (event) => {
      if (event.pointerType === "touch") return;
      this.#isOnPicture = stage.isOnPicture(event);
      if (this.#isOnPicture) area.setPointerCapture(event.pointerId);
      this.#follow(event);
    };
    area.onpointermove = area.onpointerup = area.onpointercancel = (event) => this.#follow(event);
    area.oncontextmenu = (event) => {
      if (this.isHeard && stage.isOnPicture(event)) event.preventDefault();
    };
    // Otherwise the side buttons would leave the page, and on Linux the middle one would paste the selection.
    for (const type of ["mouseup", "auxclick"]) area.addEventListener(type, (event) => event.preventDefault());
    area.addEventListener("wheel", (event) => this.#turnWheel(event), { passive: false });
  }

  /** A restarted program knows nothing of the pointer. */
  forget() {
    this.#place = "";
  }

  /** @param {Point} point */
  moveTo(point) {
    const pixel = this.#stage.pixelAt(point);
    if (this.#place !== String(pixel)) this.#send([["move", ...pixel]]);
    this.#place = String(pixel);
  }

  /** @param {number} buttons All that are now down. */
  hold(buttons) {
    if (this.#held & ~buttons) this.#send([["release", this.#held & ~buttons]]);
    if (buttons & ~this.#held) this.#send([["press", buttons & ~this.#held]]);
    this.#held = buttons;
  }

  /**
   * @param {number} x
   * @param {number} y
   */
  scroll(x, y) {
    this.#send([["scroll", x, y]]);
  }

  /** @param {PointerEvent} event */
  #follow(event) {
    if (event.pointerType === "touch") return;
    const isCancelled = event.type === "pointercancel";
    this.#isOnPicture &&= event.buttons !== 0 && !isCancelled;
    if (!isCancelled) this.moveTo(event);
    this.hold(this.#isOnPicture ? event.buttons & MOUSE.all : 0);
  }

  /** @param {WheelEvent} event */
  #turnWheel(event) {
    // Someone who is scrolling past the program in a longer page has not chosen it.
    if (!this.isHeard || !this.#stage.element.matches(":focus-within")) return;
    event.preventDefault();
    const notch = NOTCHES[event.deltaMode] ?? 1;
    const [x, y] = [this.#steps("x", event.deltaX / notch), this.#steps("y", event.deltaY / notch)];
    if (!x && !y) return;
    this.moveTo(event);
    this.scroll(x, y);
  }

  /**
   * @param {"x" | "y"} axis
   * @param {number} notches
   */
  #steps(axis, notches) {
    if (Math.abs(notches) > TOUCHPAD_STEP) return Math.round(notches) || Math.sign(notches);
    this.#scrolled[axis] += notches / TOUCHPAD_STEP;
    const steps = Math.trunc(this.#scrolled[axis]);
    this.#scrolled[axis] -= steps;
    return steps;
  }
}

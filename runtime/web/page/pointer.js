// The Mouse device: a mouse, a pen, or the first finger on the screen.

/** @import { Input } from "./protocol.js" */
/** @import { Stage } from "./stage.js" */

/** About what browsers give for a notch of a wheel, by `WheelEvent.deltaMode`: in pixels, lines and pages. */
const NOTCHES = [110, 3, 1];
/** The share of a notch that a touchpad must scroll for one step. */
const TOUCHPAD_STEP = 0.4;

export class Pointer {
  /** Until the program listens to the Mouse, the wheel and the right button keep their meaning in the page. */
  isHeard = false;
  /** Where the program believes the pointer to be. */
  #place = "";
  /** The DOM numbers the buttons as Mouse/state does. */
  #held = 0;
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
      area.setPointerCapture(event.pointerId);
      this.#follow(event);
    };
    area.onpointermove = area.onpointerup = (event) => this.#follow(event);
    area.onpointercancel = (event) => event.isPrimary && this.#send(this.#hold(0));
    area.oncontextmenu = (event) => {
      if (this.isHeard) event.preventDefault();
    };
    area.addEventListener("wheel", (event) => this.#scroll(event), { passive: false });
  }

  /** A restarted program knows nothing of the pointer. */
  forget() {
    this.#place = "";
  }

  /** @param {PointerEvent} event */
  #follow(event) {
    if (event.isPrimary) this.#send([...this.#moveTo(event), ...this.#hold(event.buttons & 0x1f)]);
  }

  /** @param {WheelEvent} event */
  #scroll(event) {
    // Someone who is scrolling past the program in a longer page has not chosen it.
    if (!this.isHeard || !this.#stage.element.matches(":focus-within")) return;
    event.preventDefault();
    const notch = NOTCHES[event.deltaMode] ?? 1;
    const [x, y] = [this.#steps("x", event.deltaX / notch), this.#steps("y", event.deltaY / notch)];
    if (x || y) this.#send([...this.#moveTo(event), ["scroll", x, y]]);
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

  /**
   * @param {MouseEvent} event
   * @returns {Input[]}
   */
  #moveTo(event) {
    const pixel = this.#stage.pixelAt(event);
    if (this.#place === String(pixel)) return [];
    this.#place = String(pixel);
    return [["move", ...pixel]];
  }

  /** @param {number} buttons */
  #hold(buttons) {
    /** @type {Input[]} */
    const inputs = [];
    if (this.#held & ~buttons) inputs.push(["release", this.#held & ~buttons]);
    if (buttons & ~this.#held) inputs.push(["press", buttons & ~this.#held]);
    this.#held = buttons;
    return inputs;
  }
}

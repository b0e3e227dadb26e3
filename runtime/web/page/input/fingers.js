// Fingers on the picture. One is the mouse, or the A button of a program that has no mouse. Two zoom and pan.

import { BUTTON, MOUSE } from "../protocol.js";

/** @import { Input } from "../protocol.js" */
/** @import { Point, Stage } from "../view/stage.js" */
/** @import { Pointer } from "./pointer.js" */

/** In case a second follows, a finger presses nothing for so many milliseconds if it moves, or if it rests. */
const WAIT = { moving: 80, resting: 250 };
/** How many CSS pixels a resting finger may wander. */
const SLOP = 8;
/** A tap holds the button for so many milliseconds, so that a program which looks once a frame sees it. */
const TAP_LENGTH = 50;

export class Fingers {
  /** The mouse button that a finger presses. */
  button = MOUSE.left;
  /** @type {Map<number, PointerEvent>} Where each finger is. */
  #fingers = new Map();
  /** @type {"idle" | "waiting" | "pressing" | "pinching"} */
  #phase = "idle";
  /** @type {PointerEvent[]} Where the first finger has been while waiting. */
  #trail = [];
  #timer = 0;
  #holdsA = false;
  #stage;
  #pointer;
  #send;

  /**
   * @param {Stage} stage
   * @param {Pointer} pointer
   * @param {(inputs: Input[]) => void} send
   */
  constructor(stage, pointer, send) {
    this.#stage = stage;
    this.#pointer = pointer;
    this.#send = send;
    /** @type {(type: `pointer${"down" | "move" | "up" | "cancel"}`, handle: (event: PointerEvent) => void) => void} */
    const listen = (type, handle) =>
      stage.element.addEventListener(type, (event) => {
        if (event.pointerType === "touch" && (type === "pointerdown" || this.#fingers.has(event.pointerId)))
          handle(event);
      });
    listen("pointerdown", (event) => this.#land(event));
    listen("pointermove", (event) => this.#move(event));
    listen("pointerup", (event) => this.#lift(event, true));
    listen("pointercancel", (event) => this.#lift(event, false));
  }

  /** @param {PointerEvent} event */
  #land(event) {
    this.#release();
    this.#fingers.set(event.pointerId, event);
    if (this.#fingers.size > 1) this.#phase = "pinching";
    else if (this.#stage.isOnPicture(event)) {
      this.#phase = "waiting";
      this.#trail = [event];
      // A game's button must not lag, and a stray press of it draws nothing.
      if (this.#pointer.isHeard) this.#timer = window.setTimeout(() => this.#press(), WAIT.resting);
      else this.#press();
    }
  }

  /** @param {PointerEvent} event */
  #move(event) {
    const before = [...this.#fingers.values()];
    this.#fingers.set(event.pointerId, event);
    if (this.#phase === "pressing" && !this.#holdsA) this.#pointer.moveTo(event);
    if (this.#phase === "waiting") {
      const [start] = this.#trail;
      this.#trail.push(event);
      if (distance(start, event) > SLOP && event.timeStamp - start.timeStamp > WAIT.moving) this.#press();
    }
    if (this.#phase === "pinching" && before.length > 1) {
      const [[one, other], [newOne, newOther]] = [before, [...this.#fingers.values()]];
      const factor = distance(newOne, newOther) / distance(one, other);
      if (factor > 0 && factor < Infinity) this.#stage.magnify(factor, middle(one, other), middle(newOne, newOther));
    }
  }

  /**
   * @param {PointerEvent} event
   * @param {boolean} isMeant False if the browser has taken the finger for a gesture of its own.
   */
  #lift(event, isMeant) {
    this.#fingers.delete(event.pointerId);
    if (this.#fingers.size) return;
    const isTap = isMeant && (this.#phase === "waiting" || this.#holdsA);
    if (isTap && this.#phase === "waiting") this.#press();
    if (isTap) this.#timer = window.setTimeout(() => this.#release(), TAP_LENGTH);
    else this.#release();
    this.#phase = "idle";
  }

  /** Presses where the finger landed, and then catches up with it. */
  #press() {
    clearTimeout(this.#timer);
    this.#phase = "pressing";
    this.#holdsA = !this.#pointer.isHeard;
    if (this.#holdsA) return this.#send([["down", BUTTON.a]]);
    for (const point of this.#trail) {
      this.#pointer.moveTo(point);
      this.#pointer.hold(this.button);
    }
  }

  #release() {
    clearTimeout(this.#timer);
    if (this.#holdsA) this.#send([["up", BUTTON.a]]);
    this.#holdsA = false;
    this.#pointer.hold(0);
  }
}

/** @type {(one: Point, other: Point) => number} */
const distance = (one, other) => Math.hypot(one.clientX - other.clientX, one.clientY - other.clientY);

/** @type {(one: Point, other: Point) => Point} */
const middle = (one, other) => ({
  clientX: (one.clientX + other.clientX) / 2,
  clientY: (one.clientY + other.clientY) / 2,
});

// All that works the Controller and the Mouse.

import { buttonChanges } from "../protocol.js";
import { Fingers } from "./fingers.js";
import { connectedGamepads, gamepadButtons } from "./gamepads.js";
import { Keyboard } from "./keyboard.js";
import { MousePad } from "./mouse-pad.js";
import { Pointer } from "./pointer.js";
import { TouchPad } from "./touch-pad.js";

/** @import { Input } from "../protocol.js" */
/** @import { Stage } from "../view/stage.js" */

export class Controls {
  #gamepadButtons = 0;
  #send;

  /**
   * @param {Stage} stage
   * @param {(inputs: Input[]) => void} onInput
   */
  constructor(stage, onInput) {
    const send = (this.#send = (/** @type {Input[]} */ inputs) => void (inputs.length && onInput(inputs)));
    this.keyboard = new Keyboard(send);
    this.pointer = new Pointer(stage, send);
    this.pad = new TouchPad(send);
    this.mousePad = new MousePad(new Fingers(stage, this.pointer, send), this.pointer);
    for (const type of /** @type {const} */ (["pointerdown", "pointermove"])) {
      const check = (/** @type {PointerEvent} */ event) =>
        event.pointerType === "touch" || this.keyboard.checkModifiers(event);
      stage.element.addEventListener(type, check, { capture: true });
    }
  }

  /** @param {{ usesController: boolean, usesMouse: boolean }} state */
  follow({ usesController, usesMouse }) {
    this.keyboard.isHeard = usesController;
    this.pointer.isHeard = usesMouse;
  }

  /**
   * Gamepads send no events, so this must be called at each frame for as long as it returns true.
   * @param {boolean} hasFocus Of several programs in a page, the gamepads work the one that has the keys.
   */
  pollGamepads(hasFocus) {
    const gamepads = connectedGamepads();
    const buttons = hasFocus ? gamepadButtons(gamepads) : 0;
    this.#send(buttonChanges(this.#gamepadButtons, buttons));
    this.#gamepadButtons = buttons;
    return gamepads.length > 0;
  }
}

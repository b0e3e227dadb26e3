// Gamepads. Any number of them work the one Controller.

import { BUTTON } from "../protocol.js";

/** How far a stick must lean, out of 1. It is the same as in a window. */
const DEAD_ZONE = 0.25;
/** What the buttons of the browsers' "standard" layout mean: the four on the right, those between, and the D-pad. */
const STANDARD_BUTTONS = [
  ...[BUTTON.a, BUTTON.b, BUTTON.select, BUTTON.start],
  ...[0, 0, 0, 0, BUTTON.select, BUTTON.start, 0, 0],
  ...[BUTTON.up, BUTTON.down, BUTTON.left, BUTTON.right],
];

export function connectedGamepads() {
  try {
    return navigator.getGamepads().filter((pad) => pad !== null);
  } catch {
    // A frame may be forbidden them.
    return [];
  }
}

/**
 * The Controller's buttons that any of the pads holds down.
 * @param {Gamepad[]} pads
 */
export function gamepadButtons(pads) {
  let held = 0;
  for (const { buttons, axes, mapping } of pads) {
    for (const [index, { pressed }] of buttons.entries()) {
      if (pressed) held |= mapping === "standard" ? (STANDARD_BUTTONS[index] ?? 0) : 1 << (index % 4);
    }
    // Further axes differ between pads. Many are triggers, which rest at one end of their range.
    const [x = 0, y = 0] = axes;
    if (Math.abs(x) > DEAD_ZONE) held |= x < 0 ? BUTTON.left : BUTTON.right;
    if (Math.abs(y) > DEAD_ZONE) held |= y < 0 ? BUTTON.up : BUTTON.down;
  }
  return held;
}

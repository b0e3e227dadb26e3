// What the page and its worker say to each other. The worker answers every request with one report, in order.

/**
 * Something that the user did, under the name that a replay file gives it.
 * @typedef {["move" | "scroll", number, number] | ["press" | "release" | "down" | "up" | "key", number]} Input
 */

/**
 * @typedef {Uint8Array | "folder"} Entry
 * @typedef {[path: string, entry: Entry | null]} Change A path and what is now there.
 */

/**
 * A change that the program has made.
 * @typedef {object} Write
 * @property {Change} change
 * @property {boolean} [isBlind] It replaces a version that came from outside, and that the program has not read.
 * @property {boolean} [isOvertaken] A version from outside was on its way to the worker, and replaces it.
 * @property {boolean} [isCutShort] Its vector has not ended, so the file may not be whole.
 */

/**
 * @typedef {{ kind: "start", payload: import("../host/packed.js").Packed, args: string[], files: Change[] }
 *   | { kind: "frames", count: number }
 *   | { kind: "input", inputs: Input[] }
 *   | { kind: "stdin", text: string }
 *   | { kind: "files", changes: Change[] }
 *   | { kind: "drop", path: string }
 *   | { kind: "restart", keepZeroPage: boolean }
 *   | { kind: "end of stdin" | "debug" | "quit" }} Request
 */

/**
 * @typedef {object} State
 * @property {number | null} status The exit status, once the program has ended.
 * @property {boolean} hasScreen
 * @property {boolean} needsFrames
 * @property {boolean} takesStdin
 * @property {boolean} takesArguments
 * @property {boolean} usesController
 * @property {boolean} usesMouse
 */

/** @typedef {{ width: number, height: number, pixels: Uint8ClampedArray<ArrayBuffer> }} Picture */

/** @typedef {{ source: "out" | "error" | "typed", text: string }} Output */

/**
 * @typedef {object} Report
 * @property {"report"} kind
 * @property {State} state
 * @property {Picture | null} picture Null if it has not changed.
 * @property {(Int16Array | null)[]} sound Stereo samples for each frame that passed, or null for a silent one.
 */

/**
 * Output and writes do not wait for a report, since their vector may never end.
 * @typedef {{ kind: "progress", output: Output[], writes: Write[] }} Progress
 */

/** @typedef {Report | Progress | { kind: "no room", path: string } | { kind: "failure", message: string }} Reply */

/** The bits of Controller/button. */
export const BUTTON = { a: 0x01, b: 0x02, select: 0x04, start: 0x08, up: 0x10, down: 0x20, left: 0x40, right: 0x80 };

/** The bits of Mouse/state, which the DOM numbers in the same way. */
export const MOUSE = { left: 0x01, right: 0x02, middle: 0x04, all: 0x1f };

/** How many characters of output are kept. */
export const SCROLLBACK = 100_000;
/** A change of stream or colour is far more work to show than a character, so it counts as this many of them. */
export const STYLE_WEIGHT = 20;

/**
 * The inputs that take a set of held buttons from `before` to `after`.
 * @param {number} before
 * @param {number} after
 */
export function buttonChanges(before, after) {
  /** @type {Input[]} */
  const inputs = [];
  if (before & ~after) inputs.push(["up", before & ~after]);
  if (after & ~before) inputs.push(["down", after & ~before]);
  return inputs;
}

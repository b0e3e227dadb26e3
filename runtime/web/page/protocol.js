// What the page and its worker say to each other. The worker answers every request with one report, in order.

/**
 * Something that the user did, under the name that a replay file gives it.
 * @typedef {["move" | "scroll", number, number] | ["press" | "release" | "down" | "up" | "key", number]} Input
 */

/**
 * A path and what is now there: a file's bytes, a folder, or nothing.
 * @typedef {[path: string, entry: Uint8Array | "folder" | null]} Change
 */

/**
 * @typedef {{ kind: "start", payload: string, args: string[], files: Change[] }
 *   | { kind: "frames", count: number }
 *   | { kind: "input", inputs: Input[] }
 *   | { kind: "stdin", text: string }
 *   | { kind: "file", change: Change }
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

/** @typedef {{ isError: boolean, text: string }} Output */

/**
 * @typedef {object} Report
 * @property {"report"} kind
 * @property {State} state
 * @property {Change[]} changes
 * @property {Picture | null} picture Null if it has not changed.
 * @property {(Int16Array | null)[]} sound Stereo samples for each frame that passed, or null for a silent one.
 */

/**
 * Output does not wait for a report, since its vector may never end.
 * @typedef {Report
 *   | { kind: "output", pieces: Output[] }
 *   | { kind: "no room", path: string }
 *   | { kind: "failure", message: string }} Reply
 */

/** The bits of Controller/button. */
export const BUTTON = { a: 0x01, b: 0x02, select: 0x04, start: 0x08, up: 0x10, down: 0x20, left: 0x40, right: 0x80 };

/** How many characters of output are kept. */
export const SCROLLBACK = 100_000;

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

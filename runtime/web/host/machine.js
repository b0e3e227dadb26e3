// The player, as a script sees it. The other side is the runtime's `host/web/`.
// This file uses nothing that a classic worker lacks.

import { unpack } from "./packed.js";

/**
 * @typedef {string | Uint8Array} Bytes A string stands for its UTF-8.
 * @typedef {Uint8Array<ArrayBuffer>} OwnBytes
 * @typedef {[player: WebAssembly.Module, code: WebAssembly.Module | false, program: OwnBytes[]]} Compiled
 * @typedef {(stream: 1 | 2, bytes: OwnBytes) => void} OutputHandler
 * @typedef {{width: number, height: number, pixels: Uint8ClampedArray<ArrayBuffer>}} Picture
 * @typedef {{name: string, kind: "file" | "folder" | "deleted", bytes: OwnBytes}} Change
 */

/**
 * What the player calls in the middle of a vector.
 * @typedef {object} Hooks
 * @property {OutputHandler} [onOutput]
 * @property {() => boolean} [wantsEachByte] Whether the next byte of output should not wait for its line to end.
 * @property {(path: string) => void} [onRead] The program has opened this path to read it.
 * @property {(isFinished: boolean) => void} [onChange] It has changed a file. Unless it has finished, more may follow.
 * @property {(name: string, first: number, second: number) => number} [system] Only a command makes such calls.
 * @property {(descriptor: number, memory: Uint8Array, start: number, length: number) => boolean} [gather] And these.
 */

/** The numbers of `FileUse` in `bridge.rs`. */
const FILE_USE = { read: 0, write: 1, finish: 2 };

/** @param {Bytes} bytes */
export function toBytes(bytes) {
  return typeof bytes === "string" ? new TextEncoder().encode(bytes) : bytes;
}

const UTF8 = new TextDecoder("utf-8", { ignoreBOM: true });

/** @param {Uint8Array} bytes */
export function toText(bytes) {
  return UTF8.decode(bytes);
}

/**
 * @param {OwnBytes} unpacked The sections that `payload.rs` lists, each after its length.
 * @returns {Promise<Compiled>}
 */
export async function compile(unpacked) {
  const sections = [];
  for (let at = 0; at < unpacked.length; ) {
    const end = at + 4 + new DataView(unpacked.buffer, unpacked.byteOffset).getUint32(at, true);
    sections.push(unpacked.subarray(at + 4, end));
    at = end;
  }
  const [player, code, ...program] = sections;
  // An engine that is too old for the generated code, which has tail calls, can still interpret.
  return [await WebAssembly.compile(player), WebAssembly.validate(code) && (await WebAssembly.compile(code)), program];
}

/** A player that has been joined with a program's generated code, and the way that bytes cross to and from it. */
export class Bridge {
  /** @type {Record<string, any>} */
  exports = {};
  /** @type {OwnBytes[]} */
  #given = [];

  /**
   * Stages the program, and returns the number to pass to the export that takes it.
   * @param {Compiled} compiled
   * @param {Hooks} hooks
   */
  async join([player, code, program], { onOutput, wantsEachByte, onRead, onChange, system = () => -1, gather = () => false }) {
    let memory = new Uint8Array();
    /** @type {Record<string, (...numbers: any[]) => unknown>} */
    const script = {
      give: (start, length) => this.#given.push(this.#view(start, length).slice()),
      print: (stream, start, length) => onOutput?.(stream, this.#view(start, length).slice()),
      wants_each_byte: () => wantsEachByte?.() ?? false,
      file_used: (how, start, length) =>
        how === FILE_USE.read ? onRead?.(toText(this.#view(start, length))) : onChange?.(how === FILE_USE.finish),
      local_time: (start) => new Int32Array(this.exports.memory.buffer, start >>> 0).set(localTime()),
      system: (start, length, first, second) => system(toText(this.#view(start, length)), first, second),
      gather: (descriptor, start, length) => {
        // This runs for each byte of output, so the view is kept until the memory grows, which empties it.
        if (memory.length === 0) memory = new Uint8Array(this.exports.memory.buffer);
        return Number(gather(descriptor, memory, start >>> 0, length));
      },
    };
    this.exports = (await WebAssembly.instantiate(player, { script })).exports;
    this.stage(program);

    if (!code) return 0;
    const instance = await WebAssembly.instantiate(code, { player: this.exports });
    const functions = this.exports.__indirect_function_table;
    const enter = functions.grow(1);
    functions.set(enter, instance.exports.enter);
    return enter;
  }

  /** @param {Bytes[]} list */
  stage(list) {
    for (const bytes of list.map(toBytes)) {
      this.#view(this.exports.stage(bytes.length), bytes.length).set(bytes);
    }
  }

  /** What the player has given since this was last called. */
  takeGiven() {
    return this.#given.splice(0);
  }

  /**
   * Calls an export, and returns its result and what it gave. A hook may do so during another call.
   * @param {string} name
   * @param {number[]} numbers
   * @returns {{result: number, given: OwnBytes[]}}
   */
  call(name, ...numbers) {
    const first = this.#given.length;
    return { result: this.exports[name](...numbers), given: this.#given.splice(first) };
  }

  /**
   * It lasts only until the player's memory next grows.
   * @param {number} start
   * @param {number} length
   * @returns {OwnBytes}
   */
  #view(start, length) {
    return new Uint8Array(this.exports.memory.buffer, start >>> 0, length);
  }
}

/** The fields from the year to the second, and whether it is summer time. */
function localTime() {
  const now = new Date();
  const year = now.getFullYear();
  const winterOffset = Math.max(new Date(year, 0).getTimezoneOffset(), new Date(year, 6).getTimezoneOffset());
  const time = [now.getHours(), now.getMinutes(), now.getSeconds()];
  return [year, now.getMonth() + 1, now.getDate(), ...time, Number(now.getTimezoneOffset() < winterOffset)];
}

/** In the order of their numbers in `exports.rs`. */
const MACHINE_EVENTS = /** @type {const} */ ([
  "move", "scroll", "press", "release", "down", "up", "key", "stdin", "endStdin", "drop", "debug", "restart", "quit",
]);
const MACHINE_FACTS = /** @type {const} */ ([
  "isOver", "wantsWindow", "takesStdin", "takesArguments", "needsFrames", "isSounding", "usesController", "usesMouse",
]);

/** One running program. Each method returns when the vectors that it starts have ended. */
export class Machine {
  #bridge = new Bridge();
  /** The player cannot be entered twice, nor again once an exception has passed through it. */
  #isBusy = false;

  /**
   * @param {import("./packed.js").Packed} payload
   * @param {Hooks} [hooks]
   */
  static async load(payload, hooks = {}) {
    const missing = ["WebAssembly", "DecompressionStream"].find((feature) => !(feature in globalThis));
    if (missing) throw new Error(`This program needs ${missing}, which this browser lacks or has turned off.`);
    return Machine.of(new Uint8Array(await unpack(payload).arrayBuffer()), hooks);
  }

  /**
   * @param {OwnBytes} unpacked
   * @param {Hooks} hooks
   */
  static async of(unpacked, hooks) {
    const machine = new Machine();
    const enter = await compile(unpacked).then((compiled) => machine.#bridge.join(compiled, hooks)).catch((cause) => {
      throw new Error(`This browser would not run the program's WebAssembly: ${cause.message}`, { cause });
    });
    if (!machine.#call("load", [enter]).result) throw new Error("This program is damaged.");
    return machine;
  }

  /** @param {Bytes[]} [args] */
  start(args = []) {
    this.#call("start", [], args);
  }

  /** @param {number} x @param {number} y */
  move(x, y) {
    this.#deliver("move", [x, y]);
  }

  /** @param {number} x @param {number} y */
  scroll(x, y) {
    this.#deliver("scroll", [x, y]);
  }

  /** @param {number} mask */
  press(mask) {
    this.#deliver("press", [mask]);
  }

  /** @param {number} mask */
  release(mask) {
    this.#deliver("release", [mask]);
  }

  /** @param {number} mask */
  down(mask) {
    this.#deliver("down", [mask]);
  }

  /** @param {number} mask */
  up(mask) {
    this.#deliver("up", [mask]);
  }

  /** @param {number} byte */
  key(byte) {
    this.#deliver("key", [byte]);
  }

  /** @param {Bytes} bytes */
  stdin(bytes) {
    this.#deliver("stdin", [], [bytes]);
  }

  endStdin() {
    this.#deliver("endStdin");
  }

  /** @param {Bytes} name */
  drop(name) {
    this.#deliver("drop", [], [name]);
  }

  debug() {
    this.#deliver("debug");
  }

  restart(keepZeroPage = false) {
    this.#deliver("restart", [Number(keepZeroPage)]);
  }

  quit() {
    this.#deliver("quit");
  }

  beginFrame() {
    this.#call("begin_frame");
  }

  /** Returns the frame's sound, left and right in turn, unless all was silent. */
  endFrame() {
    const [samples] = this.#call("end_frame").given;
    return samples ? new Int16Array(samples.buffer) : null;
  }

  /** @returns {Picture | null} The screen, unless it is as it was at the last call. */
  picture() {
    const { result, given } = this.#call("picture");
    if (given.length === 0) return null;
    return { width: result & 0xffff, height: result >>> 16, pixels: new Uint8ClampedArray(given[0].buffer) };
  }

  /** @param {Bytes} name @param {Bytes | null} contents `null` makes a folder. */
  putFile(name, contents) {
    return this.#call("put_file", [Number(contents === null)], [name, contents ?? ""]).result !== 0;
  }

  /** @param {Bytes} name */
  deleteFile(name) {
    return this.#call("delete_file", [], [name]).result !== 0;
  }

  /** @param {Bytes} name */
  readFile(name) {
    return this.#call("read_file", [], [name]).given.pop() ?? null;
  }

  /** What the program has done to its files since the last call. Unlike the other methods, a hook may call it. */
  takeChanges() {
    const { given } = this.#bridge.call("take_changes");
    /** @type {Change[]} */
    const changes = [];
    for (let at = 0; at < given.length; at += 3) {
      const [name, kind, bytes] = given.slice(at, at + 3);
      changes.push({ name: toText(name), kind: /** @type {Change["kind"]} */ (toText(kind)), bytes });
    }
    return changes;
  }

  get status() {
    return this.#call("facts").result & 0xff;
  }

  get isOver() {
    return this.#holds("isOver");
  }

  get wantsWindow() {
    return this.#holds("wantsWindow");
  }

  get takesStdin() {
    return this.#holds("takesStdin");
  }

  get takesArguments() {
    return this.#holds("takesArguments");
  }

  get needsFrames() {
    return this.#holds("needsFrames");
  }

  get isSounding() {
    return this.#holds("isSounding");
  }

  get usesController() {
    return this.#holds("usesController");
  }

  get usesMouse() {
    return this.#holds("usesMouse");
  }

  /** @param {typeof MACHINE_FACTS[number]} fact */
  #holds(fact) {
    return (this.#call("facts").result & (0x100 << MACHINE_FACTS.indexOf(fact))) !== 0;
  }

  /** @param {typeof MACHINE_EVENTS[number]} event @param {number[]} [numbers] @param {Bytes[]} [staged] */
  #deliver(event, numbers = [], staged = []) {
    this.#call("deliver", [MACHINE_EVENTS.indexOf(event), ...numbers], staged);
  }

  /** @param {string} name @param {number[]} [numbers] @param {Bytes[]} [staged] */
  #call(name, numbers = [], staged = []) {
    if (this.#isBusy) throw new Error("A machine cannot be used from its own onOutput, nor after it has thrown.");
    if (!staged.every((bytes) => typeof bytes === "string" || bytes instanceof Uint8Array)) {
      throw new TypeError("A machine takes text and bytes as a string or a Uint8Array.");
    }
    this.#isBusy = true;
    this.#bridge.stage(staged);
    const answer = this.#bridge.call(name, ...numbers);
    this.#isBusy = false;
    return answer;
  }
}

// Passes output from the worker to the page. A program can print far faster than a page can show, and a worker that is
// inside a vector has no timers, so this goes by the clock as it is written to.

import { SCROLLBACK } from "./protocol.js";

/** @import { Output } from "./protocol.js" */

/** So many writes are sent at once, in case the vector then runs long in silence. */
const BURST = 200;
/** After those, the milliseconds between two messages. */
const INTERVAL = 100;

export class Printer {
  #decoders = { out: new TextDecoder(), error: new TextDecoder() };
  /** @type {Output[]} */
  #waiting = [];
  #length = 0;
  #allowance = BURST;
  #sentAt = 0;
  #send;

  /** @param {(pieces: Output[]) => void} send */
  constructor(send) {
    this.#send = send;
  }

  /**
   * @param {boolean} isError
   * @param {Uint8Array} bytes
   */
  write(isError, bytes) {
    const text = this.#decoders[isError ? "error" : "out"].decode(bytes, { stream: true });
    const last = this.#waiting.at(-1);
    if (last?.isError === isError) last.text += text;
    else this.#waiting.push({ isError, text });
    this.#length += text.length;
    if (this.#length > 2 * SCROLLBACK) this.#dropOldest();
    if (this.#allowance-- > 0 || performance.now() - this.#sentAt > INTERVAL) this.#flush();
  }

  /** Sends the rest, once the program has nothing more to do. */
  finish() {
    this.#flush();
    this.#allowance = BURST;
  }

  #flush() {
    if (!this.#waiting.length) return;
    this.#dropOldest();
    this.#send(this.#waiting);
    this.#waiting = [];
    this.#length = 0;
    this.#sentAt = performance.now();
  }

  /** Drops what the page would not keep. */
  #dropOldest() {
    for (const piece of this.#waiting) {
      const count = Math.min(piece.text.length, Math.max(0, this.#length - SCROLLBACK));
      piece.text = piece.text.slice(count);
      this.#length -= count;
    }
    this.#waiting = this.#waiting.filter((piece) => piece.text);
  }
}

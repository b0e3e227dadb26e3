// Sends the page what the program prints and saves, while its vector is still running.
//
// A worker has no timers inside a vector, and can be stopped at any moment, so what it holds back may never arrive. But
// a program can print far faster than a page can take messages. So each thing goes at once for as long as an allowance
// lasts, which the clock refills. Past that, things gather until there is allowance again.

import { OutputQueue } from "../output-queue.js";
import { normalPath } from "../saves/paths.js";

/** @import { Change, Progress } from "../protocol.js" */

/** These count messages. One costs more if it is long. */
const ALLOWANCE = 20_000;
const REFILL_A_MILLISECOND = 1;
const BYTES_FOR_A_MESSAGE = 8192;
const CHARACTERS_FOR_A_MESSAGE = 1000;
/** Unfinished lines and files may use only the top of the allowance, which leaves the rest for finished ones. */
const RESERVE = ALLOWANCE - 1000;

export class ProgressSender {
  #decoders = { out: new TextDecoder(), error: new TextDecoder() };
  #output = new OutputQueue();
  #hasChanges = false;
  /** @type {Set<string>} The paths that the page has changed, and that the program has not read since. */
  #unread = new Set();
  #allowance = ALLOWANCE;
  #refilledAt = performance.now();
  #takeChanges;
  #send;

  /**
   * @param {() => Change[]} takeChanges
   * @param {(progress: Progress) => void} send
   */
  constructor(takeChanges, send) {
    this.#takeChanges = takeChanges;
    this.#send = send;
  }

  wantsEachByte() {
    return this.#refill() > RESERVE;
  }

  /**
   * @param {"out" | "error"} source
   * @param {Uint8Array} bytes
   */
  print(source, bytes) {
    this.#output.add({ source, text: this.#decoders[source].decode(bytes, { stream: true }) });
    if (this.#refill() > 0) this.flush();
  }

  /** @param {boolean} isFinished */
  noteChange(isFinished) {
    this.#hasChanges = true;
    if (this.#refill() > (isFinished ? 0 : RESERVE)) this.flush();
  }

  /** @param {string} path */
  noteOutsideChange(path) {
    this.#unread.add(path);
  }

  /** @param {string} path As the program gave it. */
  noteRead(path) {
    if (!this.#unread.size || !this.#unread.has(normalPath(path))) return;
    // A write that came before this read is still a blind one.
    this.flush();
    this.#unread.delete(normalPath(path));
  }

  /** Sends all that has gathered. Files go with the output, so whoever reads "saved" has the file. */
  flush() {
    const changes = this.#hasChanges ? this.#takeChanges() : [];
    this.#hasChanges = false;
    if (!changes.length && !this.#output.weight) return;
    const size = changes.reduce((sum, [, entry]) => sum + (entry?.length ?? 0), 0);
    this.#allowance -= 1 + size / BYTES_FOR_A_MESSAGE + this.#output.weight / CHARACTERS_FOR_A_MESSAGE;
    const writes = changes.map((change) => ({ change, isBlind: this.#unread.delete(change[0]) }));
    this.#send({ kind: "progress", output: this.#output.take(), writes });
  }

  #refill() {
    const now = performance.now();
    this.#allowance = Math.min(ALLOWANCE, this.#allowance + (now - this.#refilledAt) * REFILL_A_MILLISECOND);
    this.#refilledAt = now;
    return this.#allowance;
  }
}

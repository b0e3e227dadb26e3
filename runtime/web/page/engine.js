// The page's end of one worker, which runs the program once.

import { OutputQueue } from "./output-queue.js";

/** @import { Output, Reply, Report, Request, Write } from "./protocol.js" */

/**
 * @typedef {object} EngineListener
 * @property {(report: Report) => void} onReport
 * @property {(output: Output) => void} onOutput
 * @property {(writes: Write[]) => void} onWrites
 * @property {(path: string) => void} onNoRoom
 * @property {() => void} onBusy
 * @property {(message: string) => void} onFailure
 */

/** After this many milliseconds without a report, the program counts as busy. */
const PATIENCE = 1500;
/** The milliseconds for which the start of a line waits for the rest. */
const LINE_WAIT = 50;
/** A write whose vector ends within this many milliseconds is part of an ordinary save, which is kept whole or not. */
const SAVING_TIME = 100;
export const NO_WORKER = "The page was not allowed to start its worker.";

export class Engine {
  /** Whether the program is in a long vector, which only `stop` can end. */
  isBusy = false;
  /** @type {Request[]} The requests that have had no report yet. */
  #unanswered = [];
  /** @type {Map<string, Write>} They wait for their vector to end, so that storage never gets half of a save. */
  #writes = new Map();
  #firstWriteTime = 0;
  /** @type {Set<string>} The paths that have been handed over before the end of this vector. */
  #earlyPaths = new Set();
  #output = new OutputQueue();
  #lineTimer = 0;
  #timer = 0;
  #worker;
  #url;
  #listener;

  /**
   * @param {string} script The worker's text. It is a classic script, since a file's page may start no module worker.
   * @param {EngineListener} listener
   */
  constructor(script, listener) {
    this.#listener = listener;
    this.#url = URL.createObjectURL(new Blob([script], { type: "text/javascript" }));
    this.#worker = new Worker(this.#url);
    this.#worker.onerror = () => listener.onFailure(NO_WORKER);
    this.#worker.onmessage = ({ data }) => this.#receive(data);
  }

  /** Whether frames that were asked for have yet to run. */
  get owesFrames() {
    return this.#unanswered.some(({ kind }) => kind === "frames");
  }

  /** @param {Request} request */
  send(request) {
    this.#worker.postMessage(request);
    if (this.#unanswered.push(request) === 1) this.#watch();
  }

  stop() {
    clearInterval(this.#timer);
    this.#worker.onmessage = this.#worker.onerror = null;
    this.#worker.terminate();
    URL.revokeObjectURL(this.#url);
    this.#giveOutput();
    this.handOverWrites();
  }

  /**
   * Hands over what an unfinished vector has written so far, unless it has only just begun to save.
   * @param {number} leastAge In milliseconds.
   */
  handOverWrites(leastAge = SAVING_TIME) {
    if (performance.now() - this.#firstWriteTime < leastAge) return;
    for (const [path, write] of this.#writes) {
      // Only the first time does this replace a version that is known to be whole.
      write.isCutShort = !this.#earlyPaths.has(path);
      this.#earlyPaths.add(path);
    }
    this.#giveWrites();
  }

  /** @param {Reply} reply */
  #receive(reply) {
    switch (reply.kind) {
      case "progress":
        if (!this.#writes.size) this.#firstWriteTime = performance.now();
        for (const { change, isBlind } of reply.writes) {
          this.#writes.set(change[0], { change, isBlind: isBlind || this.#writes.get(change[0])?.isBlind });
        }
        return this.#takeOutput(reply.output);
      case "report":
        this.#giveOutput();
        this.#giveWrites();
        this.#earlyPaths.clear();
        this.#unanswered.shift();
        this.#watch();
        return this.#listener.onReport(reply);
      case "no room":
        return this.#listener.onNoRoom(reply.path);
      case "failure":
        return this.#listener.onFailure(reply.message);
    }
  }

  /** @param {Output[]} pieces They may be single characters. */
  #takeOutput(pieces) {
    for (const piece of pieces) this.#output.add(piece);
    if (pieces.at(-1)?.text.endsWith("\n")) this.#giveOutput();
    else this.#lineTimer ||= window.setTimeout(() => this.#giveOutput(), LINE_WAIT);
  }

  #giveOutput() {
    clearTimeout(this.#lineTimer);
    this.#lineTimer = 0;
    for (const piece of this.#output.take()) this.#listener.onOutput(piece);
  }

  #giveWrites() {
    if (!this.#writes.size) return;
    const coming = this.#unanswered.flatMap((request) => (request.kind === "files" ? request.changes : []));
    const overtaken = new Set(coming.map(([path]) => path));
    const writes = [...this.#writes].map(([path, write]) => ({ ...write, isOvertaken: overtaken.has(path) }));
    this.#writes.clear();
    this.#listener.onWrites(writes);
  }

  #watch() {
    clearInterval(this.#timer);
    this.isBusy = false;
    if (!this.#unanswered.length) return;
    this.#timer = window.setInterval(() => {
      this.isBusy = true;
      this.handOverWrites();
      this.#listener.onBusy();
    }, PATIENCE);
  }
}

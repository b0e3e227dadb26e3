// The page's end of one worker, which runs the program once.

/** @import { Reply, Request } from "./protocol.js" */

/** After this many milliseconds without a report, the program counts as busy. */
const PATIENCE = 1500;

export class Engine {
  /** Whether the program is in a long vector, which only `stop` can end. */
  isBusy = false;
  /** @type {Request["kind"][]} The requests that have had no report yet. */
  #unanswered = [];
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  #timer;
  #worker;
  #url;
  #onBusy;

  /**
   * @param {string} script The worker's text. It is a classic script, since a file's page may start no module worker.
   * @param {(reply: Reply) => void} onReply
   * @param {() => void} onBusy
   */
  constructor(script, onReply, onBusy) {
    this.#onBusy = onBusy;
    this.#url = URL.createObjectURL(new Blob([script], { type: "text/javascript" }));
    this.#worker = new Worker(this.#url);
    this.#worker.onerror = () => onReply({ kind: "failure", message: "The page was not allowed to start its worker." });
    this.#worker.onmessage = (/** @type {MessageEvent<Reply>} */ { data: reply }) => {
      if (reply.kind === "report") {
        this.#unanswered.shift();
        this.#watch();
      }
      onReply(reply);
    };
  }

  /** Whether frames that were asked for have yet to run. */
  get owesFrames() {
    return this.#unanswered.includes("frames");
  }

  /** @param {Request} request */
  send(request) {
    this.#worker.postMessage(request);
    if (this.#unanswered.push(request.kind) === 1) this.#watch();
  }

  stop() {
    clearTimeout(this.#timer);
    this.#worker.onmessage = this.#worker.onerror = null;
    this.#worker.terminate();
    URL.revokeObjectURL(this.#url);
  }

  #watch() {
    clearTimeout(this.#timer);
    this.isBusy = false;
    if (!this.#unanswered.length) return;
    this.#timer = setTimeout(() => {
      this.isBusy = true;
      this.#onBusy();
    }, PATIENCE);
  }
}

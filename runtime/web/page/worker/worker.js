// The worker's script. The machine runs here, so that however long a vector takes, the page goes on answering.

import { Machine } from "../../host/machine.js";
import { ProgressSender } from "./progress.js";

/** @import { Change, Input, Reply, Report, Request } from "../protocol.js" */

/** The milliseconds for which a batch of frames may run screen vectors. The sound of the rest is still played. */
const DRAWING_TIME = 12;
/** The most screen vectors in a batch. That serves a display of 15 Hz, and a game does not leap after a stall. */
const MOST_DRAWN = 4;

class Runner {
  /** Whether anything has run since the last picture, or sounded in the last frame. */
  #isStale = false;
  #machine;

  /** @param {Machine} machine */
  constructor(machine) {
    this.#machine = machine;
  }

  /**
   * @param {Request} request
   * @returns {Report}
   */
  answer(request) {
    const machine = this.#machine;
    const sound = request.kind === "frames" ? this.#runFrames(request.count) : [];
    this.#obey(request);
    this.#isStale = request.kind !== "frames" || Boolean(sound.at(-1));
    const isShown = request.kind === "frames" || request.kind === "start" || machine.isOver;
    // As at a command line, a program with no screen ends when nothing is left that could run a vector.
    const hasEnded = machine.isOver || !(machine.wantsWindow || machine.takesStdin || machine.needsFrames);
    const state = {
      status: hasEnded ? machine.status : null,
      hasScreen: machine.wantsWindow,
      needsFrames: !machine.isOver && (machine.needsFrames || this.#isStale),
      takesStdin: machine.takesStdin,
      takesArguments: !machine.isOver && machine.takesArguments,
      usesController: machine.usesController,
      usesMouse: machine.usesMouse,
    };
    const picture = isShown && machine.wantsWindow ? machine.picture() : null;
    return { kind: "report", state, picture, sound };
  }

  /** @returns {Change[]} */
  takeChanges() {
    const changes = this.#machine.takeChanges();
    return changes.map(({ name, kind, bytes }) => [name, kind === "file" ? bytes : kind === "folder" ? kind : null]);
  }

  /** @param {Request} request */
  #obey(request) {
    const machine = this.#machine;
    switch (request.kind) {
      case "start":
        this.#changeFiles(request.files);
        return machine.start(request.args);
      case "input":
        return request.inputs.forEach((input) => this.#give(input));
      case "stdin":
        return machine.stdin(request.text);
      case "end of stdin":
        return machine.endStdin();
      case "files":
        for (const [path] of request.changes) progress.noteOutsideChange(path);
        return this.#changeFiles(request.changes);
      case "drop":
        return machine.drop(request.path);
      case "restart":
        return machine.restart(request.keepZeroPage);
      case "debug":
        return machine.debug();
      case "quit":
        return machine.quit();
    }
  }

  /** @param {number} count */
  #runFrames(count) {
    const deadline = performance.now() + DRAWING_TIME;
    const sound = [];
    for (let frame = 0; frame < count && !this.#machine.isOver; frame++) {
      if (frame === 0 || (frame < MOST_DRAWN && performance.now() < deadline)) this.#machine.beginFrame();
      sound.push(this.#machine.endFrame());
    }
    return sound;
  }

  /** @param {Input} input */
  #give(input) {
    if (input.length === 3) this.#machine[input[0]](input[1], input[2]);
    else this.#machine[input[0]](input[1]);
  }

  /** @param {Change[]} changes */
  #changeFiles(changes) {
    // Deletions go first, since a folder may take the name of a file.
    for (const [path, entry] of changes) if (!entry) this.#machine.deleteFile(path);
    for (const [path, entry] of changes) {
      if (entry && !this.#machine.putFile(path, entry === "folder" ? null : entry)) reply({ kind: "no room", path });
    }
  }
}

/** @param {Reply} message */
function reply(message) {
  const transfer = message.kind === "report" && message.picture ? [message.picture.pixels.buffer] : [];
  postMessage(message, { transfer });
}

/** @type {Runner | undefined} */
let runner;
const progress = new ProgressSender(() => runner?.takeChanges() ?? [], reply);

/** @param {import("../../host/packed.js").Packed} payload */
async function loadRunner(payload) {
  const machine = await Machine.load(payload, {
    onOutput: (stream, bytes) => progress.print(stream === 2 ? "error" : "out", bytes),
    wantsEachByte: () => progress.wantsEachByte(),
    onRead: (path) => progress.noteRead(path),
    onChange: (isFinished) => progress.noteChange(isFinished),
  });
  runner = new Runner(machine);
}

/** @type {Promise<void> | undefined} */
let loading;

// Requests that come while the machine loads wait for the same promise, which keeps them in order.
onmessage = async (/** @type {MessageEvent<Request>} */ { data: request }) => {
  if (request.kind === "start") loading = loadRunner(request.payload);
  try {
    await loading;
    const report = runner?.answer(request);
    progress.flush();
    if (report) reply(report);
  } catch (error) {
    progress.flush();
    reply({ kind: "failure", message: error instanceof Error ? error.message : String(error) });
  }
};

// The module as a command. The player runs in a worker thread, where it may wait and loop as it likes. The main thread
// hears signals, sends output on, and ends the process.
//
// Node's own modules are fetched by calls and not by imports, which a browser or a bundler would trip over.

import { compile } from "./machine.js";
import { Outboxes } from "./outbox.js";
import { inflateInNode } from "./payload.js";
import { systemPath } from "./system.js";

/**
 * An ending is an exit status, or the negated number of the signal to die by.
 * @typedef {{commandLine: string[], outboxes: SharedArrayBuffer[], signal: Int32Array}} Orders
 * @typedef {{kind: "outputIsDue" | "cancelGrace"} | {kind: "startGrace" | "ended", ending: number}
 *   | {kind: "removeIfCutShort", path: Uint8Array}} Notice
 */

/** How long a vector has to return once the run is to end, as in a native executable. */
const GRACE_MS = 300;
const FAILURE = 1;

/**
 * Runs the program if Node was started with this module, and otherwise does nothing.
 * @param {string} url The module's own.
 * @param {Uint8Array} payload
 * @param {string} workerScript The text of `command-worker.js`, which a worker starts far sooner than it would this module.
 */
export function runIfCommand(url, payload, workerScript) {
  if (!globalThis.process?.versions?.node || !url.startsWith("file:")) return;
  if (!process.getBuiltinModule) {
    if (decodeURIComponent(url).endsWith(process.argv[1]?.replaceAll("\\", "/"))) {
      console.error(`this program needs Node 20.16 or later, not ${process.versions.node}`);
      process.exitCode = FAILURE;
    }
    return;
  }
  if (isStartedScript(url) && process.getBuiltinModule("node:worker_threads").isMainThread) {
    supervise(payload, workerScript);
  }
}

/** @param {string} url */
function isStartedScript(url) {
  const { existsSync, realpathSync } = process.getBuiltinModule("node:fs");
  const script = process.argv[1] ?? "";
  return existsSync(script) && realpathSync(script) === realpathSync(new URL(url));
}

/**
 * @param {Uint8Array} payload
 * @param {string} workerScript
 */
function supervise(payload, workerScript) {
  const { Worker } = process.getBuiltinModule("node:worker_threads");
  const { signals } = process.getBuiltinModule("node:os").constants;
  const outboxes = new Outboxes();
  const signal = new Int32Array(new SharedArrayBuffer(4));
  /** @type {number | undefined} The first cause decides. */
  let ending;
  /** @type {NodeJS.Timeout | undefined} */
  let grace;
  /** @type {Uint8Array[]} */
  const drafts = [];

  /** @param {number} wanted */
  function startGrace(wanted) {
    const decided = (ending ??= wanted);
    grace ??= setTimeout(() => {
      for (const draft of drafts) process.getBuiltinModule("node:fs").rmSync(systemPath(draft), { force: true });
      endProcess(decided);
    }, GRACE_MS);
  }

  for (const name of /** @type {const} */ (["SIGINT", "SIGTERM", "SIGHUP"])) {
    process.on(name, () => {
      Atomics.compareExchange(signal, 0, 0, signals[name]);
      startGrace(-signals[name]);
    });
  }
  /** @type {Orders} */
  const workerData = { commandLine: process.argv.slice(1), outboxes: outboxes.memories, signal };
  // With streams of its own, the worker does not have Node open the process's, which would make pipes non-blocking.
  const worker = new Worker(workerScript, { eval: true, workerData, stdout: true, stderr: true });
  worker.on("message", (/** @type {Notice} */ notice) => {
    switch (notice.kind) {
      case "outputIsDue":
        return outboxes.sendSoon();
      case "removeIfCutShort":
        return drafts.push(notice.path);
      case "startGrace":
        return startGrace(notice.ending);
      case "cancelGrace":
        clearTimeout(grace);
        return (grace = undefined);
      case "ended":
        return endProcess(ending ?? notice.ending);
    }
  });
  /** @param {unknown} error */
  function fail(error) {
    console.error(`${process.argv[1]}: ${error}`);
    startGrace(FAILURE);
  }
  worker.on("error", fail);
  // This goes on while the worker starts, which takes longer.
  compile(inflateInNode(payload)).then((compiled) => worker.postMessage(compiled), fail);
}

/** @param {number} ending */
function endProcess(ending) {
  const signals = Object.entries(process.getBuiltinModule("node:os").constants.signals);
  const name = signals.find(([, number]) => number === -ending)?.[0];
  if (name && process.platform !== "win32") {
    // Taking the last listener away restores the default action, even of SIGPIPE, which Node starts by ignoring.
    process.on(name, () => {}).removeAllListeners(name);
    process.kill(process.pid, name);
  }
  process.exit(ending < 0 ? 128 - ending : ending);
}

// The worker thread of a command, which runs the player. `command.js` starts it, and then sends the compiled program.

import { Bridge } from "./machine.js";
import { Outboxes } from "./outbox.js";
import { answer, systemCalls } from "./system.js";

const { parentPort, workerData } = process.getBuiltinModule("node:worker_threads");
parentPort?.once("message", (compiled) => runPlayer(workerData, compiled));

/**
 * @param {import("./command.js").Orders} orders
 * @param {import("./machine.js").Compiled} compiled
 */
async function runPlayer(orders, compiled) {
  const notify = (/** @type {import("./command.js").Notice} */ notice) => parentPort?.postMessage(notice);
  const [bridge, outboxes] = [new Bridge(), new Outboxes(orders.outboxes, () => notify({ kind: "outputIsDue" }))];
  /** @type {Record<string, import("./system.js").SystemCall>} */
  const calls = {
    ...systemCalls(orders.commandLine),
    print: ([descriptor], bytes) => outboxes.put(descriptor, bytes),
    signal: () => Atomics.load(orders.signal, 0),
    startGrace: ([ending]) => notify({ kind: "startGrace", ending }),
    cancelGrace: () => notify({ kind: "cancelGrace" }),
    removeIfCutShort: (_, path) => notify({ kind: "removeIfCutShort", path }),
  };
  const enter = await bridge.join(compiled, {
    onOutput: (stream, bytes) => outboxes.put(stream, bytes),
    system: (name, ...numbers) => {
      // Whoever sees a file change, or is asked for input, has seen all that was printed before.
      if (name !== "print" && name !== "signal") outboxes.flushConsole();
      return answer(bridge, calls[name], numbers);
    },
    gather: (descriptor, memory, start, length) => outboxes.gather(descriptor, memory, start, length),
  });
  const ending = bridge.exports.command(enter);
  outboxes.flushConsole();
  notify({ kind: "ended", ending });
}

// A module's payload, which is a zlib stream in Base64. Node's own functions read that in a fraction of the time that
// it takes to load its `Response` and streams.

import { Machine } from "./machine.js";

/** @param {string} text */
export function decodePayload(text) {
  return globalThis.Buffer?.from(text, "base64") ?? Uint8Array.from(atob(text), (digit) => digit.charCodeAt(0));
}

/** @param {Uint8Array} payload */
export function inflateInNode(payload) {
  return process.getBuiltinModule("node:zlib").inflateSync(payload, { chunkSize: 1 << 19 });
}

/**
 * @param {Uint8Array<ArrayBuffer>} payload
 * @param {import("./machine.js").Hooks} [hooks]
 */
export async function loadMachine(payload, hooks = {}) {
  const isNode = typeof globalThis.process?.getBuiltinModule === "function";
  return isNode ? Machine.of(inflateInNode(payload), hooks) : Machine.load(payload, hooks);
}

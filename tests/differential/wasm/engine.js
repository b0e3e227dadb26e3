// Runs programs' modules for the differential test. node.rs describes the messages.

import { readSync, writeSync } from "node:fs";
import { createContext, runInContext } from "node:vm";

const [LOAD, ENTER, CALL, RETURN, FAILURE] = [0, 1, 2, 3, 4];
const [STATE, WRITABLE, PAGE, HANDLER_COUNT] = process.argv.slice(1).map(Number);
const HEADER = 16;
/** Wrong code may never end, and must not outlive the test. */
const PATIENCE_MS = 100_000;

const handlers = Array.from({ length: HANDLER_COUNT }, (_, handler) => callHandler.bind(null, handler));
const player = instantiate(receive().bytes, { handlers: { ...handlers } });
const state = Buffer.from(/** @type {WebAssembly.Memory} */ (player.memory).buffer, STATE);
/** What the other side has of the state. */
const copy = Buffer.alloc(state.length);

/** @param {number} length */
function read(length) {
  const bytes = Buffer.allocUnsafe(length);
  for (let done = 0; done < length; ) {
    const count = readSync(0, bytes, done, length - done, null);
    if (count === 0) process.exit();
    done += count;
  }
  return bytes;
}

function receive() {
  const header = read(HEADER);
  return { kind: header.readUInt32LE(0), number: header.readUInt32LE(4), bytes: read(header.readUInt32LE(12)) };
}

/** @param {number[]} numbers */
function words(...numbers) {
  return Buffer.from(Uint32Array.from(numbers).buffer);
}

/**
 * @param {number} kind
 * @param {number} first
 * @param {number} second
 * @param {Buffer} bytes
 */
function send(kind, first, second, bytes) {
  const message = Buffer.concat([words(kind, first, second, bytes.length), bytes]);
  for (let done = 0; done < message.length; ) done += writeSync(1, message, done);
}

/**
 * Most of the state has not changed, which halving finds in few comparisons.
 * @param {number} start
 * @param {number} end
 * @returns {Buffer[]}
 */
function changedPages(start, end) {
  if (state.compare(copy, start, end, start, end) === 0) return [];
  if (end - start === PAGE) {
    state.copy(copy, start, start, end);
    return [words(start), state.subarray(start, end)];
  }
  const middle = start + Math.floor((end - start) / PAGE / 2) * PAGE;
  return [...changedPages(start, middle), ...changedPages(middle, end)];
}

function gatherChanges() {
  return Buffer.concat(changedPages(0, WRITABLE));
}

/** @param {Buffer} changes */
function applyChanges(changes) {
  for (let at = 0; at < changes.length; at += 4 + PAGE) {
    for (const bytes of [state, copy]) changes.copy(bytes, changes.readUInt32LE(at), at + 4, at + 4 + PAGE);
  }
}

/**
 * @param {number} handler
 * @param {number} address
 * @param {number} argument
 */
function callHandler(handler, address, argument) {
  if (address !== STATE) throw new Error(`a handler is told that the state is at ${address}`);
  send(CALL, handler, argument, gatherChanges());
  const { number, bytes } = receive();
  applyChanges(bytes);
  return number;
}

/**
 * @param {BufferSource} bytes
 * @param {WebAssembly.Imports} imports
 */
function instantiate(bytes, imports) {
  return new WebAssembly.Instance(new WebAssembly.Module(bytes), imports).exports;
}

/** @param {BufferSource} program */
function serve(program) {
  const enter = /** @type {(state: number, pc: number) => number} */ (instantiate(program, { player }).enter);
  send(LOAD, 0, 0, Buffer.alloc(0));
  for (let message = receive(); message.kind === ENTER; message = receive()) {
    applyChanges(message.bytes);
    const status = enter(STATE, message.number);
    send(RETURN, status, 0, gatherChanges());
  }
}

const context = createContext({ serve });
try {
  for (;;) {
    context.program = receive().bytes;
    runInContext("serve(program)", context, { timeout: PATIENCE_MS });
  }
} catch (error) {
  send(FAILURE, 0, 0, Buffer.from(String(error)));
}

// The environment and the files, as the runtime's `host/system/node/` calls for them. Nothing is decided here: the
// sandbox and the settings are the runtime's.

import { toText } from "./machine.js";
import { pauseBeforeRetry } from "./outbox.js";

/**
 * @typedef {import("./machine.js").Bytes} Bytes
 * @typedef {number | Bytes[] | [number, ...Bytes[]] | void} Reply A number, bytes to stage, or both.
 * @typedef {(numbers: number[], ...given: Uint8Array[]) => Reply} SystemCall
 */

/** What Windows calls the variables that the player knows by their Unix names. */
const WINDOWS_VARIABLES = new Map([["HOME", "USERPROFILE"], ["XDG_DATA_HOME", "APPDATA"]]);

/**
 * The player knows only Unix's paths, so to it `C:\a` is `/C:/a`.
 * @param {string | Buffer} path
 */
function playerPath(path) {
  if (process.platform !== "win32") return path;
  return String(path).replaceAll("\\", "/").replace(/^[a-z]:/i, "/$&");
}

/** @param {Uint8Array} path */
export function systemPath(path) {
  if (process.platform !== "win32") return Buffer.from(path);
  const text = toText(path);
  // Windows would find more parts in such a path than the sandbox did.
  if (/[\\:]/.test(text.replace(/^\/[a-z]:/i, ""))) throw Object.assign(new Error("write it with /"), { code: "EINVAL" });
  return text.replace(/^\/([a-z]:)\/?/i, "$1/");
}

/**
 * @param {import("node:fs").BigIntStats} found
 * @returns {Reply}
 */
function describeFile(found) {
  const kind = found.isFile() ? 1 : found.isDirectory() ? 2 : 0;
  return [kind, new Uint8Array(BigUint64Array.of(found.size, found.dev, found.ino).buffer)];
}

/**
 * The script and its arguments. Node spoils any that are not UTF-8, but Linux still has them.
 * @param {string[]} words
 */
function exactCommandLine(words) {
  if (process.platform !== "linux" || !words.join().includes("\ufffd")) return words;
  const all = process.getBuiltinModule("node:fs").readFileSync("/proc/self/cmdline", "latin1").split("\0");
  return all.slice(-words.length - 1, -1).map((word) => Buffer.from(word, "latin1"));
}

/**
 * @param {string[]} commandLine
 * @returns {Record<string, SystemCall>}
 */
export function systemCalls(commandLine) {
  const fs = process.getBuiltinModule("node:fs");
  const { O_WRONLY, O_RDWR, O_APPEND, O_CREAT, O_TRUNC, O_EXCL } = fs.constants;
  const isWindows = process.platform === "win32";
  const realPath = (/** @type {string | Buffer} */ path) => playerPath(fs.realpathSync.native(path, "buffer"));
  return {
    variable(_, name) {
      const value = process.env[(isWindows && WINDOWS_VARIABLES.get(toText(name))) || toText(name)];
      return value === undefined ? [] : [playerPath(value)];
    },
    splitPaths: (_, list) => toText(list).split(isWindows ? ";" : ":").map(playerPath),
    commandLine: () => exactCommandLine(commandLine),
    workingFolder: () => [realPath(".")],
    temporaryFolder: () => [playerPath(process.getBuiltinModule("node:os").tmpdir())],
    homeFolder() {
      const os = process.getBuiltinModule("node:os");
      return [playerPath(os.homedir() || os.userInfo().homedir)];
    },
    platform: () => [process.platform],
    processId: () => process.pid,
    hasTerminalInput: () => Number(process.getBuiltinModule("node:tty").isatty(0)),
    hasNoInput: () => {
      const [input, nothing] = [fs.fstatSync(0), fs.statSync(process.getBuiltinModule("node:os").devNull)];
      return Number(input.isCharacterDevice() && input.rdev === nothing.rdev);
    },

    inspect: (_, path) => describeFile(fs.statSync(systemPath(path), { bigint: true })),
    realPath: (_, path) => [realPath(systemPath(path))],
    readLink: (_, path) => [playerPath(fs.readlinkSync(systemPath(path), "buffer"))],
    list: (_, path) => fs.readdirSync(systemPath(path), "buffer"),
    createFolders: (_, path) => void fs.mkdirSync(systemPath(path), { recursive: true }),
    remove: (_, path) => fs.unlinkSync(systemPath(path)),
    rename: (_, from, to) => fs.renameSync(systemPath(from), systemPath(to)),
    copy: (_, from, to) => fs.copyFileSync(systemPath(from), systemPath(to)),

    open([options], path) {
      const [reads, writes] = [options & 1, options & 2];
      const access = reads && writes ? O_RDWR : writes ? O_WRONLY : 0;
      const flags = [O_APPEND, O_CREAT, O_TRUNC, O_EXCL].filter((_, index) => options & (4 << index));
      return fs.openSync(systemPath(path), flags.reduce((all, flag) => all | flag, access));
    },
    inspectOpen: ([descriptor]) => describeFile(fs.fstatSync(descriptor, { bigint: true })),
    read([descriptor, position], length) {
      const bytes = new Uint8Array(Buffer.from(length).readUInt32LE());
      return [bytes.subarray(0, fs.readSync(descriptor, bytes, 0, bytes.length, position))];
    },
    write: ([descriptor, position], bytes) =>
      fs.writeSync(descriptor, bytes, 0, bytes.length, position < 0 ? null : position),
    truncate: ([descriptor, length]) => fs.ftruncateSync(descriptor, length),
    sync: ([descriptor]) => fs.fsyncSync(descriptor),
    close: ([descriptor]) => fs.closeSync(descriptor),
  };
}

/**
 * Makes a call, stages its reply or its failure, and returns the number for the player.
 * @param {import("./machine.js").Bridge} bridge
 * @param {SystemCall} call
 * @param {number[]} numbers
 */
export function answer(bridge, call, numbers) {
  try {
    const reply = [call(numbers, ...bridge.takeGiven()) ?? []].flat();
    bridge.stage(reply.filter((part) => typeof part !== "number"));
    return reply.find((part) => typeof part === "number") ?? 0;
  } catch (thrown) {
    const { code = "", errno = 0, message } = /** @type {NodeJS.ErrnoException} */ (thrown);
    if (code === "EAGAIN") pauseBeforeRetry();
    // As a native executable words it.
    const cause = process.getBuiltinModule("node:util").getSystemErrorMap().get(errno)?.[1];
    bridge.stage([code, cause ? `${cause[0].toUpperCase()}${cause.slice(1)} (os error ${-errno})` : message]);
    return -1;
  }
}

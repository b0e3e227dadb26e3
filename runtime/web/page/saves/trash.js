// Versions of files that were replaced or deleted, and how many of them are kept.

import { uniqueId } from "./database.js";

/** @import { Entry } from "../protocol.js" */

/**
 * @typedef {"deleted" | "replaced" | "conflict" | "stopped" | "rebuilt"} Cause
 * @typedef {{ key: string, path: string, bytes: Uint8Array, cause: Cause, time: number }} Version
 */

/** A version is stored beside the files, under a key that no path can be. */
export const TRASH_PREFIX = "/trash/";
export const TRASH_LIMIT = { count: 200, megabytes: 50 };
/** Two tabs can go on replacing each other's file, which must not push out what the user deleted. */
const MOST_CONFLICTS_OF_A_FILE = 10;

/**
 * What must be kept when `old` gives way to `next`, which is nothing if `next` only adds to its end.
 * @param {string} path
 * @param {Entry | undefined} old
 * @param {Entry | undefined} next
 * @param {Cause} cause
 * @param {number} time The same for all that one action replaces.
 * @returns {Version | null}
 */
export function lostVersion(path, old, next, cause, time = Date.now()) {
  if (!(old instanceof Uint8Array)) return null;
  const isAutomatic = cause === "conflict" || cause === "stopped";
  const mayHoldAll = next instanceof Uint8Array && (isAutomatic || next.length === old.length);
  if (mayHoldAll && old.every((byte, index) => byte === next[index])) return null;
  return { key: TRASH_PREFIX + uniqueId(), path, bytes: old, cause, time };
}

/**
 * The versions that are over the limit. Those of the latest action are kept, however many and large they are.
 * @param {Version[]} versions The newest first.
 */
export function overTheLimit(versions) {
  /** @type {Map<string, number>} */
  const conflicts = new Map();
  let [count, size] = [0, 0];
  return versions.filter(({ path, bytes, cause, time }) => {
    if (cause === "conflict") {
      const earlier = conflicts.get(path) ?? 0;
      conflicts.set(path, earlier + 1);
      if (earlier >= MOST_CONFLICTS_OF_A_FILE) return true;
    }
    const fits = count < TRASH_LIMIT.count && size + bytes.length <= TRASH_LIMIT.megabytes * 1e6;
    if (!fits && time !== versions[0].time) return true;
    count++;
    // One huge file must not push all the small ones out.
    if (fits) size += bytes.length;
    return false;
  });
}

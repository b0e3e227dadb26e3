// Paths on the program's disk. A normal one has single slashes between its parts, and no part is `.` or `..`.

/**
 * Follows the rules of the disk itself, so that no path leads out of it. The root's path is empty.
 * @param {string} path
 */
export function normalPath(path) {
  const parts = [];
  for (const part of path.split("/")) {
    if (part === "..") parts.pop();
    else if (part && part !== ".") parts.push(part);
  }
  return parts.join("/");
}

/** @param {string} path */
export function baseName(path) {
  return path.slice(path.lastIndexOf("/") + 1);
}

/**
 * The folders above a path, from the top.
 * @param {string} path
 */
export function foldersAbove(path) {
  return [...path.matchAll(/\//g)].map(({ index }) => path.slice(0, index));
}

/**
 * The first of `note.txt`, `note-2.txt`, `note-3.txt` and so on that is free. It adds no space, since many programs
 * cannot open a name that has one.
 * @param {string} path
 * @param {(path: string) => boolean} isTaken
 */
export function freePath(path, isTaken) {
  const dot = baseName(path).lastIndexOf(".");
  const end = dot > 0 ? path.lastIndexOf(".") : path.length;
  let candidate = path;
  for (let number = 2; isTaken(candidate); number++) candidate = `${path.slice(0, end)}-${number}${path.slice(end)}`;
  return candidate;
}

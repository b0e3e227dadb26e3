// ZIP archives, in which the user takes all the files out and brings them back. The layout is that of PKWARE's APPNOTE.

import { normalPath } from "./paths.js";

/** @import { Entry } from "../protocol.js" */

const SIGNATURE = { local: 0x04034b50, central: 0x02014b50, end: 0x06054b50 };
/** The sizes of the records, without the names and comments that follow them. */
const RECORD_SIZE = { local: 30, central: 46, end: 22 };
const METHOD = { stored: 0, deflated: 8 };
const FLAG = { encrypted: 1, utf8: 0x800 };
const ZIP_VERSION = 20;

/** @param {[string, Entry][]} entries */
export function writeZip(entries) {
  const now = new Date();
  const time = (now.getHours() << 11) | (now.getMinutes() << 5) | (now.getSeconds() >> 1);
  const date = ((now.getFullYear() - 1980) << 9) | ((now.getMonth() + 1) << 5) | now.getDate();
  const [body, directory] = [/** @type {Uint8Array[]} */ ([]), /** @type {Uint8Array[]} */ ([])];
  let [bodySize, directorySize] = [0, 0];
  for (const [path, entry] of entries) {
    const name = new TextEncoder().encode(entry === "folder" ? `${path}/` : path);
    const bytes = entry === "folder" ? new Uint8Array() : entry;
    const format = shorts(ZIP_VERSION, FLAG.utf8, METHOD.stored, time, date);
    const common = [...format, ...longs(crc32(bytes), bytes.length, bytes.length), ...shorts(name.length, 0)];
    const place = [...shorts(0, 0, 0), ...longs(0, bodySize)];
    body.push(Uint8Array.of(...longs(SIGNATURE.local), ...common), name, bytes);
    directory.push(Uint8Array.of(...longs(SIGNATURE.central), ...shorts(ZIP_VERSION), ...common, ...place), name);
    bodySize += RECORD_SIZE.local + name.length + bytes.length;
    directorySize += RECORD_SIZE.central + name.length;
  }
  const counts = shorts(0, 0, entries.length, entries.length);
  const end = Uint8Array.of(...longs(SIGNATURE.end), ...counts, ...longs(directorySize, bodySize), ...shorts(0));
  return /** @type {Uint8Array<ArrayBuffer>[]} */ ([...body, ...directory, end]);
}

/**
 * Returns all that an archive holds, or throws an error whose message goes on from the archive's name.
 * @param {Uint8Array<ArrayBuffer>} archive
 * @param {number} limit The most bytes that it may hold.
 */
export async function readZip(archive, limit) {
  const members = membersOf(archive);
  if (members.reduce((sum, { size }) => sum + size, 0) > limit)
    throw new Error("holds more than the disk has room for");
  /** @type {[string, Entry][]} */
  const entries = [];
  for (const { name, method, flags, checksum, size, packed } of members) {
    const path = normalPath(name);
    // macOS puts files of its own in an archive.
    if (!path || /^__MACOSX(\/|$)/.test(path)) continue;
    if (flags & FLAG.encrypted) throw new Error("is locked with a password");
    if (!Object.values(METHOD).includes(method)) throw new Error("is compressed by a method other than Deflate");
    const bytes = method === METHOD.stored ? packed.slice() : await inflate(packed, size).catch(() => null);
    if (!bytes || crc32(bytes) !== checksum) throw new Error(`is damaged at ${path}`);
    entries.push([path, name.endsWith("/") ? "folder" : bytes]);
  }
  return entries;
}

/** @param {Uint8Array<ArrayBuffer>} archive */
function membersOf(archive) {
  const view = new DataView(archive.buffer, archive.byteOffset, archive.length);
  const short = (/** @type {number} */ at) => (at + 2 <= archive.length ? view.getUint16(at, true) : 0);
  const long = (/** @type {number} */ at) => short(at) + short(at + 2) * 0x10000;
  // A comment of any length may follow the last record.
  let end = archive.length - RECORD_SIZE.end;
  while (end >= 0 && long(end) !== SIGNATURE.end) end--;
  if (end < 0) throw new Error("is not a ZIP archive, or is cut short");
  let next = long(end + 16);
  return Array.from({ length: short(end + 10) }, () => {
    const [at, local] = [next, long(next + 42)];
    if (long(at) !== SIGNATURE.central || long(local) !== SIGNATURE.local) throw new Error("is damaged, or is ZIP64");
    const nameEnd = at + RECORD_SIZE.central + short(at + 28);
    const start = local + RECORD_SIZE.local + short(local + 26) + short(local + 28);
    next = nameEnd + short(at + 30) + short(at + 32);
    // Some Windows programs write backslashes.
    const name = new TextDecoder().decode(archive.subarray(at + RECORD_SIZE.central, nameEnd)).replaceAll("\\", "/");
    const packed = archive.subarray(start, start + long(at + 20));
    return { name, flags: short(at + 8), method: short(at + 10), checksum: long(at + 16), size: long(at + 24), packed };
  });
}

/**
 * It fails as soon as there is more than `size`, so a false size cannot fill the memory.
 * @param {Uint8Array<ArrayBuffer>} packed
 * @param {number} size
 */
async function inflate(packed, size) {
  const bytes = new Uint8Array(size);
  let length = 0;
  const write = (/** @type {Uint8Array} */ chunk) => {
    bytes.set(chunk, length);
    length += chunk.length;
  };
  await new Response(packed).body
    ?.pipeThrough(new DecompressionStream("deflate-raw"))
    .pipeTo(new WritableStream({ write }));
  return bytes;
}

const CRC_TABLE = Uint32Array.from({ length: 256 }, (_, value) => {
  for (let bit = 0; bit < 8; bit++) value = (value >>> 1) ^ (value & 1 ? 0xedb88320 : 0);
  return value;
});

/** @param {Uint8Array} bytes */
function crc32(bytes) {
  return ~bytes.reduce((crc, byte) => (crc >>> 8) ^ CRC_TABLE[(crc ^ byte) & 0xff], ~0) >>> 0;
}

/** @param {number[]} numbers */
function shorts(...numbers) {
  return numbers.flatMap((number) => [number & 0xff, (number >>> 8) & 0xff]);
}

/** @param {number[]} numbers */
function longs(...numbers) {
  return numbers.flatMap((number) => shorts(number, number >>> 16));
}

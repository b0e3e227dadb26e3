// Which saves are a program's own, and which others on its site may have been.

import { Database, outcome } from "./database.js";

/** @import { Bundle, Options } from "../mount.js" */
/** @import { Entry } from "../protocol.js" */

/**
 * @typedef {object} Identity
 * @property {string} title
 * @property {string} source The name of the program's source file.
 * @property {string} address Where the program is, on its site.
 * @property {string | null} name The name that its author gave the saves, which then do not go by the address.
 */

/**
 * What a database says of its owner.
 * @typedef {object} About
 * @property {string} title
 * @property {string} source
 * @property {boolean} [hasAnswered] Whether the user has taken or declined the saves of other versions.
 * @property {Record<string, string>} [embedded] Under `uxnc run --web`, the checksums of the last build's files.
 */

/** @typedef {{ title: string, address: string, entries: Map<string, Entry> }} OtherSaves */

export const ABOUT_KEY = "/about";
const BY_NAME = "uxnc-2/name/";
const BY_ADDRESS = "uxnc-2/address/";
/** uxnc 0.1 put the name of the saves after this, or else the title. */
const FIRST_FORMAT = "uxnc/";

/**
 * Returns null if the files are not to be stored.
 * @param {Bundle} bundle
 * @param {Options} options
 * @returns {Identity | null}
 */
export function identify({ title, source, saves, moduleUrl }, options) {
  if (options.saves === null) return null;
  const url = new URL(moduleUrl ?? location.href);
  // The query is left out, since hosts and links add their own. A `blob:` or `about:` URL does not name a place.
  const path = /^(https?|file):$/.test(url.protocol) ? url.pathname.replace(/\/index\.html?$/, "/") : title;
  // A bundler may put several modules at one address.
  const address = options.served ?? (moduleUrl ? `${path}#${source}` : path);
  return { title, source, address, name: options.saves ?? saves };
}

/** @param {Identity} identity */
export function databaseName({ name, address }) {
  return name === null ? BY_ADDRESS + address : BY_NAME + name;
}

/**
 * What uxnc 0.1 stored for this program. That database stays as it is, since other pages may share it.
 * @param {Identity} identity
 */
export function firstFormatSaves({ name, title }) {
  return readFirstFormat(FIRST_FORMAT + (name ?? title));
}

/**
 * The saves on this site that another version of the program may have left.
 * @param {Identity} identity
 * @returns {Promise<OtherSaves[]>}
 */
export async function otherSaves(identity) {
  const ownNames = [databaseName(identity), FIRST_FORMAT + (identity.name ?? identity.title)];
  const found = [];
  for (const { name = "" } of await indexedDB.databases()) {
    const other = ownNames.includes(name) ? null : await readIfAlike(name, identity).catch(() => null);
    if (other && [...other.entries.values()].some((entry) => entry !== "folder")) found.push(other);
  }
  return found;
}

/**
 * @param {string} name
 * @param {Identity} identity
 * @returns {Promise<OtherSaves | null>}
 */
async function readIfAlike(name, identity) {
  if (name.startsWith(FIRST_FORMAT)) {
    const title = name.slice(FIRST_FORMAT.length);
    return isAlike({ title, source: "" }, identity)
      ? { title, address: "", entries: await readFirstFormat(name) }
      : null;
  }
  // An author who gives two sets of saves two names means them to be apart.
  const isByAddress = name.startsWith(BY_ADDRESS);
  if (!isByAddress && !(name.startsWith(BY_NAME) && identity.name === null)) return null;
  const database = new Database(name);
  try {
    /** @type {About | undefined} */
    const about = await database.read(ABOUT_KEY);
    const address = isByAddress ? name.slice(BY_ADDRESS.length) : "";
    if (!about || !(isAlike(about, identity) || address === identity.address)) return null;
    const files = (await database.readChanges(new Map())).filter(({ key }) => isPathKey(key));
    const entries = new Map(files.map(({ key, value }) => [key, /** @type {Entry} */ (value)]));
    return { title: about.title, address, entries };
  } finally {
    database.close();
  }
}

/**
 * The keys of all that is not a file or a folder start with a slash.
 * @param {string} key
 */
export function isPathKey(key) {
  return !key.startsWith("/");
}

/**
 * Two programs are alike if their titles differ only in numbers, or if their sources and first words are the same.
 * @param {About} one
 * @param {About} other
 */
function isAlike(one, other) {
  const words = (/** @type {About} */ { title }) =>
    title
      .toLowerCase()
      .replace(/v?\d+/g, " ")
      .match(/\p{L}+/gu) ?? [];
  const [first, second] = [words(one), words(other)];
  return String(first) === String(second) || (one.source === other.source && first[0] === second[0]);
}

/**
 * The first format has one store, `files`, whose values are pairs of a path and an entry.
 * @param {string} name
 * @returns {Promise<Map<string, Entry>>}
 */
async function readFirstFormat(name) {
  const opening = indexedDB.open(name);
  let isMissing = false;
  opening.onupgradeneeded = () => {
    isMissing = true;
    opening.transaction?.abort();
  };
  const connection = await outcome(opening).catch((error) => (isMissing ? null : Promise.reject(error)));
  try {
    return new Map(connection && (await outcome(connection.transaction("files").objectStore("files").getAll())));
  } finally {
    connection?.close();
  }
}

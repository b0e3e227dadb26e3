// Building pages with the real uxnc, and opening them in a headless Chromium.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import path from "node:path";
import process from "node:process";
import { after } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { isDeepStrictEqual } from "node:util";
import { chromium } from "playwright-core";

/** @import { AddressInfo } from "node:net" */
/** @import { TestContext } from "node:test" */
/** @import { Browser, BrowserContextOptions, FrameLocator, LaunchOptions, Locator, Page } from "playwright-core" */

export const UXNC = path.resolve(process.env["UXNC"] ?? "target/debug/uxnc");
export const METEORS = path.resolve(process.env["ROMS"] ?? "roms", "meteors.tal");
export const FOLDER = mkdtempSync(path.join(tmpdir(), "uxnc-page-"));
export const PHONE = { viewport: { width: 390, height: 664 }, deviceScaleFactor: 3, hasTouch: true, isMobile: true };
/** In milliseconds. The limit is only there to turn a hang into a failure, so a run by hand may lower it. */
const PATIENCE = Number(process.env["PATIENCE"] ?? 60_000);

/** @type {Promise<Browser> | undefined} */
let browser;

after(async () => {
  await (await browser)?.close();
  rmSync(FOLDER, { recursive: true });
});

/**
 * Finds a program on the PATH, unless a variable names it.
 * @param {string} variable
 * @param {...string} names
 */
export function findProgram(variable, ...names) {
  const folders = (process.env["PATH"] ?? "").split(path.delimiter);
  const found =
    process.env[variable] ??
    folders.flatMap((folder) => names.map((name) => path.resolve(folder, name))).find(existsSync);
  assert(found, `${names[0]} is not on the PATH: install it, or name it in ${variable}`);
  return found;
}

/** @param {LaunchOptions} options */
export function launch(options = {}) {
  const executablePath = findProgram("CHROMIUM", "chromium");
  const offline = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"];
  return chromium.launch({ executablePath, args: [...offline, "--no-first-run", "--disable-gpu"], ...options });
}

/**
 * Saves a file in the tests' folder, and returns its path.
 * @param {string} name
 * @param {string | Uint8Array} contents
 */
export function write(name, contents) {
  mkdirSync(path.dirname(path.join(FOLDER, name)), { recursive: true });
  writeFileSync(path.join(FOLDER, name), contents);
  return path.join(FOLDER, name);
}

/**
 * Builds `output` in the tests' folder, unless an earlier test has, and returns its address as a file.
 * @param {string} output
 * @param {string} source Uxntal, or the path of a source file.
 * @param {...string} flags
 */
export function build(output, source, ...flags) {
  const file = path.join(FOLDER, output);
  if (!existsSync(file)) {
    const input = source.endsWith(".tal") ? source : write(`${output}.tal`, source);
    mkdirSync(path.dirname(file), { recursive: true });
    execFileSync(UXNC, [input, "-o", file, ...flags], { cwd: FOLDER, stdio: "pipe" });
  }
  return pathToFileURL(file).href;
}

/**
 * Opens a page as a new user. The test fails if a script there throws.
 * @param {TestContext} test
 * @param {string} url
 * @param {BrowserContextOptions & { prepare?: (page: Page) => Promise<unknown>, using?: Browser }} options
 */
export async function visit(test, url, { prepare, using, ...options } = {}) {
  const user = await (using ?? (await (browser ??= launch()))).newContext({
    viewport: { width: 900, height: 640 },
    ...options,
  });
  user.setDefaultTimeout(PATIENCE);
  /** @type {Error[]} */
  const errors = [];
  user.on("weberror", (error) => errors.push(error.error()));
  test.after(async () => {
    await user.close();
    assert.deepEqual(errors, []);
  });
  const page = await user.newPage();
  await prepare?.(page);
  await page.goto(url);
  return page;
}

/**
 * Opens another tab for the same user.
 * @param {Page} page
 */
export async function newTab(page, url = page.url()) {
  const tab = await page.context().newPage();
  await tab.goto(url);
  return tab;
}

/**
 * Serves the tests' folder as a static host would, on an origin of its own, which it returns.
 * @param {TestContext} test
 * @param {string[]} requests Gets the path of each request.
 */
export async function host(test, requests = []) {
  const server = createServer(({ url = "" }, response) => {
    requests.push(url);
    const file = path.join(FOLDER, new URL(url, "http://host").pathname.replace(/\/$/, "/index.html"));
    if (!existsSync(file)) return void response.writeHead(404).end();
    response.writeHead(200, { "content-type": url.endsWith(".mjs") ? "text/javascript" : "text/html" });
    response.end(readFileSync(file));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  test.after(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${/** @type {AddressInfo} */ (server.address()).port}`;
}

/**
 * Waits until `read` gives what is expected, or text that matches it.
 * @param {() => unknown} read
 * @param {unknown} expected
 */
export async function eventually(read, expected = true) {
  const deadline = Date.now() + PATIENCE;
  for (;;) {
    const value = await read();
    if (expected instanceof RegExp ? expected.test(String(value)) : isDeepStrictEqual(value, expected)) return;
    if (Date.now() > deadline) assert.deepEqual(value, expected);
    await sleep(25);
  }
}

/**
 * Waits until the terminal holds that.
 * @param {Page | FrameLocator | Locator} place
 * @param {string | RegExp} expected
 */
export function printed(place, expected) {
  return eventually(() => place.locator("pre").textContent(), expected);
}

/**
 * @param {Page | FrameLocator | Locator} place
 * @param {string} name
 */
export function button(place, name) {
  return place.getByRole("button", { name, exact: true });
}

/**
 * Types a line into the terminal.
 * @param {Page | FrameLocator | Locator} place
 * @param {string} line
 */
export async function enter(place, line) {
  await place.getByLabel("Input", { exact: true }).fill(line);
  await place.getByLabel("Input", { exact: true }).press("Enter");
}

/**
 * A place on an element, as shares of its width and height.
 * @param {Locator} locator
 */
export async function placeOn(locator, across = 0.5, down = 0.5) {
  const { x, y, width, height } = await boxOf(locator);
  return { x: x + width * across, y: y + height * down };
}

/** @param {Locator} locator */
export async function boxOf(locator) {
  await locator.waitFor();
  const box = await locator.boundingBox();
  assert(box);
  return box;
}

/**
 * Returns a function that waits for the next lines of the program `PORTS`.
 * @param {Page | Locator} place
 */
export async function portsOf(place) {
  await place.locator("canvas").waitFor();
  let all = "";
  return (/** @type {string[]} */ ...lines) => printed(place, (all += `${lines.join("\n")}\n`));
}

/**
 * Drops files on the program.
 * @param {Page} page
 * @param {Record<string, string>} files The text of each.
 */
export function drop(page, files) {
  return page.locator(".app").evaluate((app, files) => {
    const dataTransfer = new DataTransfer();
    for (const [name, text] of Object.entries(files)) dataTransfer.items.add(new File([text], name));
    app.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
  }, files);
}

/**
 * Waits until the browser has stored a file with that text, in any database of the page's site.
 * @param {Page} page
 * @param {string} text
 */
export function stored(page, text, expected = true) {
  const search = async (/** @type {string} */ text) => {
    const outcome = (/** @type {IDBRequest} */ request) =>
      new Promise((resolve) => (request.onsuccess = () => resolve(request.result)));
    const values = [];
    for (const { name = "" } of await indexedDB.databases()) {
      const database = await outcome(indexedDB.open(name));
      for (const store of database.objectStoreNames)
        values.push(...(await outcome(database.transaction(store).objectStore(store).getAll())));
      database.close();
    }
    return values.flat().some((value) => value instanceof Uint8Array && new TextDecoder().decode(value) === text);
  };
  return eventually(() => page.evaluate(search, text), expected);
}

/**
 * Waits for the notice that has that text.
 * @param {Page} page
 * @param {string | RegExp} hasText
 */
export async function notice(page, hasText) {
  const found = page.getByRole("alert").filter({ hasText }).first();
  await found.waitFor();
  return found;
}

/**
 * The first row of the Files panel that is for that name, and has that button.
 * @param {Page} page
 * @param {string} name
 * @param {string} label
 */
export function fileButton(page, name, label) {
  return button(page.getByRole("listitem").filter({ hasText: new RegExp(`^${name}\\d`) }), label).first();
}

/**
 * Presses a button, and returns what that downloads.
 * @param {Locator} control
 * @param {{ delay?: number }} options
 */
export async function downloadBy(control, options = {}) {
  const [download] = await Promise.all([control.page().waitForEvent("download"), control.click(options)]);
  return { name: download.suggestedFilename(), bytes: readFileSync(await download.path()) };
}

/**
 * The text of a file, as its Download button gives it. Files must be open.
 * @param {Page} page
 * @param {string} name
 */
export async function textOf(page, name) {
  return String((await downloadBy(fileButton(page, name, "Download"))).bytes);
}

/**
 * Presses a button that asks for a file, and chooses that one.
 * @param {Locator} control
 * @param {string} file
 */
export async function choose(control, file) {
  const [chooser] = await Promise.all([control.page().waitForEvent("filechooser"), control.click()]);
  await chooser.setFiles(file);
}

/**
 * Whether the page would have the browser ask before it is left.
 * @param {Page} page
 */
export function asksBeforeLeaving(page) {
  return page.evaluate(() => !dispatchEvent(new Event("beforeunload", { cancelable: true })));
}

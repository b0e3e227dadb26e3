// Building pages with the real uxnc, and opening them in a headless Chromium.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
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
/** @import { Browser, BrowserContextOptions, FrameLocator, Locator, Page } from "playwright-core" */

export const UXNC = path.resolve(process.env["UXNC"] ?? "target/debug/uxnc");
export const METEORS = path.resolve(process.env["ROMS"] ?? "roms", "meteors.tal");
export const FOLDER = mkdtempSync(path.join(tmpdir(), "uxnc-page-"));
export const PHONE = { viewport: { width: 390, height: 664 }, deviceScaleFactor: 3, hasTouch: true, isMobile: true };
/** In milliseconds. The limit is only there to turn a hang into a failure. */
const PATIENCE = 30_000;

/** @type {Promise<Browser> | undefined} */
let browser;

after(async () => {
  await (await browser)?.close();
  rmSync(FOLDER, { recursive: true });
});

function launch() {
  const places = (process.env["PATH"] ?? "").split(path.delimiter).map((folder) => path.join(folder, "chromium"));
  const executablePath = process.env["CHROMIUM"] ?? places.find(existsSync);
  assert(executablePath, "chromium is not on the PATH: install it, or name it in CHROMIUM");
  const offline = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"];
  return chromium.launch({ executablePath, args: [...offline, "--no-first-run", "--disable-gpu"] });
}

/**
 * Saves a file in the tests' folder, and returns its path.
 * @param {string} name
 * @param {string | Uint8Array} contents
 */
export function write(name, contents) {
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
    execFileSync(UXNC, [input, "-o", file, ...flags], { cwd: FOLDER, stdio: "pipe" });
  }
  return pathToFileURL(file).href;
}

/**
 * Opens a page as a new user. The test fails if a script there throws.
 * @param {TestContext} test
 * @param {string} url
 * @param {BrowserContextOptions & { prepare?: (page: Page) => Promise<unknown> }} options
 */
export async function visit(test, url, { prepare, ...options } = {}) {
  const user = await (await (browser ??= launch())).newContext({ viewport: { width: 900, height: 640 }, ...options });
  user.setDefaultTimeout(PATIENCE);
  const page = await user.newPage();
  /** @type {Error[]} */
  const errors = [];
  page.on("pageerror", (error) => errors.push(error));
  test.after(async () => {
    await user.close();
    assert.deepEqual(errors, []);
  });
  await prepare?.(page);
  await page.goto(url);
  return page;
}

/**
 * Serves the tests' folder as a static host would, on an origin of its own, which it returns.
 * @param {TestContext} test
 * @param {string[]} requests Gets the path of each request.
 */
export async function host(test, requests = []) {
  const server = createServer(({ url = "" }, response) => {
    requests.push(url);
    const file = path.join(FOLDER, path.basename(url));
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

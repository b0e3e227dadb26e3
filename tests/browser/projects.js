// The page that `uxnc ship` makes of a project.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import path from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { PORTS } from "./programs.js";
import { UXNC, button, portsOf, visit, write } from "./rig.js";

/**
 * Ships a project that reports its ports, and returns the address of the unpacked page.
 * @param {string} name
 * @param {string} settings
 */
function ship(name, settings) {
  write(`${name}/main.tal`, PORTS);
  const cwd = path.dirname(write(`${name}/uxnc.toml`, `name = "${name}"\nmain = "main.tal"\n${settings}`));
  execFileSync(UXNC, ["ship", "web", "--runtime", "console"], { cwd, stdio: "pipe" });
  execFileSync("unzip", [`dist/${name}-web.zip`], { cwd, stdio: "pipe" });
  return pathToFileURL(path.join(cwd, "index.html")).href;
}

test("a shipped page has the project's title and keys, and none that quit or restart", async (t) => {
  const page = await visit(t, ship("keyed", 'title = "<Keyed>"\n[keys]\na = ["z", "page-up"]'));
  const expect = await portsOf(page);
  assert.equal(await page.title(), "<Keyed>");
  await page.keyboard.down("PageUp");
  for (const key of ["F3", "F4", "F5", "z"]) await page.keyboard.press(key);
  await page.keyboard.up("PageUp");
  await expect("c 01 00", "c 01 00", "c 01 7a", "c 00 00");
  await button(page, "Keys").click();
  assert(await page.getByText("z, page-up").isVisible());
  assert(!(await page.getByText("Print the stacks").isVisible()));
});

test("a page that is to start in full screen does at the first key", async (t) => {
  const page = await visit(t, ship("filling", "fullscreen = true"));
  await portsOf(page);
  await page.keyboard.press("q");
  await page.waitForFunction(() => document.fullscreenElement);
});

// Assets, saves, and files that come in and go out.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { NOTES, SHOUT } from "./programs.js";
import { build, button, enter, eventually, host, printed, visit, write } from "./rig.js";

/** @import { Page } from "playwright-core" */

function notesPage() {
  write("note", "embedded;");
  return build("notes.html", NOTES, "--embed", "note", "--save-dir", "my-notes");
}

/**
 * The bytes of all that the browser has stored for the notes.
 * @param {Page} page
 */
function storedSize(page) {
  return page.evaluate(async () => {
    const opening = indexedDB.open("uxnc/my-notes");
    await new Promise((resolve) => (opening.onsuccess = resolve));
    const reading = opening.result.transaction("files").objectStore("files").getAll();
    await new Promise((resolve) => (reading.onsuccess = resolve));
    opening.result.close();
    return reading.result.reduce((sum, [, bytes]) => sum + bytes.length, 0);
  });
}

/**
 * @param {Page} page
 * @param {string} file
 */
async function addFile(page, file) {
  const [chooser] = await Promise.all([page.waitForEvent("filechooser"), button(page, "Add a file…").click()]);
  await chooser.setFiles(file);
}

test("saves survive a reload, and can be taken out, deleted and brought back", async (t) => {
  const page = await visit(t, notesPage());
  await printed(page, "[embedded;]");
  await enter(page, "saved");
  await eventually(() => storedSize(page), 15);
  await page.reload();
  await printed(page, "[embedded;saved\n]");

  await button(page, "Files").click();
  const [download] = await Promise.all([page.waitForEvent("download"), button(page, "Download").click()]);
  assert.equal(readFileSync(await download.path(), "utf8"), "embedded;saved\n");
  await button(page, "Delete").click();
  await eventually(() => storedSize(page), 0);
  await button(page, "Restart").click();
  await printed(page, "[embedded;]");
  await button(page, "Undo").click();
  await button(page, "Restart").click();
  await printed(page, "[embedded;saved\n]");

  await addFile(page, write("note", "brought"));
  await page.getByText("Replaced note.").waitFor();
  await button(page, "Restart").click();
  // The program was told the name of the new file, and added that to it.
  await printed(page, "[broughtnote\n]");
});

test("a dropped file's name reaches the program, and Open starts it with that name", async (t) => {
  const page = await visit(t, build("shout.html", SHOUT));
  await page.locator("textarea:focus").waitFor();
  await page.locator("pre").evaluate((log) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File(["text"], "dropped.txt"));
    log.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
  });
  await printed(page, ">DROPPED.TXT\n");
  await enter(page, "x");
  await button(page, "Files").click();
  await button(page, "Open").click();
  await printed(page, ">DROPPED.TXT\n");
});

test("a storage that is full is reported, and the program goes on", async (t) => {
  notesPage();
  const origin = await host(t);
  let setQuota;
  const prepare = async (/** @type {Page} */ page) => {
    const session = await page.context().newCDPSession(page);
    setQuota = (quotaSize) => session.send("Storage.overrideQuotaForOrigin", { origin, quotaSize });
    await setQuota(500_000);
  };
  const page = await visit(t, `${origin}/notes.html`, { prepare });
  await printed(page, "[embedded;]");
  await button(page, "Files").click();
  await addFile(page, write("large", randomBytes(2_000_000)));
  await page.getByText("storage is full").waitFor();
  // The program added the file's name to its note, which is stored once there is room. Chromium goes on counting what
  // it failed to store, so deleting that does not make any.
  await setQuota(50_000_000);
  await page.getByRole("listitem").filter({ hasText: "large" }).getByText("Delete").click();
  await eventually(() => storedSize(page), "embedded;large\n".length);
});

test("in a frame on another origin, saves are kept if its sandbox allows, and otherwise that is reported", async (t) => {
  notesPage();
  const game = `${await host(t)}/notes.html`;
  const frame = (/** @type {string} */ id, /** @type {string} */ sandbox) =>
    `<iframe id="${id}" src="${game}" sandbox="${sandbox}" width="600" height="280"></iframe>`;
  write("shop.html", frame("open", "allow-scripts allow-same-origin") + frame("strict", "allow-scripts"));
  // On another site too, a private window such as this would store nothing.
  const page = await visit(t, `${await host(t)}/shop.html`);
  const [open, strict] = [page.frameLocator("#open"), page.frameLocator("#strict")];
  for (const place of [open, strict]) await printed(place, "[embedded;]");
  await enter(open, "kept");
  await enter(strict, "lost");
  await strict.getByText("does not let the page store anything").waitFor();
  await button(strict, "Restart").click();
  await printed(strict, "[embedded;lost\n]");
  await page.reload();
  await printed(open, "[embedded;kept\n]");
  await printed(strict, "[embedded;]");
});

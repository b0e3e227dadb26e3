// Files that the user brings in, takes out, deletes and gets back.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { TRASH_LIMIT, overTheLimit } from "../../runtime/web/page/saves/trash.js";
import { NOTES, PORTS, SHOUT, editor } from "./programs.js";
import * as rig from "./rig.js";

/** @import { Page } from "playwright-core" */

const { build, button, drop, enter, eventually, fileButton, notice, printed, stored, textOf, visit, write } = rig;

/**
 * Opens the program `editor`, drops those files on it, and opens Files.
 * @param {import("node:test").TestContext} t
 * @param {Record<string, string>} files
 */
async function withFiles(t, files) {
  const page = await visit(t, build("editor.html", editor()));
  await printed(page, "[]");
  await drop(page, files);
  for (const text of Object.values(files)) await stored(page, text);
  await button(page, "Files").click();
  return page;
}

/**
 * Presses Undo in a notice, and opens Files if that has closed it.
 * @param {Page} page
 * @param {string} text
 */
async function undo(page, text) {
  await button(await notice(page, text), "Undo").click();
  if (!(await page.locator(".panel").isVisible())) await button(page, "Files").click();
}

test("saves lie over the embedded files, and survive a reload", async (t) => {
  write("note", "embedded;");
  const page = await visit(t, build("notes.html", NOTES, "--embed", "note", "--save-dir", "my-notes"));
  await printed(page, "[embedded;]");
  await enter(page, "saved");
  await stored(page, "embedded;saved\n");
  await page.reload();
  await printed(page, "[embedded;saved\n]");
  await button(page, "Files").click();
  await fileButton(page, "note", "Delete").click();
  await button(page, "Restart").click();
  await printed(page, "[embedded;]");
});

test("a dropped file's name reaches the program, and Open starts it with that name", async (t) => {
  const page = await visit(t, build("shout.html", SHOUT));
  await page.locator("textarea:focus").waitFor();
  await drop(page, { "dropped.txt": "text", "other.txt": "" });
  await printed(page, ">DROPPED.TXT\nOTHER.TXT\n");
  await button(page, "Files").click();
  await fileButton(page, "other.txt", "Open").click();
  await printed(page, ">OTHER.TXT\n");
});

test("three files that are dropped over three others are all named, and all come back", async (t) => {
  const page = await withFiles(t, { x: "old x", y: "old y", z: "old z" });
  await drop(page, { x: "new x", y: "new y", z: "new z" });
  await undo(page, "Replaced x, y and z.");
  for (const name of "xyz") assert.equal(await textOf(page, name), `old ${name}`);
});

test("each deletion has its own Undo, and the trash outlives the page", async (t) => {
  const page = await withFiles(t, { x: "old x", y: "old y" });
  await fileButton(page, "x", "Delete").dblclick();
  await fileButton(page, "y", "Delete").click();
  await notice(page, "Deleted y.");
  await undo(page, "Deleted x.");
  assert.equal(await textOf(page, "x"), "old x");
  await stored(page, "old y", false);
  await page.reload();
  await button(page, "Files").click();
  await fileButton(page, "y", "Restore").click();
  assert.equal(await textOf(page, "y"), "old y");

  await fileButton(page, "y", "Delete").click();
  await button(page, "Empty").click();
  await button(page, "Empty the trash").click();
  await button(page, "Restore").waitFor({ state: "detached" });
});

test("an old Undo leaves newer work alone", async (t) => {
  const page = await withFiles(t, { note: "old" });
  await fileButton(page, "note", "Delete").click();
  await enter(page, "N");
  await stored(page, "N");
  await undo(page, "Deleted note.");
  assert.deepEqual([await textOf(page, "note"), await textOf(page, "note-2")], ["N", "old"]);
});

test("the trash keeps to its limits, and conflicts do not push out deletions", () => {
  const version = (/** @type {number} */ time, cause = "deleted", size = 1) =>
    /** @type {any} */ ({ path: "a", bytes: new Uint8Array(size), cause, time });
  const many = (/** @type {string} */ cause) => Array.from({ length: 300 }, (_, index) => version(-index, cause));
  assert.equal(overTheLimit(many("deleted")).length, 300 - TRASH_LIMIT.count);
  const deleted = version(-1000);
  assert(!overTheLimit([...many("conflict"), deleted]).includes(deleted));
  const huge = version(1, "deleted", TRASH_LIMIT.megabytes * 1e6 + 1);
  assert.equal(overTheLimit([huge, deleted]).length, 0, "the latest is kept whatever its size");
  assert.deepEqual(
    overTheLimit([version(2), huge, deleted]).map(({ time }) => time),
    [1],
  );
});

test("writes to a file that was deleted and brought back while it was open are kept", async (t) => {
  const page = await visit(t, build("bare-notes.html", NOTES));
  await enter(page, "one");
  await stored(page, "one\n");
  await button(page, "Files").click();
  await fileButton(page, "note", "Delete").click();
  await undo(page, "Deleted note.");
  await enter(page, "two");
  await stored(page, "one\ntwo\n");
});

test("a file that is named like a folder, saved or embedded, gets another name", async (t) => {
  write("levels/first", "");
  const page = await visit(t, build("slots.html", editor("", "slots/note"), "--embed", "levels"));
  await enter(page, "1");
  await stored(page, "1");
  await drop(page, { slots: "a file", levels: "another" });
  await stored(page, "a file");
  await page.reload();
  await printed(page, "[1]");
  await enter(page, "2");
  await stored(page, "2");
  await button(page, "Files").click();
  assert.deepEqual([await textOf(page, "slots-2"), await textOf(page, "levels-2")], ["a file", "another"]);
});

test("Open, Restart and leaving ask first if there may be unsaved work", async (t) => {
  const page = await visit(t, build("ports.html", PORTS));
  const expect = await rig.portsOf(page);
  await drop(page, { x: "" });
  await fileButton(page, "x", "Open").waitFor();
  assert(!(await rig.asksBeforeLeaving(page)));
  await page.keyboard.press("Escape");
  await page.keyboard.press("q");
  await expect("c 00 71");
  assert(await rig.asksBeforeLeaving(page));
  const attempts = [
    () => button(page, "Restart").click(),
    () => page.keyboard.press("F5"),
    () =>
      button(page, "Files")
        .click()
        .then(() => fileButton(page, "x", "Open").click()),
  ];
  for (const attempt of attempts) {
    await attempt();
    await button(page, "Cancel").click();
    await printed(page, "c 00 71\n");
  }
  await button(page, "Restart").click();
  await button(page, "Restart anyway").click();
  await printed(page, "");
  assert(!(await rig.asksBeforeLeaving(page)));
});

test("a file can be renamed, and its download keeps its name", async (t) => {
  const page = await withFiles(t, { "my note": "!", Makefile: "all:" });
  assert.equal((await rig.downloadBy(fileButton(page, "Makefile", "Download"))).name, "Makefile");
  const rename = async (/** @type {string} */ from, /** @type {string} */ to) => {
    await fileButton(page, from, "Rename").click();
    await page.keyboard.type(`${to}\n`);
  };
  await rename("my note", "note");
  await fileButton(page, "note", "Open").click();
  await printed(page, "[!]");
  await button(page, "Files").click();
  await rename("note", "Makefile");
  await undo(page, "Replaced Makefile.");
  assert.deepEqual([await textOf(page, "note"), await textOf(page, "Makefile")], ["!", "all:"]);
});

test("Download works while the program saves in every frame", async (t) => {
  const source = `
    |100 ;on-frame #20 DEO2 #0010 #22 DEO2 ;name #a8 DEO2 #0001 #aa DEO2 BRK
    @on-frame ;name #ae DEO2 BRK @name "log 00`;
  const page = await visit(t, build("logger.html", source));
  await button(page, "Files").click();
  const { bytes } = await rig.downloadBy(fileButton(page, "log", "Download"), { delay: 300 });
  assert.match(String(bytes), /^l+$/);
});

test("all the files go out and come back as one archive", async (t) => {
  const page = await withFiles(t, { note: "!", "é.txt": "text" });
  const { bytes } = await rig.downloadBy(button(page, "Export all"));
  const other = await withFiles(t, {});
  await rig.choose(button(other, "Import…"), write("all.zip", bytes));
  assert.equal(await textOf(other, "é.txt"), "text");
  await button(await notice(other, "Imported note and é.txt"), "Restart").click();
  await printed(other, "[!]");
});

test("an archive from another tool is read, and a bad one changes nothing", async (t) => {
  // Python's zipfile made it, with Deflate, a comment, and the names `a\b.txt`, `../up` and `__MACOSX/._up`.
  const archive = readFileSync(new URL("fixtures/foreign.zip", import.meta.url));
  const page = await withFiles(t, {});
  const damaged = Buffer.from(archive).fill(7, 40, 42);
  for (const [bytes, message] of [
    [damaged, "is damaged at a/b.txt"],
    [archive.subarray(0, 99), "is not a ZIP archive"],
  ]) {
    await rig.choose(button(page, "Import…"), write("bad.zip", bytes));
    await notice(page, `bad.zip ${message}`);
  }
  assert.equal(await page.getByRole("listitem").count(), 0);
  await rig.choose(button(page, "Import…"), write("good.zip", archive));
  await eventually(() => page.getByRole("listitem").count(), 2);
  assert.deepEqual([await textOf(page, "a/b.txt"), await textOf(page, "up")], ["ab".repeat(100), "up"]);
});

// Whose saves are whose, and that storage keeps them: across versions, tabs and failures.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { copyFileSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { NOTES, PRINT, editor } from "./programs.js";
import * as rig from "./rig.js";

/** @import { Page } from "playwright-core" */

const { build, button, enter, eventually, fileButton, host, newTab, notice, printed, stored, visit, write } = rig;

write("blank.html", "");

/**
 * Has the program `editor` save a sign, and waits until that is stored.
 * @param {Page} page
 * @param {string} sign
 */
async function save(page, sign) {
  await enter(page, sign);
  await stored(page, sign);
}

/**
 * Fills the site's storage with what pages of uxnc 0.1 left there. The fixture was read out of Chromium, after a
 * program called "Diary v1.0" had run with default options and with `--save-dir my-notes`.
 * @param {Page} page
 */
function storeFirstFormat(page) {
  const fill = async (/** @type {string} */ json) => {
    const databases = JSON.parse(json, (_, value) => (value.Uint8Array ? Uint8Array.from(value.Uint8Array) : value));
    for (const { name, version, store, records } of databases) {
      const opening = indexedDB.open(name, version);
      opening.onupgradeneeded = () => {
        const files = opening.result.createObjectStore(store);
        for (const { key, value } of records) files.put(value, key);
      };
      await new Promise((resolve) => (opening.onsuccess = resolve));
      opening.result.close();
    }
  };
  return page.evaluate(fill, readFileSync(new URL("fixtures/saves-0.1.json", import.meta.url), "utf8"));
}

test("two games from a main.tal, in two folders of one host, have their own saves", async (t) => {
  build("one/index.html", write("one/main.tal", editor()));
  build("two/index.html", write("two/main.tal", editor()));
  const origin = await host(t);
  const page = await visit(t, `${origin}/one/`);
  await save(page, "1");
  await page.goto(`${origin}/two/`);
  await printed(page, "[]");
  await save(page, "2");
  await page.goto(`${origin}/one/index.html?from=a-link`);
  await printed(page, "[1]");
});

test("two modules in one page have their own saves", async (t) => {
  build("one/main.mjs", write("one/main.tal", editor()));
  build("two/main.mjs", write("two/main.tal", editor()));
  write(
    "both.html",
    `<div id="one"></div><div id="two"></div><script type="module">
    for (const place of [one, two]) (await import("./" + place.id + "/main.mjs")).mount(place);</script>`,
  );
  const page = await visit(t, `${await host(t)}/both.html`);
  await enter(page.locator("#one"), "1");
  await stored(page, "1");
  await page.reload();
  await printed(page.locator("#one"), "[1]");
  await printed(page.locator("#two"), "[]");
});

test("saves outlive a new title, and at a new address they are offered", async (t) => {
  build("gems/index.html", editor("Gems v1.0"));
  const origin = await host(t);
  const page = await visit(t, `${origin}/gems/`);
  await save(page, "1");
  copyFileSync(new URL(build("gems-next.html", editor("Gems v1.1"))), `${rig.FOLDER}/gems/index.html`);
  await page.reload();
  await printed(page, "[1]");

  await page.goto(`${origin}/gems-next.html`);
  await printed(page, "[]");
  await button(await notice(page, "This site has saves of “Gems v1.1”"), "Copy here").click();
  await printed(page, "[1]");
});

test("with --save-dir, saves are there at any address", async (t) => {
  build("named-1.html", editor("First"), "--save-dir", "kept");
  build("named-2.html", editor("Second"), "--save-dir", "kept");
  const origin = await host(t);
  const page = await visit(t, `${origin}/named-1.html`);
  await save(page, "1");
  await page.goto(`${origin}/named-2.html`);
  await printed(page, "[1]");
});

test("the saves of uxnc 0.1 open whole, and are taken over only once", async (t) => {
  build("diary.html", editor("Diary v1.0"));
  build("diary-named.html", editor(), "--save-dir", "my-notes");
  build("diary-next.html", editor("Diary v2"));
  const origin = await host(t);
  const page = await visit(t, `${origin}/blank.html`);
  await storeFirstFormat(page);

  await page.goto(`${origin}/diary-next.html`);
  await button(await notice(page, "“Diary v1.0”"), "Copy here").click();
  await printed(page, "[old;]");

  for (const [name, sign] of [
    ["diary", "1"],
    ["diary-named", "2"],
  ]) {
    await page.goto(`${origin}/${name}.html`);
    await printed(page, "[old;]");
    await save(page, sign);
    await page.reload();
    await printed(page, `[${sign}]`);
    await button(page, "Files").click();
    assert.deepEqual([await rig.textOf(page, ".theme"), await rig.textOf(page, "empty")], ["o", ""]);
    const { bytes } = await rig.downloadBy(fileButton(page, "slots/1/état.bin", "Download"));
    assert.deepEqual([...bytes], [0, 255, 128]);
    assert((await rig.downloadBy(button(page, "Export all"))).bytes.includes("albums/"), "the empty folder is kept");
  }
});

test("a second tab reads what the first has saved", async (t) => {
  build("editor.html", editor());
  const first = await visit(t, `${await host(t)}/editor.html`);
  const second = await newTab(first);
  await printed(second, "[]");
  await save(first, "1");
  await eventually(() => enter(second, "?").then(() => second.locator("pre").textContent()), /\[1\]/);
  await save(second, "2");
  assert.equal(await second.getByRole("alert").count(), 0);
});

for (const isDeaf of [false, true]) {
  test(`a save over another tab's keeps both${isDeaf ? ", even if the tabs cannot talk" : ""}`, async (t) => {
    build("editor.html", editor());
    const deafen = () => {
      BroadcastChannel.prototype.postMessage = () => {};
      for (const type of ["focus", "visibilitychange"])
        addEventListener(type, (event) => event.stopImmediatePropagation(), true);
    };
    const prepare = async (/** @type {Page} */ page) => isDeaf && page.context().addInitScript(deafen);
    const first = await visit(t, `${await host(t)}/editor.html`, { prepare });
    const second = await newTab(first);
    await printed(second, "[]");
    await save(first, "1");
    await save(second, "2");
    await button(await notice(second, "two versions of note"), "Files").click();
    await fileButton(second, "note", "Restore").click();
    assert.deepEqual([await rig.textOf(second, "note"), await rig.textOf(second, "note-2")], ["2", "1"]);
  });
}

test("a file that is written before an endless loop is there after Stop", async (t) => {
  // The second saves a byte at a time, for longer than each write can be sent, and the third prints nothing.
  const programs = [
    [1, ";saved print"],
    [0x4000, ";saved print"],
    [1, "#2018 DEO ;name #ae DEO2"],
  ];
  for (const [index, [count, ending]] of programs.entries()) {
    const source = `
      |100 ;name #a8 DEO2 #0001 #aa DEO2 #${count.toString(16).padStart(4, "0")}
      @write ;name #ae DEO2 #0001 SUB2 ORAk ?write ${ending} @spin !spin
      ${PRINT} @name "note 00 @saved "saved 0a 00`;
    const page = await visit(t, build(`saves-and-loops-${index}.html`, source));
    if (index < 2) await printed(page, "saved\n");
    else await page.getByText("Busy").waitFor();
    await button(page, "Stop").click();
    await stored(page, "n".repeat(index < 2 ? Number(count) : 2));
  }
});

test("a stop in the middle of a save keeps the whole version in the trash", async (t) => {
  // It saves "note" at the start, and at the first input it saves "n" over that and hangs.
  const source = `
    |100 ;name #a8 DEO2 #0004 #aa DEO2 ;name #ae DEO2 ;on-console #10 DEO2 BRK
    @on-console ;name #a8 DEO2 #0001 #aa DEO2 ;name #ae DEO2 #2118 DEO @spin !spin @name "note 00`;
  const page = await visit(t, build("half-saves.html", source));
  await enter(page, "go");
  await printed(page, "go\n!");
  await button(page, "Stop").click();
  await button(page, "Files").click();
  await fileButton(page, "note", "Restore").click();
  assert.deepEqual([await rig.textOf(page, "note"), await rig.textOf(page, "note-2")], ["n", "note"]);
});

test("a database that the browser closes or erases is opened again", async (t) => {
  build("editor.html", editor());
  const keepConnections = () => {
    const { transaction } = IDBDatabase.prototype;
    IDBDatabase.prototype.transaction = function (...args) {
      addEventListener("shut", () => this.close());
      return transaction.apply(this, args);
    };
  };
  const origin = await host(t);
  const page = await visit(t, `${origin}/editor.html`, { prepare: (page) => page.addInitScript(keepConnections) });
  await save(page, "1");
  await page.evaluate(() => dispatchEvent(new Event("shut")));
  await save(page, "2");

  await rig.drop(page, { other: "kept" });
  await stored(page, "kept");
  const session = await page.context().newCDPSession(page);
  await session.send("Storage.clearDataForOrigin", { origin, storageTypes: "indexeddb" });
  await save(page, "3");
  await stored(page, "kept");
});

test("when storage is full, unsaved files stay marked, leaving asks, and small saves go on", async (t) => {
  build("editor.html", editor());
  const origin = await host(t);
  const page = await visit(t, `${origin}/blank.html`);
  const session = await page.context().newCDPSession(page);
  const setQuota = (/** @type {number} */ quotaSize) =>
    session.send("Storage.overrideQuotaForOrigin", { origin, quotaSize });
  await setQuota(500_000);
  await page.goto(`${origin}/editor.html`);
  await button(page, "Files").click();
  await rig.choose(button(page, "Add a file…"), write("large", randomBytes(2_000_000)));
  await button(await notice(page, "storage is full"), "Close").click();
  await save(page, "1");
  assert(await rig.asksBeforeLeaving(page));
  await page.locator(".icon.alarm").click();
  await page.getByText("2.0 MB, not saved").waitFor();

  await rig.choose(button(page, "Add a file…"), write("larger", randomBytes(3_000_000)));
  await button(await notice(page, "large and larger"), "Files").click();
  await page.getByText("3.0 MB, not saved").waitFor();
  await fileButton(page, "larger", "Delete").click();

  await setQuota(500_000_000);
  await page.getByText("2.0 MB", { exact: true }).waitFor();
  await eventually(() => rig.asksBeforeLeaving(page), false);
});

test("the first save asks the browser to keep the site's storage", async (t) => {
  build("editor.html", editor());
  const watch = () => (navigator.storage.persist = async () => Boolean((document.title = "asked")));
  const page = await visit(t, `${await host(t)}/editor.html`, { prepare: (page) => page.addInitScript(watch) });
  await printed(page, "[]");
  assert.equal(await page.title(), "editor");
  await save(page, "1");
  assert.equal(await page.title(), "asked");
});

test("in a frame on another origin, saves are kept if its sandbox allows, or else that is reported", async (t) => {
  write("note", "embedded;");
  build("notes.html", NOTES, "--embed", "note", "--save-dir", "my-notes");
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
  await stored(page.frame({ url: game }) ?? page, "embedded;kept\n");
  await page.reload();
  await printed(open, "[embedded;kept\n]");
  await printed(strict, "[embedded;]");
});

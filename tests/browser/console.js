// The terminal, long vectors, and text that must stay text.

import assert from "node:assert/strict";
import { test } from "node:test";
import { SCROLLBACK } from "../../runtime/web/page/protocol.js";
import { SHOUT } from "./programs.js";
import { build, button, eventually, printed, visit } from "./rig.js";

test("a console program is typed into, ends, and starts again", async (t) => {
  const page = await visit(t, build("shout.html", SHOUT));
  await page.locator("textarea:focus").waitFor();
  await page.keyboard.type("hellp");
  await page.keyboard.press("Backspace");
  await page.keyboard.type("o é\n");
  await printed(page, ">hello é\nHELLO é\n");
  await page.keyboard.press("Control+d");
  await page.getByText("Ended with status 7").waitFor();
  await button(page, "Restart").click();
  await printed(page, ">");
  await page.locator("textarea:focus").waitFor();
});

test("what comes from the ROM or its output stays text", async (t) => {
  const [title, description] = ["</script><b>", `"><b><!--<script>&amp;{title}</title>`];
  const source = `
    |100 ;meta #06 DEO2 #01 #2e DEO
      ;text &print LDAk DUP ?{ BRK } #18 DEO INC2 !&print
    @meta 00 "${title} 0a "${description} 00 00
    @text 1b "[1m "<b>bold</b> 1b "[0m 07 00`;
  const page = await visit(t, build("markup.html", source));
  await printed(page, "<b>bold</b>");
  await button(page, "Keys").click();
  assert.equal(await page.title(), title);
  assert.equal(await page.locator(".title").innerText(), title);
  assert.equal(await page.locator(".description").innerText(), description);
  assert.equal(await page.locator("meta[name=description]").getAttribute("content"), description);
  assert.equal(await page.locator("b").count(), 0);
});

test("an endless vector shows its output, and can be stopped", async (t) => {
  const page = await visit(t, build("stuck.html", "|100 #6118 DEO #0a18 DEO @spin !spin"));
  await printed(page, "a\n");
  await button(page, "Stop").click();
  await page.getByText("Stopped").waitFor();
  await eventually(() => page.workers().length, 0);
});

test("endless output leaves the page answering, and only its end is kept", async (t) => {
  const page = await visit(t, build("flood.html", "|100 @line #00 &sign #7818 DEO INC DUP ?&sign POP #0a18 DEO !line"));
  await eventually(() => page.locator("pre").evaluate((log) => log.textContent?.length), SCROLLBACK);
  await button(page, "Stop").click();
  await page.getByText("Stopped").waitFor();
});

test("a browser that lacks a feature gets a sentence", async (t) => {
  const url = build("shout.html", SHOUT);
  const remove = (/** @type {string} */ name) => Reflect.deleteProperty(globalThis, name);
  const old = await visit(t, url, { prepare: (page) => page.addInitScript(remove, "WebAssembly") });
  await old.getByText("This browser lacks WebAssembly").waitFor();
  const scriptless = await visit(t, url, { javaScriptEnabled: false });
  await scriptless.getByText("shout needs JavaScript").waitFor();
});

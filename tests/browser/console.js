// The terminal, long vectors, and text that must stay text.

import assert from "node:assert/strict";
import { test } from "node:test";
import { SCROLLBACK } from "../../runtime/web/page/protocol.js";
import { PRINT, SHOUT } from "./programs.js";
import { build, button, drop, enter, eventually, printed, visit } from "./rig.js";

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

test("a browser that lacks a feature gets a sentence", async (t) => {
  const url = build("shout.html", SHOUT);
  const remove = (/** @type {string} */ name) => Reflect.deleteProperty(globalThis, name);
  const old = await visit(t, url, { prepare: (page) => page.addInitScript(remove, "WebAssembly") });
  await old.getByText("This browser lacks WebAssembly").waitFor();
  const scriptless = await visit(t, url, { javaScriptEnabled: false });
  await scriptless.getByText("shout needs JavaScript").waitFor();
});

test("a terminal has a field for the arguments, which a dropped file fills in", async (t) => {
  // As an assembler does, it ends at once if it has no arguments.
  const source = `
    |100 #17 DEI ?{ ;usage print #81 #0f DEO BRK } ;on-console #10 DEO2 BRK
    @on-console #12 DEI #18 DEO #17 DEI #04 EQU #70 SFT #0f DEO BRK ${PRINT} @usage "usage 00`;
  const page = await visit(t, build("tool.html", source));
  await printed(page, "usage");
  await drop(page, { "my game.tal": "" });
  await eventually(() => page.getByLabel("Arguments").inputValue(), '"my game.tal" ');
  await page.keyboard.press("End");
  await page.keyboard.type("out.rom\n");
  await printed(page, "my game.tal\nout.rom\n");
});

test("all that is printed before an endless loop is shown", async (t) => {
  for (const [count, hex] of [
    [300, "012c"],
    [10_000, "2710"],
  ]) {
    const source = `
      |100 #${hex} @line #7818 DEO #0a18 DEO #0001 SUB2 ORAk ?line
      ;last print @spin !spin ${PRINT} @last "end 0a 00`;
    const page = await visit(t, build(`lines-${count}.html`, source));
    await printed(page, count === 300 ? `${"x\n".repeat(300)}end\n` : /x\nend\n$/);
    await page.close();
  }
  const page = await visit(t, build("working.html", `|100 ;text print @spin !spin ${PRINT} @text "wait... 00`));
  await printed(page, "wait...");
  await page.close();
});

test("endless output leaves the page answering, and Stop or Ctrl+C ends it", async (t) => {
  const page = await visit(t, build("flood.html", "|100 @line #00 &sign #7818 DEO INC DUP ?&sign POP #0a18 DEO !line"));
  const length = () => page.locator("pre").evaluate((log) => log.textContent.length);
  await eventually(async () => (await length()) >= SCROLLBACK);
  assert((await length()) < 1.02 * SCROLLBACK);
  await page.keyboard.press("Control+c");
  await page.getByText("Stopped").waitFor();
  await button(page, "Restart").click();
  assert(await button(page, "Stop").isVisible(), "Stop does not wait for the program to count as busy");
  await button(page, "Stop").click();
  await page.getByText("Stopped").waitFor();
});

test("a flood of changing streams or colours makes few elements", async (t) => {
  const page = await visit(t, build("stripes.html", "|100 #ffff @next #7818 DEO #7919 DEO #0001 SUB2 ORAk ?next BRK"));
  await page.getByText("Ended").waitFor();
  await printed(page, /xy$/);
  assert((await page.locator("pre *").count()) < 5000);
});

test("pasted lines are run, and the end of the input ends the program", async (t) => {
  const page = await visit(t, build("echo.html", "|100 ;on-console #10 DEO2 BRK @on-console #12 DEI #18 DEO BRK"));
  await page.getByLabel("Input", { exact: true }).click();
  await page.keyboard.insertText("a\nb\nc\nd");
  await printed(page, "a\nb\nc\na\nb\nc\n");
  assert.equal(await page.getByLabel("Input", { exact: true }).inputValue(), "d");
  await button(page, "End input").click();
  await page.getByText("Ended", { exact: true }).waitFor();
});

test("the Enter that confirms an input method does not send the line", async (t) => {
  const page = await visit(t, build("shout.html", SHOUT));
  const input = page.getByLabel("Input", { exact: true });
  await input.fill("half");
  await input.dispatchEvent("keydown", { key: "Enter", keyCode: 229 });
  await enter(page, "whole");
  await printed(page, ">whole\nWHOLE\n");
});

test("controls and escape sequences act as in a terminal", async (t) => {
  const text = [
    "gone\x1b[2J\x1b[H10%\r99%\n",
    "ab\bc\tx\n",
    "\x1b]0;title\x07\x1b(B\x1b[?25l\x1b[1;38;2;1;2;3mblue\x1b[0m\n",
    "long line\r\x1b[Kold\nlast\x1b[A\rnew",
  ];
  const bytes = Buffer.from(text.join("")).toString("hex").replace(/../g, "$& ");
  const page = await visit(t, build("controls.html", `|100 ;text print BRK ${PRINT} @text ${bytes} 00`));
  await printed(page, "99%\nac      x\nblue\nnew\nlast");
  const style = await page.getByText("blue").evaluate((span) => [span.style.color, span.style.fontWeight]);
  assert.deepEqual(style, ["rgb(1, 2, 3)", "bold"]);
});

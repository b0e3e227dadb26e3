// The screen, the controls and sound.

import assert from "node:assert/strict";
import { statSync } from "node:fs";
import { test } from "node:test";
import { playMeteors } from "./meteors.js";
import { PORTS } from "./programs.js";
import { METEORS, boxOf, build, button, eventually, host, placeOn, portsOf, visit, write } from "./rig.js";

test("Meteors is played by keyboard, with sound from the first key", async (t) => {
  const url = build("meteors.html", METEORS);
  const countSound = () => {
    const start = AudioBufferSourceNode.prototype.start;
    AudioBufferSourceNode.prototype.start = function (time = 0) {
      if (this.buffer?.getChannelData(0).some((value) => value !== 0)) document.body.dataset["sound"] = "heard";
      start.call(this, time);
    };
  };
  const page = await visit(t, url, { prepare: (page) => page.addInitScript(countSound) });
  await playMeteors(page, {
    start: () => page.keyboard.press("Home"),
    turnAndFire: () => Promise.all([page.keyboard.down("ArrowLeft"), page.keyboard.down("ControlLeft")]),
  });
  await page.locator("body[data-sound]").waitFor();
  assert.equal(await page.title(), "Meteors");
  assert(await page.getByText("HomeStart").isVisible());
  assert(!(await button(page, "start").isVisible()), "a desktop has no pad");
  const iconWidth = await page.locator("link").evaluate(async (/** @type {HTMLLinkElement} */ { href }) => {
    return (await createImageBitmap(await (await fetch(href)).blob())).width;
  });
  assert.equal(iconWidth, 96);
});

test("Meteors is a page of under 200 KB", () => {
  const { size } = statSync(new URL(build("meteors.html", METEORS)));
  assert(size < 200_000, `${size} bytes`);
});

test("keys reach the Controller as they do in a window", async (t) => {
  const page = await visit(t, build("ports.html", PORTS));
  const expect = await portsOf(page);
  /** @type {[string, ...string[]][]} */
  const strokes = [
    ["q", "c 00 71"],
    ["Home", "c 08 00", "c 00 00"],
    ["ArrowRight", "c 80 00", "c 00 00"],
    ["Tab", "c 00 09"],
    ["Delete", "c 00 7f"],
    ["ShiftLeft+KeyQ", "c 04 00", "c 04 51", "c 00 00"],
    ["ControlLeft+KeyV", "c 01 00", "c 01 76", "c 00 00"],
    ["ControlRight+KeyS", "c 00 73"],
    ["AltLeft+ShiftRight+Digit1", "c 02 00", "c 02 31", "c 00 00"],
  ];
  for (const [keys, ...lines] of strokes) {
    await page.keyboard.press(keys);
    await expect(...lines);
  }
  await page.keyboard.insertText("é");
  await expect("c 00 c3", "c 00 a9");
  await page.locator(".typing").dispatchEvent("keydown", { key: "ы", code: "KeyS", ctrlKey: true });
  await expect("c 00 73");

  await page.keyboard.down("ShiftLeft");
  await page.locator(".typing").evaluate((field) => {
    const clipboardData = new DataTransfer();
    clipboardData.setData("text/plain", "a\r\n\bb");
    field.dispatchEvent(new ClipboardEvent("paste", { clipboardData }));
  });
  await expect("c 04 00", "c 00 00", "c 00 61", "c 00 0d", "c 00 62");
  await page.keyboard.up("ShiftLeft");
  // A key that is held as the focus leaves would otherwise stay down for ever.
  await page.keyboard.down("ArrowUp");
  await page.keyboard.press("F10");
  await expect("c 10 00", "c 00 00");
});

test("F10 and Pause stop frames and presses, and Shift+F10 mutes", async (t) => {
  const ticking = PORTS.replace("|100", "|100 ;tick #20 DEO2") + " @tick #0a19 DEO BRK";
  build("ticking.mjs", ticking);
  write(
    "ticking.html",
    `<div></div><script type="module">import { mount } from "./ticking.mjs";
    const heard = (globalThis.heard = { frames: 0, text: "" });
    const onOutput = (text, isError) => (isError ? (heard.frames += text.length) : (heard.text += text));
    mount(document.querySelector("div"), { focus: true, onOutput });</script>`,
  );
  const page = await visit(t, `${await host(t)}/ticking.html`);
  /** @type {() => Promise<{ frames: number, text: string }>} */
  const heard = () => page.evaluate(() => Reflect.get(globalThis, "heard"));
  const runsOn = async () => {
    const { frames } = await heard();
    await eventually(async () => (await heard()).frames > frames + 20, true);
  };
  await page.locator("canvas").waitFor();
  let expected = "";
  for (const [pause, resume] of /** @type {const} */ ([
    ["Pause", "Pause"],
    ["F10", "F10"],
    ["Pause", "Escape"],
  ])) {
    await runsOn();
    await page.keyboard.down("ArrowUp");
    await page.keyboard.press(pause);
    await page.getByText("Paused").waitFor();
    assert.equal(await page.getByText("Other keys").isVisible(), pause === "F10");
    await page.keyboard.press("q");
    // The worker answers in order, so no earlier frame is still to come once the release has been heard.
    await page.keyboard.up("ArrowUp");
    await eventually(async () => (await heard()).text, (expected += "c 10 00\nc 00 00\n"));
    const { frames } = await heard();
    await page.waitForTimeout(300);
    assert.equal((await heard()).frames, frames);
    await page.keyboard.press(resume);
  }
  await runsOn();
  assert(!(await page.getByText("Paused").isVisible()));
  await page.keyboard.press("Shift+F10");
  await page.locator("button.off").waitFor();
  await runsOn();
});

test("the mouse, its wheel and gamepads reach the program", async (t) => {
  const page = await visit(t, build("ports.html", PORTS));
  const expect = await portsOf(page);
  const { x, y } = await placeOn(page.locator("canvas"), 0.165, 0.65);
  await page.mouse.click(x, y, { button: "right" });
  await page.mouse.wheel(0, 120);
  await expect("m 10 20 00 00", "m 10 20 02 00", "m 10 20 00 00", "m 10 20 00 01");
  // A click in the margin is not the program's.
  await page.mouse.click(899, 1);
  await page.mouse.move(0, 1);
  await expect("m 63 00 00 00", "m 00 00 00 00");

  await page.evaluate(() => {
    const pad = (/** @type {string} */ mapping, /** @type {number} */ held, /** @type {number[]} */ axes) => {
      return { mapping, axes, buttons: Array.from({ length: 16 }, (_, index) => ({ pressed: index === held })) };
    };
    Reflect.set(navigator, "getGamepads", () => [pad("standard", 9, [-1, 0.05]), null, pad("", 5, [0, 0, -1])]);
    dispatchEvent(new Event("gamepadconnected"));
  });
  await expect("c 4a 00");
  await page.evaluate(() => Reflect.set(navigator, "getGamepads", () => []));
  await expect("c 00 00");
});

test("the screen has a whole zoom, in the monitor's pixels, that follows the page and the program", async (t) => {
  const source = "|100 #0064 #22 DEO2 #0032 #24 DEO2 ;widen #80 DEO2 BRK @widen #00c8 #22 DEO2 BRK";
  const page = await visit(t, build("widens.html", source), { deviceScaleFactor: 1.25 });
  const size = async () => {
    const box = await page.locator("canvas").boundingBox();
    return box && [box.width, box.height].map((length) => Math.round(length * 1.25));
  };
  await eventually(size, [1100, 550]);
  await page.setViewportSize({ width: 600, height: 640 });
  await eventually(size, [700, 350]);
  await page.keyboard.press("w");
  await eventually(size, [600, 150]);
  await page.keyboard.press("F1");
  await eventually(size, [200, 50]);
  await button(page, "Full screen").click();
  await page.locator(".app:fullscreen").waitFor();
});

test("a mount made under a CSS transform takes its true size", async (t) => {
  build("ports.mjs", PORTS);
  write(
    "growing.html",
    `<!doctype html><div id="game" style="width: 400px; transform: scale(0.3)"></div>
    <script type="module">import { mount } from "./ports.mjs"; mount(game);</script>`,
  );
  const page = await visit(t, `${await host(t)}/growing.html`);
  await page.locator("canvas").waitFor();
  await page.locator("#game").evaluate((game) => (game.style.transform = ""));
  assert.equal((await boxOf(page.locator("canvas"))).width, 400);
});

test("sound can be muted before it starts, and plays on a silenced iPhone", async (t) => {
  // It plays a note for each key, and then prints the key.
  const source = `
    |100 ;on-key #80 DEO2 ;wave #3c DEO2 #0002 #3a DEO2 #ff #3e DEO #0110 #38 DEO2 BRK
    @on-key #3c #3f DEO #83 DEI #18 DEO BRK @wave 00 ff`;
  const pretend = () => {
    Reflect.set(navigator, "audioSession", { type: "auto" });
    AudioBufferSourceNode.prototype.start = () => (document.body.dataset["sound"] = "heard");
  };
  const page = await visit(t, build("beep.html", source), { prepare: (page) => page.addInitScript(pretend) });
  const heard = () =>
    page.evaluate(() => [document.body.dataset["sound"], Reflect.get(navigator, "audioSession").type]);
  const play = () => page.keyboard.press("a").then(heard);
  await button(page, "Sound").click();
  for (let note = 0; note < 20; note++) assert.deepEqual(await play(), [undefined, "auto"]);
  await button(page, "Sound").click();
  await eventually(play, ["heard", "playback"]);
});

// The screen, the controls and sound.

import assert from "node:assert/strict";
import { statSync } from "node:fs";
import { test } from "node:test";
import { PORTS } from "./programs.js";
import { METEORS, PHONE, build, button, eventually, printed, visit } from "./rig.js";

/** @import { Locator, Page } from "playwright-core" */

/**
 * How many pixels of a part of the screen have Meteors' white.
 * @param {Page} page
 * @param {[x: number, y: number, width: number, height: number]} area
 */
function whiteIn(page, area) {
  return page.locator("canvas").evaluate((/** @type {HTMLCanvasElement} */ canvas, area) => {
    const pixels = new Uint32Array(canvas.getContext("2d")?.getImageData(...area).data.buffer ?? new ArrayBuffer(0));
    return pixels.filter((pixel) => pixel === 0xffddeeff).length;
  }, area);
}

/**
 * Starts a game, and then turns and fires until the score has more than its one digit.
 * @param {Page} page
 * @param {{ start(): Promise<unknown>, turnAndFire(): Promise<unknown> }} player
 */
async function playMeteors(page, player) {
  const showsTitle = async () => (await whiteIn(page, [80, 72, 224, 32])) > 1000;
  await eventually(showsTitle);
  const score = () => whiteIn(page, [64, 8, 8, 8]);
  assert.equal(await score(), 0);
  await player.start();
  await eventually(showsTitle, false);
  await player.turnAndFire();
  await eventually(async () => (await score()) > 8);
}

/**
 * A place on an element, as shares of its width and height.
 * @param {Locator} locator
 */
async function placeOn(locator, across = 0.5, down = 0.5) {
  await locator.waitFor();
  const box = await locator.boundingBox();
  assert(box);
  return { x: box.x + box.width * across, y: box.y + box.height * down };
}

/**
 * Returns a function that puts fingers on those places, or lifts them all if there are none.
 * @param {Page} page
 */
async function hand(page) {
  const session = await page.context().newCDPSession(page);
  return (/** @type {{ x: number, y: number }[]} */ ...places) => {
    const touchPoints = places.map((place, id) => ({ ...place, id }));
    return session.send("Input.dispatchTouchEvent", { type: places.length ? "touchStart" : "touchEnd", touchPoints });
  };
}

/**
 * Returns a function that waits for the next lines of the program `PORTS`.
 * @param {Page} page
 */
async function portsOf(page) {
  await page.locator("canvas").waitFor();
  let all = "";
  return (/** @type {string[]} */ ...lines) => printed(page, (all += `${lines.join("\n")}\n`));
}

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

test("Meteors is played by touch, with two fingers at once", async (t) => {
  const page = await visit(t, build("meteors.html", METEORS), PHONE);
  const touch = await hand(page);
  await playMeteors(page, {
    start: () => button(page, "start").tap(),
    turnAndFire: async () => touch(await placeOn(button(page, "left")), await placeOn(button(page, "a"))),
  });
  assert.deepEqual(await page.locator(".held").evaluateAll((all) => all.map((key) => key.ariaLabel)), ["left", "a"]);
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
  // A key that is held as the focus leaves would otherwise stay down for ever.
  await page.keyboard.down("ArrowUp");
  await page.keyboard.press("F10");
  await expect("c 10 00", "c 00 00");
});

test("the mouse, its wheel and gamepads reach the program", async (t) => {
  const page = await visit(t, build("ports.html", PORTS));
  const expect = await portsOf(page);
  const { x, y } = await placeOn(page.locator("canvas"), 0.165, 0.65);
  await page.mouse.click(x, y, { button: "right" });
  await page.mouse.wheel(0, 120);
  await expect("m 10 20 00 00", "m 10 20 02 00", "m 10 20 00 00", "m 10 20 00 01");
  await page.mouse.move(899, 1);
  await expect("m 63 00 00 00");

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

test("a finger is the mouse, and the pad has diagonals", async (t) => {
  const page = await visit(t, build("ports.html", PORTS), PHONE);
  const [expect, touch] = [await portsOf(page), await hand(page)];
  await touch(await placeOn(page.locator("canvas"), 0.165, 0.65));
  await touch();
  await expect("m 10 20 00 00", "m 10 20 01 00", "m 10 20 00 00");
  await touch(await placeOn(page.locator(".cross"), 0.8, 0.2));
  await touch();
  await expect("c 90 00", "c 00 00");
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

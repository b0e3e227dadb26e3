// Small screens and fingers.

import assert from "node:assert/strict";
import { test } from "node:test";
import { playMeteors } from "./meteors.js";
import { PORTS, blankScreen } from "./programs.js";
import { METEORS, PHONE, boxOf, build, button, eventually, host, placeOn, portsOf, visit, write } from "./rig.js";

/** @import { Page } from "playwright-core" */

/**
 * Returns a function that puts fingers on those places, moves them there, or lifts them all if there are none.
 * @param {Page} page
 */
async function hand(page) {
  const session = await page.context().newCDPSession(page);
  let count = 0;
  return (/** @type {{ x: number, y: number }[]} */ ...places) => {
    const type = places.length === count ? "touchMove" : places.length ? "touchStart" : "touchEnd";
    count = places.length;
    return session.send("Input.dispatchTouchEvent", {
      type,
      touchPoints: places.map((place, id) => ({ ...place, id })),
    });
  };
}

/**
 * Waits until the picture is at least so many CSS pixels wide.
 * @param {Page} page
 * @param {number} least
 */
function widthReaches(page, least) {
  return eventually(async () => Math.min((await boxOf(page.locator("canvas"))).width, least), least);
}

test("Meteors says how to play by touch, starts at a tap, and takes two fingers at once", async (t) => {
  const page = await visit(t, build("meteors.html", METEORS), PHONE);
  await page.getByText("Play with the pad. A tap on the picture is A.").waitFor();
  await button(page, "Keys").tap();
  await page.getByRole("heading", { name: "Touch" }).waitFor();
  assert(!(await page.getByText("Print the stacks").isVisible()));
  await button(page, "Keys").tap();
  const touch = await hand(page);
  await playMeteors(page, {
    start: () => page.locator("canvas").tap(),
    turnAndFire: async () => touch(await placeOn(button(page, "left")), await placeOn(button(page, "a"))),
  });
  assert.deepEqual(await page.locator(".held").evaluateAll((all) => all.map((key) => key.ariaLabel)), ["left", "a"]);
});

test("on a small phone the picture is near the full width, at a fractional zoom", async (t) => {
  const page = await visit(t, build("meteors.html", METEORS), { ...PHONE, deviceScaleFactor: 2 });
  for (const [width, height, least] of [
    [375, 553, 370],
    [360, 680, 355],
    [680, 320, 380],
    [553, 335, 380],
  ]) {
    await page.setViewportSize({ width, height });
    await widthReaches(page, least);
    assert(await button(page, "a").isVisible());
  }
  await page.setViewportSize({ width: 375, height: 553 });
  const drawn = (/** @type {HTMLCanvasElement} */ canvas) => [canvas.width, canvas.style.imageRendering];
  await eventually(() => page.locator("canvas").evaluate(drawn), [768, "auto"]);
});

test("the picture keeps its width when the keyboard opens", async (t) => {
  const viewport = { width: 375, height: 553 };
  const page = await visit(t, build("wide.html", blankScreen(720, 480)), { ...PHONE, viewport });
  await widthReaches(page, 355);
  await button(page, "Keyboard").tap();
  await page.setViewportSize({ width: 375, height: 280 });
  await eventually(async () => (await boxOf(button(page, "a"))).y < 280);
  await widthReaches(page, 355);
  // The pad is still there, for the arrows and Ctrl.
  await eventually(async () => (await boxOf(button(page, "a"))).y >= (await boxOf(page.locator(".stage"))).height);
  const { x, width } = await boxOf(button(page, "a"));
  assert(x + width <= 375);
  // The user closes the keyboard with the phone's own button.
  await page.setViewportSize(viewport);
  await eventually(() => button(page, "Keyboard").getAttribute("aria-pressed"), "false");
});

test("a mount of 400 pixels on a tablet keeps its width", async (t) => {
  build("wide.mjs", blankScreen(400, 300));
  const viewport = { width: 1024, height: 700 };
  for (const height of ["auto", "400px"]) {
    write(
      "tablet.html",
      `<!doctype html><meta name="viewport" content="width=device-width">
      <div id="game" style="width: 400px; height: ${height}"></div>
      <script type="module">import { mount } from "./wide.mjs"; mount(game);</script>`,
    );
    const page = await visit(t, `${await host(t)}/tablet.html`, { ...PHONE, viewport });
    await button(page, "a").waitFor();
    await widthReaches(page, 400);
  }
});

test("a finger is the mouse, with a way to its other buttons and its wheel, and the pad has diagonals", async (t) => {
  const page = await visit(t, build("ports.html", PORTS), PHONE);
  const [expect, touch] = [await portsOf(page), await hand(page)];
  const tap = async () => touch(await placeOn(page.locator("canvas"), 0.165, 0.65)).then(() => touch());
  await tap();
  await expect("m 10 20 00 00", "m 10 20 01 00", "m 10 20 00 00");
  await touch(await placeOn(page.locator(".cross"), 0.8, 0.2));
  await touch();
  await expect("c 90 00", "c 00 00");
  await button(page, "Mouse").tap();
  await button(page, "Right").tap();
  await tap();
  await expect("m 10 20 02 00", "m 10 20 00 00");
  await button(page, "Wheel ↓").press("Enter");
  await expect("m 10 20 00 01");
});

test("two fingers zoom and pan, and draw nothing", async (t) => {
  const page = await visit(t, build("ports.html", PORTS), PHONE);
  const [expect, touch] = [await portsOf(page), await hand(page)];
  const before = await boxOf(page.locator("canvas"));
  const { x, y } = await placeOn(page.locator("canvas"));
  const pair = (/** @type {number} */ middle, /** @type {number} */ gap) =>
    touch({ x: middle - gap, y }, { x: middle + gap, y });
  await pair(x, 40);
  await pair(x, 80);
  await pair(x - 60, 80);
  await touch();
  await eventually(async () => Math.round((await boxOf(page.locator("canvas"))).width / before.width), 2);
  // The middle of the screen has moved with the fingers.
  await touch({ x: x - 60 + 4, y: y + 4 });
  await touch();
  await expect("m 32 19 00 00", "m 32 19 01 00", "m 32 19 00 00");
});

test("at the first touch on a laptop, nothing moves", async (t) => {
  const page = await visit(t, build("ports.html", PORTS));
  const [expect, touch] = [await portsOf(page), await hand(page)];
  const before = await boxOf(page.locator("canvas"));
  await touch(await placeOn(page.locator("canvas"), 0.165, 0.65));
  await expect("m 10 20 00 00", "m 10 20 01 00");
  assert.deepEqual(await boxOf(page.locator("canvas")), before);
  await touch();
  await button(page, "Pad").waitFor();
  assert.deepEqual(await boxOf(page.locator("canvas")), before);
  await button(page, "Pad").click();
  await button(page, "start").waitFor();
});

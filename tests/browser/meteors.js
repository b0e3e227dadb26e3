// Playing the example game.

import assert from "node:assert/strict";
import { eventually } from "./rig.js";

/** @import { Page } from "playwright-core" */

/**
 * How many pixels of a part of the screen have Meteors' white.
 * @param {Page} page
 * @param {[x: number, y: number, width: number, height: number]} area
 */
function whiteIn(page, area) {
  return page.locator("canvas").evaluate((/** @type {HTMLCanvasElement} */ canvas, area) => {
    // At a fractional zoom the canvas has several pixels for each of the screen's.
    const detail = canvas.width / 384;
    const [x, y, width, height] = area.map((length) => length * detail);
    const image = detail ? canvas.getContext("2d")?.getImageData(x, y, width, height) : null;
    const pixels = new Uint32Array(image?.data.buffer ?? new ArrayBuffer(0));
    return pixels.filter((pixel) => pixel === 0xffddeeff).length / (detail * detail || 1);
  }, area);
}

/**
 * Starts a game, and then turns and fires until the score has more than its one digit.
 * @param {Page} page
 * @param {{ start(): Promise<unknown>, turnAndFire(): Promise<unknown> }} player
 */
export async function playMeteors(page, player) {
  const showsTitle = async () => (await whiteIn(page, [80, 72, 224, 32])) > 1000;
  await eventually(showsTitle);
  const score = () => whiteIn(page, [64, 8, 8, 8]);
  assert.equal(await score(), 0);
  await player.start();
  await eventually(showsTitle, false);
  await player.turnAndFire();
  await eventually(async () => (await score()) > 8);
}

// The frame clock, the sound's queue and the flow of output, against clocks that the tests move.

import assert from "node:assert/strict";
import { test } from "node:test";
import { Pacer } from "../../runtime/web/page/pacer.js";
import { SCROLLBACK } from "../../runtime/web/page/protocol.js";
import { Speaker } from "../../runtime/web/page/speaker.js";
import { ProgressSender } from "../../runtime/web/page/worker/progress.js";

/**
 * The frames at each refresh of a minute, on a clock that is rounded to milliseconds as some browsers' are.
 * @param {number} hertz
 */
function framesOfAMinute(hertz) {
  const pacer = new Pacer();
  return Array.from({ length: Math.round(60 * hertz) }, (_, tick) => pacer.take(Math.round((tick * 1000) / hertz)));
}

test("every display gets 60 frames a second", () => {
  for (const hertz of [24, 30, 50, 59.94, 60, 60.05, 72, 75, 90, 120, 144, 165, 240, 360]) {
    const total = framesOfAMinute(hertz).reduce((sum, count) => sum + count);
    assert(Math.abs(total - 3600) <= 2, `${total} frames at ${hertz} Hz`);
  }
});

test("a display near 60 Hz skips or doubles no more frames than it must", () => {
  const uneven = (/** @type {number} */ hertz) => framesOfAMinute(hertz).filter((count) => count !== 1).length;
  assert.deepEqual([60, 59.94, 60.05].map(uneven), [0, 3, 3]);
});

test("the time in which a tab was hidden is not made up", () => {
  const pacer = new Pacer();
  assert.deepEqual([pacer.take(0), pacer.take(5000), pacer.take(5017)], [1, 1, 1]);
});

const RATE = 44100;
/** A low note, in which no sample differs from the last by more than 0.004, and which starts on a crest. */
const tone = (/** @type {number} */ index) => Math.round(16384 * Math.cos((2 * Math.PI * 53 * index) / RATE));

/**
 * What the left speaker plays if each frame of the tone comes at that time, in seconds of the card's clock.
 * @param {number[]} times
 */
function listen(times) {
  const heard = new Float32Array(RATE * Math.ceil(Math.max(...times) + 1));
  const card = {
    state: "running",
    currentTime: 0,
    createBuffer(/** @type {number} */ _, /** @type {number} */ length) {
      const sides = [new Float32Array(length), new Float32Array(length)];
      return { getChannelData: (/** @type {number} */ side) => sides[side] };
    },
    createBufferSource: () => ({
      connect() {},
      /** @this {AudioBufferSourceNode} */
      start(/** @type {number} */ time) {
        const first = Math.round(Math.max(time, card.currentTime) * RATE);
        this.buffer?.getChannelData(0).forEach((value, at) => (heard[first + at] = (heard[first + at] ?? 0) + value));
      },
    }),
  };
  Reflect.set(globalThis, "AudioContext", new Proxy(Object, { construct: () => card }));
  const speaker = new Speaker();
  speaker.wake();
  for (const [frame, time] of times.entries()) {
    card.currentTime = time;
    speaker.play(Int16Array.from({ length: 2 * 735 }, (_, index) => tone(735 * frame + (index >> 1))));
  }
  return heard;
}

/** @param {Float32Array} wave */
function largestJump(wave) {
  return wave.reduce((largest, value, index) => Math.max(largest, Math.abs(value - (wave[index - 1] ?? 0))), 0);
}

test("frames that come on time are joined into the program's own wave", () => {
  const heard = listen(Array.from({ length: 60 }, (_, frame) => frame / 60 + (frame % 3) / 200));
  const start = heard.findIndex((value) => value !== 0) - 1;
  for (let index = 128; index < RATE; index++) {
    assert(Math.abs((heard[start + index] ?? 0) - tone(index) / 32768) < 1e-6, `sample ${index}`);
  }
});

test("sound does not click as it starts, stalls, catches up or stops", () => {
  const stalled = (/** @type {number} */ frame) => (frame > 20 && frame < 60 ? 1 : frame / 60);
  assert(largestJump(listen(Array.from({ length: 100 }, (_, frame) => stalled(frame)))) < 0.015);
});

test("sound has no gap on a card whose clock drifts", () => {
  for (const speed of [0.998, 1.002]) {
    const heard = listen(Array.from({ length: 3600 }, (_, frame) => (speed * frame) / 60));
    const playing = heard.subarray(RATE, 59 * RATE);
    assert(!playing.some((value, index) => value === 0 && playing[index + 1] === 0), `a gap at speed ${speed}`);
    assert(largestJump(heard) < 0.01);
    const end = heard.findLastIndex((value) => value !== 0) / RATE;
    assert(end < 60 * speed + 0.1, `the sound trails, and ends at ${end}`);
  }
});

test("a flood of output makes a bounded number of messages, and its end is kept", (t) => {
  /** @type {string[]} */
  const messages = [];
  const sender = new ProgressSender(
    () => [],
    ({ output }) => messages.push(output.map(({ text }) => text).join("")),
  );
  const encoder = new TextEncoder();
  const later = performance.now() + 1;
  performance.now = () => later;
  t.after(() => Reflect.deleteProperty(performance, "now"));
  for (let line = 1; line <= 200_000; line++) sender.print("out", encoder.encode(`${line}\n`));
  sender.flush();
  assert(messages.length < 21_000 && messages.every((text) => text.length <= SCROLLBACK));
  assert(messages.join("").endsWith("199999\n200000\n"));
});

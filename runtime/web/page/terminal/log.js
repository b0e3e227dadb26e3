// Shows what the program has printed. However fast that comes, drawing it takes only a share of the page's time.

import { OutputQueue } from "../output-queue.js";
import { element } from "../view/dom.js";
import { Transcript } from "./transcript.js";

/** @import { Output } from "../protocol.js" */
/** @import { Line } from "./transcript.js" */

const STYLES = { out: "", error: "color:var(--alarm);", typed: "color:var(--accent);" };
/** After drawing, the log rests for this many times as long as that took. */
const REST = 4;

export class Log {
  element = element("pre", { role: "log", tabindex: "0", "aria-label": "Output" });
  #transcript = new Transcript();
  #waiting = new OutputQueue();
  /** @type {Map<Line, HTMLElement>} */
  #shown = new Map();
  #isDrawDue = false;
  #restsUntil = 0;
  /** Whether to scroll to new output, which it does not while the user reads further up. */
  #isFollowing = true;

  constructor() {
    const log = this.element;
    log.onscroll = () => (this.#isFollowing = log.scrollHeight - log.scrollTop - log.clientHeight < 8);
  }

  /** @param {Output} output */
  add(output) {
    this.#waiting.add(output);
    this.#isFollowing ||= output.source === "typed";
    this.drawSoon();
  }

  clear() {
    this.#transcript = new Transcript();
    this.#waiting.take();
    this.#isFollowing = true;
    this.#draw();
  }

  drawSoon() {
    if (this.#isDrawDue) return;
    this.#isDrawDue = true;
    setTimeout(() => {
      const start = performance.now();
      this.#isDrawDue = false;
      this.#draw();
      this.#restsUntil = performance.now() + REST * (performance.now() - start);
    }, this.#restsUntil - performance.now());
  }

  #draw() {
    const [log, transcript] = [this.element, this.#transcript];
    for (const { source, text } of this.#waiting.take()) transcript.write(text, STYLES[source]);
    transcript.trim();

    const kept = new Set(transcript.lines);
    for (const [line, row] of this.#shown) {
      if (kept.has(line)) continue;
      row.remove();
      this.#shown.delete(line);
    }
    /** @type {HTMLElement | null} */
    let below = null;
    for (const line of transcript.lines.toReversed()) {
      /** @type {HTMLElement} */
      const row = this.#shown.get(line) ?? log.insertBefore(element("div"), below);
      if (transcript.changed.has(line)) row.replaceChildren(...runsOf(line));
      this.#shown.set(line, (below = row));
    }
    transcript.changed.clear();
    if (this.#isFollowing) log.scrollTop = log.scrollHeight;
  }
}

/**
 * A node for each stretch of one style.
 * @param {Line} line
 */
function runsOf({ characters, styles, isEnded }) {
  const runs = [];
  for (let start = 0, end = 1; start < characters.length; end++) {
    if (styles[end] === styles[start]) continue;
    const text = characters.slice(start, end).join("");
    runs.push(styles[start] ? element("span", { style: styles[start] }, text) : text);
    start = end;
  }
  return isEnded ? [...runs, "\n"] : runs;
}

// Output that waits to be sent or shown. It holds no more than the terminal would keep, and drops the oldest.

import { SCROLLBACK, STYLE_WEIGHT } from "./protocol.js";

/** @import { Output } from "./protocol.js" */

export class OutputQueue {
  /** In characters. */
  weight = 0;
  /** @type {Output[]} */
  #pieces = [];

  /** @param {Output} output */
  add({ source, text }) {
    if (!text) return;
    const last = this.#pieces.at(-1);
    if (last?.source === source) last.text += text;
    else this.#pieces.push({ source, text });
    this.weight += text.length + (last && last.source !== source ? STYLE_WEIGHT : 0);
    // Dropping takes time, so it waits until there is much to drop.
    if (this.weight > 2 * SCROLLBACK) this.#dropOldest();
  }

  take() {
    this.#dropOldest();
    this.weight = 0;
    return this.#pieces.splice(0);
  }

  #dropOldest() {
    const pieces = this.#pieces;
    let first = 0;
    while (first < pieces.length - 1 && this.weight - pieces[first].text.length - STYLE_WEIGHT >= SCROLLBACK) {
      this.weight -= pieces[first++].text.length + STYLE_WEIGHT;
    }
    pieces.splice(0, first);
    const count = Math.min(this.weight - SCROLLBACK, pieces[0]?.text.length ?? 0);
    if (count <= 0) return;
    pieces[0].text = pieces[0].text.slice(count);
    this.weight -= count;
  }
}

// Shares the room between the picture and the pad. It goes by the room that the program has, which in a frame, in a
// longer page or above a phone's keyboard is not the shape of the window.

import { element } from "./dom.js";

/** @import { Stage } from "./stage.js" */

/** The full pad is better to play with, so it is used while it leaves the picture this share of its largest size. */
const LEAST_SHARE = 0.85;

export class Layout {
  element = element("div", { class: "play" });
  #showsPad = false;
  /** Whether the pad may cover the corners of the picture, which it must not if the program is pointed at. */
  #mayCover = false;
  #isDue = false;
  #stage;

  /**
   * @param {Stage} stage
   * @param {HTMLElement[]} pad
   * @param {AbortSignal} signal
   */
  constructor(stage, pad, signal) {
    this.#stage = stage;
    this.element.append(stage.element, ...pad);
    const observer = new ResizeObserver(() => {
      stage.fit();
      this.#arrangeSoon();
    });
    observer.observe(this.element);
    signal.addEventListener("abort", () => observer.disconnect());
    const followDensity = () => {
      stage.fit();
      const density = matchMedia(`(resolution: ${devicePixelRatio}dppx)`);
      density.addEventListener("change", followDensity, { once: true, signal });
    };
    followDensity();
  }

  /**
   * @param {boolean} isShown
   * @param {boolean} mayCover
   */
  showPad(isShown, mayCover) {
    this.#showsPad = isShown;
    this.#mayCover = mayCover;
    this.arrange();
  }

  /** Tries each place for the pad, which `page.css` defines, and measures what it leaves. */
  arrange() {
    const scaleWith = (/** @type {string} */ place) => {
      this.element.dataset.pad = place;
      return this.#stage.largestScale;
    };
    let place = "none";
    if (this.#showsPad) {
      const [below, beside, row] = ["below", "beside", "row"].map(scaleWith);
      const { clientWidth, clientHeight } = this.element;
      const compact = this.#mayCover && clientWidth > 1.3 * clientHeight && clientHeight > 180 ? "over" : "row";
      place = Math.max(below, beside) < LEAST_SHARE * row ? compact : beside > below ? "beside" : "below";
    }
    this.element.dataset.pad = place;
    this.#stage.fit();
  }

  /** An observer may not resize what it observes. */
  #arrangeSoon() {
    if (this.#isDue) return;
    this.#isDue = true;
    requestAnimationFrame(() => {
      this.#isDue = false;
      this.arrange();
    });
  }
}

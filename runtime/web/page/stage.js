// The program's screen, in the middle of the room that the page gives it.
//
// Each of its pixels takes a whole number of the monitor's, which need not be a whole number of CSS pixels.

import { download, element } from "./dom.js";

/** @import { Picture } from "./protocol.js" */

const ZOOMS = [Infinity, 1, 2, 3];

export class Stage {
  #canvas = element("canvas", { width: "0", height: "0" });
  element = element("div", { class: "stage" }, this.#canvas);
  /** The most that the user wants. */
  #zoom = Infinity;

  /** @param {AbortSignal} signal */
  constructor(signal) {
    const observer = new ResizeObserver(() => this.#fit());
    observer.observe(this.element);
    signal.addEventListener("abort", () => observer.disconnect());
    const followDensity = () => {
      this.#fit();
      const density = matchMedia(`(resolution: ${devicePixelRatio}dppx)`);
      density.addEventListener("change", followDensity, { once: true, signal });
    };
    followDensity();
  }

  /** @param {Picture} picture */
  show({ width, height, pixels }) {
    const canvas = this.#canvas;
    if (canvas.width !== width || canvas.height !== height) {
      canvas.width = width;
      canvas.height = height;
      // This gives the stage a height in an element that has none of its own.
      this.element.style.aspectRatio = `${width} / ${height}`;
      this.#fit();
    }
    if (pixels.length) canvas.getContext("2d")?.putImageData(new ImageData(pixels, width, height), 0, 0);
  }

  nextZoom() {
    this.#zoom = ZOOMS[ZOOMS.indexOf(this.#zoom) + 1] ?? Infinity;
    this.#fit();
  }

  saveScreenshot() {
    this.#canvas.toBlob((png) => png && download("screenshot.png", png));
  }

  /**
   * The screen's pixel that is nearest to the pointer.
   * @param {MouseEvent} event
   * @returns {[number, number]}
   */
  pixelAt({ clientX, clientY }) {
    const box = this.#canvas.getBoundingClientRect();
    /** @type {(share: number, length: number) => number} */
    const pixel = (share, length) => Math.max(0, Math.min(Math.floor(share * length), length - 1)) || 0;
    const { width, height } = this.#canvas;
    return [pixel((clientX - box.left) / box.width, width), pixel((clientY - box.top) / box.height, height)];
  }

  #fit() {
    const { width, height, style } = this.#canvas;
    if (!width || !height) return;
    const density = devicePixelRatio;
    const room = this.element.getBoundingClientRect();
    const [roomWidth, roomHeight] = [Math.round(room.width * density), Math.round(room.height * density)];
    const largest = Math.min(roomWidth / width, roomHeight / height);
    // A screen that does not fit at all is shrunk, since a page cannot grow as a window does.
    const scale = largest < 1 ? largest : Math.min(Math.floor(largest), Math.max(1, Math.round(this.#zoom * density)));
    const cssLength = (/** @type {number} */ pixels) => `${Math.floor(pixels) / density}px`;
    style.imageRendering = scale < 1 ? "auto" : "pixelated";
    style.width = cssLength(width * scale);
    style.height = cssLength(height * scale);
    style.left = cssLength((roomWidth - width * scale) / 2);
    style.top = cssLength((roomHeight - height * scale) / 2);
  }
}

// The program's screen, as large as the room that the page gives it allows.
//
// Scales are counted in the monitor's own pixels, which need not be a whole number of CSS pixels.

import { download, element } from "./dom.js";

/** @import { Picture } from "../protocol.js" */

/** @typedef {{ clientX: number, clientY: number }} Point */

const ZOOMS = [Infinity, 1, 2, 3];
/** A whole scale is sharpest, so it is used if it is this share of the largest. On fine pixels that matters less. */
const LEAST_WHOLE_SHARE = { coarse: 0.75, fine: 0.92 };
/** Above this scale, nobody sees that some pixels are one wider than others. */
const LARGEST_SMOOTHED = 4;
const MOST_MAGNIFIED = 12;

export class Stage {
  /** The screen at its own size. */
  #screen = element("canvas", { width: "0", height: "0" });
  #canvas = element("canvas", { width: "0", height: "0" });
  element = element("div", { class: "stage" }, this.#canvas);
  /** The most that the user wants. */
  zoom = Infinity;
  /** How far two fingers have enlarged the picture, and the share of its width and height that is in the middle. */
  #view = { factor: 1, x: 0.5, y: 0.5 };
  /** The place that was last pointed at, in the same shares. */
  #pointedAt = { x: 0, y: 0 };
  /** @type {number | null} While a phone's keyboard takes room, the scale from before it came. */
  #keptScale = null;
  #fittedScale = 1;
  #onNewSize;

  /** @param {() => void} onNewSize Called when the program changes the size of its screen. */
  constructor(onNewSize) {
    this.#onNewSize = onNewSize;
  }

  /** The scale at which the screen would just fit. */
  get largestScale() {
    const [width, height] = this.#room;
    return Math.min(width / this.#screen.width, height / this.#screen.height);
  }

  /** @param {Picture} picture */
  show({ width, height, pixels }) {
    const screen = this.#screen;
    const isNewSize = screen.width !== width || screen.height !== height;
    if (isNewSize) Object.assign(screen, { width, height });
    if (pixels.length) screen.getContext("2d")?.putImageData(new ImageData(pixels, width, height), 0, 0);
    if (!isNewSize) return this.#paint();
    // This gives the stage a height in an element that has none of its own.
    this.element.style.aspectRatio = `${width} / ${height}`;
    this.#onNewSize();
  }

  nextZoom() {
    this.zoom = ZOOMS[ZOOMS.indexOf(this.zoom) + 1] ?? Infinity;
    this.fit();
  }

  /**
   * Keeps the picture's width, though the room may get too low for it. Then the part that was last touched is shown.
   * @param {boolean} isKept
   */
  keepWidth(isKept) {
    this.#keptScale = isKept ? this.#fittedScale : null;
    if (isKept && this.#view.factor === 1) Object.assign(this.#view, this.#pointedAt);
  }

  /**
   * Enlarges the picture, and moves what was at one point to another.
   * @param {number} factor
   * @param {Point} from
   * @param {Point} to
   */
  magnify(factor, from, to) {
    const [view, picture, room] = [
      this.#view,
      this.#canvas.getBoundingClientRect(),
      this.element.getBoundingClientRect(),
    ];
    const growth = clamp(view.factor * factor, 1, MOST_MAGNIFIED) / view.factor;
    const { x, y } = this.#shareAt(from);
    view.factor *= growth;
    view.x = x + (room.left + room.width / 2 - to.clientX) / (picture.width * growth);
    view.y = y + (room.top + room.height / 2 - to.clientY) / (picture.height * growth);
    this.fit();
  }

  saveScreenshot() {
    this.#screen.toBlob((png) => png && download("screenshot.png", [png]));
  }

  /** @param {Point} point */
  isOnPicture(point) {
    return Object.values(this.#shareAt(point)).every((share) => share >= 0 && share < 1);
  }

  /**
   * The screen's pixel that is nearest to a point.
   * @param {Point} point
   * @returns {[number, number]}
   */
  pixelAt(point) {
    const { x, y } = (this.#pointedAt = this.#shareAt(point));
    const { width, height } = this.#screen;
    return [clamp(Math.floor(x * width), 0, width - 1) || 0, clamp(Math.floor(y * height), 0, height - 1) || 0];
  }

  /** Sizes and places the picture for the room that there now is. */
  fit() {
    const [{ width, height }, [roomWidth, roomHeight]] = [this.#screen, this.#room];
    if (!(width && height && roomWidth && roomHeight)) return;
    const kept = Math.min(this.#keptScale ?? 0, roomWidth / width);
    this.#fittedScale = Math.max(this.#chooseScale(), kept);
    const scale = this.#fittedScale * this.#view.factor;

    // At a fractional scale the pixels are enlarged by the next whole one, and the browser shrinks that smoothly.
    const isSmoothed = !Number.isInteger(scale) && scale < LARGEST_SMOOTHED;
    const detail = isSmoothed ? Math.ceil(scale) : 1;
    const canvas = this.#canvas;
    if (canvas.width !== width * detail || canvas.height !== height * detail) {
      Object.assign(canvas, { width: width * detail, height: height * detail });
    }
    this.#paint();
    const cssLength = (/** @type {number} */ pixels) => `${Math.round(pixels) / devicePixelRatio}px`;
    Object.assign(canvas.style, {
      imageRendering: isSmoothed ? "auto" : "pixelated",
      width: cssLength(width * scale),
      height: cssLength(height * scale),
      left: cssLength(this.#offset("x", width * scale, roomWidth)),
      top: cssLength(this.#offset("y", height * scale, roomHeight)),
    });
  }

  /** Unlike the bounding box, the computed size is not changed by a transform. */
  get #room() {
    const { width, height } = getComputedStyle(this.element);
    return [width, height].map((length) =>
      length.endsWith("px") ? Math.round(parseFloat(length) * devicePixelRatio) : 0,
    );
  }

  #chooseScale() {
    const largest = Math.min(this.largestScale, Math.max(1, Math.round(this.zoom * devicePixelRatio)));
    const leastShare = LEAST_WHOLE_SHARE[devicePixelRatio < 2 ? "coarse" : "fine"];
    return Math.floor(largest) >= leastShare * largest ? Math.floor(largest) : largest;
  }

  /**
   * Where the picture starts. One that fits is centred, and a larger one leaves no margin.
   * @param {"x" | "y"} axis
   * @param {number} length
   * @param {number} room
   */
  #offset(axis, length, room) {
    return length <= room ? (room - length) / 2 : clamp(room / 2 - this.#view[axis] * length, room - length, 0);
  }

  /** @param {Point} point */
  #shareAt({ clientX, clientY }) {
    const { left, top, width, height } = this.#canvas.getBoundingClientRect();
    return { x: (clientX - left) / width, y: (clientY - top) / height };
  }

  #paint() {
    const [canvas, context] = [this.#canvas, this.#canvas.getContext("2d")];
    if (!context || !this.#screen.width || !this.#screen.height) return;
    context.imageSmoothingEnabled = false;
    context.drawImage(this.#screen, 0, 0, canvas.width, canvas.height);
  }
}

/** @type {(value: number, least: number, most: number) => number} */
const clamp = (value, least, most) => Math.max(least, Math.min(value, most));

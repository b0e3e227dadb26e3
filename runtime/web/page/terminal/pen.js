// The colours and emphasis that a terminal's "select graphic rendition" sequences set, as CSS.

/** Black, red, green, yellow, blue, magenta, cyan and white, and then the bright ones. */
const COLOURS = "445 e66 7c7 db5 69e c8d 5bc ccd 889 f99 9e9 fd7 9bf eaf 8de fff".split(" ");
/** @type {Record<number, string>} By the number that turns it on. 20 more turns it off. */
const EMPHASES = {
  1: "font-weight:bold;",
  2: "opacity:.7;",
  3: "font-style:italic;",
  4: "text-decoration:underline;",
  7: "",
  9: "text-decoration:line-through;",
};
const INVERSE = 7;

export class Pen {
  /** Only numbers and this file's own text go into it. */
  style = "";
  #colours = { text: "", back: "" };
  /** @type {Set<number>} */
  #emphases = new Set();

  /** @param {number[]} numbers */
  select(numbers) {
    while (numbers.length) this.#selectNext(numbers);
    let { text, back } = this.#colours;
    if (this.#emphases.has(INVERSE)) [text, back] = [back || "var(--back)", text || "var(--text)"];
    const emphases = [...this.#emphases].map((number) => EMPHASES[number]).join("");
    this.style = (text && `color:${text};`) + (back && `background:${back};`) + emphases;
  }

  /** @param {number[]} numbers It takes as many as it needs from the start. */
  #selectNext(numbers) {
    const number = numbers.shift() ?? 0;
    const [tens, units] = [Math.floor(number / 10), number % 10];
    if (number === 0) {
      this.#colours = { text: "", back: "" };
      this.#emphases.clear();
    } else if (number in EMPHASES) {
      this.#emphases.add(number);
    } else if (tens === 2) {
      this.#emphases.delete(units);
      // 22 ends bold as well as faint.
      if (units === 2) this.#emphases.delete(1);
    } else if ([3, 4, 9, 10].includes(tens)) {
      const basic = units < 8 ? paletteColour(units + (tens > 4 ? 8 : 0)) : "";
      this.#colours[tens % 2 ? "text" : "back"] = units === 8 ? extendedColour(numbers) : basic;
    }
  }
}

/** @param {number[]} numbers 5 and a number of the palette, or 2 and red, green and blue. */
function extendedColour(numbers) {
  return numbers.shift() === 5 ? paletteColour(numbers.shift() ?? 0) : `rgb(${numbers.splice(0, 3)})`;
}

/**
 * xterm's palette: the sixteen basic colours, a cube of six levels a side, and 24 greys.
 * @param {number} index
 */
function paletteColour(index) {
  if (index < 16) return `#${COLOURS[index]}`;
  if (index >= 232) return `rgb(${Array(3).fill(8 + 10 * (index - 232))})`;
  const levels = [36, 6, 1].map((step) => Math.floor((index - 16) / step) % 6);
  return `rgb(${levels.map((level) => level && 55 + 40 * level)})`;
}

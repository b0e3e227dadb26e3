// What a terminal shows for a stream of text: lines of styled characters, and a cursor that control codes move.
//
// It follows ECMA-48 for colours, cursor movement and erasing, and skips every other sequence.

import { SCROLLBACK, STYLE_WEIGHT } from "../protocol.js";
import { Pen } from "./pen.js";

/**
 * @typedef {object} Line
 * @property {string[]} characters
 * @property {string[]} styles The CSS of each character.
 * @property {boolean} isEnded Whether a line feed has left it.
 */

/** With more lines than this, or longer ones, a flood would keep the browser busy with layout. */
const MOST_LINES = 2000;
const LONGEST_LINE = 1000;
/** How many of the last lines the cursor can go back to. */
const ROWS = 100;
const TAB_WIDTH = 8;

/* eslint-disable no-control-regex */
/** A control sequence with its parameters and last byte, a command string, another escape, a control, or text. */
const TOKEN =
  /\x1b\[([0-?]*)[ -/]*([@-~])|\x1b[\]P^_X][^\x07\x1b]*(?:\x07|\x1b\\)|\x1b[ -/]*[0-~]|(\p{Cc})|(\P{Cc}+)/gu;
/** The start of a sequence, at the end of the text. */
const UNFINISHED = /\x1b(?:\[[ -?]{0,64}|[\]P^_X][^\x07\x1b]{0,2000}\x1b?|[ -/]{0,4})$/;
/* eslint-enable no-control-regex */

export class Transcript {
  lines = [emptyLine()];
  /** @type {Set<Line>} The lines that have changed. Whoever shows them empties it. */
  changed = new Set();
  #row = 0;
  #column = 0;
  #unfinished = "";
  #pen = new Pen();

  /**
   * @param {string} text
   * @param {string} baseStyle The CSS of text that no sequence has styled.
   */
  write(text, baseStyle) {
    const whole = this.#unfinished + text;
    this.#unfinished = UNFINISHED.exec(whole)?.[0] ?? "";
    const finished = whole.slice(0, whole.length - this.#unfinished.length);
    for (const [, parameters, command, control, printable] of finished.matchAll(TOKEN)) {
      if (printable) this.#put(printable, baseStyle + this.#pen.style);
      else if (control) this.#obeyControl(control);
      // A sequence that starts with a sign, such as the one that hides the cursor, is not a standard one.
      else if (command && !/^[<-?]/.test(parameters)) this.#obey(command, parameters.split(/[;:]/).map(Number));
    }
  }

  /** Drops the oldest lines, if there are too many. */
  trim() {
    let [first, length] = [this.lines.length - 1, 0];
    while (first > 0 && this.lines.length - first < MOST_LINES && length < SCROLLBACK) {
      const { styles } = this.lines[--first];
      length += styles.reduce((sum, style, at) => sum + (at && style !== styles[at - 1] ? STYLE_WEIGHT : 1), 1);
    }
    this.lines.splice(0, first);
    this.#row = Math.max(0, this.#row - first);
  }

  /** The cursor's line, which is about to change. */
  get #line() {
    const line = this.lines[this.#row];
    this.changed.add(line);
    return line;
  }

  /**
   * @param {string} text
   * @param {string} style
   */
  #put(text, style) {
    let line = this.#line;
    for (const character of text) {
      if (this.#column >= LONGEST_LINE) {
        this.#moveTo(this.#row + 1, 0);
        line = this.#line;
      }
      while (line.characters.length < this.#column) line.styles[line.characters.push(" ") - 1] = "";
      line.characters[this.#column] = character;
      line.styles[this.#column++] = style;
    }
  }

  /** @param {string} control */
  #obeyControl(control) {
    if (control === "\n") {
      this.#line.isEnded = true;
      this.#moveTo(this.#row + 1, 0);
    } else if (control === "\r") this.#column = 0;
    else if (control === "\b") this.#moveTo(this.#row, this.#column - 1);
    else if (control === "\t") this.#moveTo(this.#row, this.#column + TAB_WIDTH - (this.#column % TAB_WIDTH));
  }

  /**
   * @param {string} command
   * @param {number[]} numbers
   */
  #obey(command, numbers) {
    const [row, column, top] = [this.#row, this.#column, Math.max(0, this.lines.length - ROWS)];
    const count = numbers[0] || 1;
    const rows = Math.min(count, ROWS);
    switch (command) {
      case "m":
        return this.#pen.select(numbers);
      case "A":
        return this.#moveTo(Math.max(top, row - rows), column);
      case "B":
        return this.#moveTo(row + rows, column);
      case "C":
        return this.#moveTo(row, column + count);
      case "D":
        return this.#moveTo(row, column - count);
      case "E":
        return this.#moveTo(row + rows, 0);
      case "F":
        return this.#moveTo(Math.max(top, row - rows), 0);
      case "G":
        return this.#moveTo(row, count - 1);
      case "H":
      case "f":
        return this.#moveTo(top + rows - 1, (numbers[1] || 1) - 1);
      case "J":
        return this.#eraseScreen(numbers[0]);
      case "K":
        return this.#eraseLine(numbers[0]);
    }
  }

  /**
   * @param {number} row
   * @param {number} column
   */
  #moveTo(row, column) {
    while (this.lines.length <= row) this.lines.push(emptyLine());
    this.#row = row;
    this.#column = Math.max(0, Math.min(column, LONGEST_LINE - 1));
  }

  /** @param {number} part 0 is from the cursor on, 1 is up to it, and 2 is all. */
  #eraseLine(part) {
    const { characters, styles } = this.#line;
    if (part === 1) {
      characters.fill(" ", 0, this.#column + 1);
      styles.fill("", 0, this.#column + 1);
    } else {
      characters.length = styles.length = part === 0 ? Math.min(this.#column, characters.length) : 0;
    }
  }

  /** @param {number} part As for a line. */
  #eraseScreen(part) {
    if (part > 1) {
      this.lines = [emptyLine()];
      return this.#moveTo(0, 0);
    }
    this.#eraseLine(part);
    if (part === 1) {
      this.lines = this.lines.map((line, row) => (row < this.#row ? emptyLine() : line));
    } else {
      this.lines.length = this.#row + 1;
      this.#line.isEnded = false;
    }
  }
}

/** @returns {Line} */
function emptyLine() {
  return { characters: [], styles: [], isEnded: false };
}

// The Console: what the program printed, a line for its input, and a line for the arguments of its next run.

import { button, element, isEnter, plainField } from "../view/dom.js";
import { Log } from "./log.js";

/** @import { Output } from "../protocol.js" */

/**
 * @typedef {object} TerminalCommands
 * @property {(text: string) => void} input
 * @property {() => void} endInput
 * @property {() => void} stop
 * @property {(args: string[]) => void} run
 */

export class Terminal {
  #log = new Log();
  #input = plainField("textarea", "Input");
  #arguments = plainField("input", "Arguments");
  #inputLine = element("div", { class: "prompt", hidden: "" }, element("span", {}, ">"), this.#input);
  #argumentsLine = element("label", { class: "prompt", hidden: "" }, element("span", {}, "Arguments"), this.#arguments);
  element = element("div", { class: "terminal" }, this.#log.element, this.#inputLine, this.#argumentsLine);
  #commands;

  /** @param {TerminalCommands} commands */
  constructor(commands) {
    this.#commands = commands;
    const input = this.#input;
    input.placeholder = "Type here, then press Enter";
    input.onkeydown = (event) => {
      if (isEnter(event)) this.#submit(`${input.value}\n`);
      else if (isControlKey(event, "D")) this.#endInput();
      else return;
      event.preventDefault();
    };
    // As in a terminal, the whole lines of a paste are entered, and the rest waits.
    input.oninput = () => {
      const end = input.value.lastIndexOf("\n") + 1;
      if (end) this.#submit(input.value.slice(0, end), input.value.slice(end));
    };
    this.#inputLine.append(button("End input", () => this.#endInput()));

    const run = () => commands.run(splitWords(this.#arguments.value));
    this.#arguments.onkeydown = (event) => {
      if (!isEnter(event)) return;
      event.preventDefault();
      run();
    };
    this.#argumentsLine.append(button("Run", run));

    this.#log.element.onclick = () => getSelection()?.toString() || this.focus();
    this.element.onkeydown = (event) => {
      const field = /** @type {HTMLInputElement} */ (event.target);
      const copies = field.selectionStart !== field.selectionEnd || getSelection()?.toString();
      if (isControlKey(event, "C") && !copies) commands.stop();
    };
  }

  /** @param {Output} output */
  print(output) {
    this.#log.add(output);
  }

  /**
   * Gets ready for a new run.
   * @param {string[]} args
   */
  reset(args) {
    this.#log.clear();
    this.#arguments.value = joinWords(args);
    this.#showLines(false, false);
  }

  /** @param {boolean} takesInput */
  showRunning(takesInput) {
    this.#showLines(takesInput, !this.#argumentsLine.hidden);
  }

  showEnded() {
    this.#showLines(false, true);
  }

  /**
   * Proposes arguments for the next run.
   * @param {string[]} args
   */
  suggest(args) {
    this.#arguments.value = `${joinWords(args)} `;
    this.#showLines(!this.#inputLine.hidden, true);
  }

  focus() {
    const field = [this.#input, this.#arguments].find((field) => !field.parentElement?.hidden);
    (field ?? this.#log.element).focus({ preventScroll: true });
  }

  /** A log that was hidden could not be scrolled. */
  scrollToEnd() {
    this.#log.drawSoon();
  }

  /**
   * @param {boolean} hasInput
   * @param {boolean} hasArguments
   */
  #showLines(hasInput, hasArguments) {
    if (this.#inputLine.hidden !== hasInput && this.#argumentsLine.hidden !== hasArguments) return;
    const hadFocus = this.element.matches(":focus-within");
    this.#inputLine.hidden = !hasInput;
    this.#argumentsLine.hidden = !hasArguments;
    if (hadFocus) this.focus();
    this.scrollToEnd();
  }

  /**
   * @param {string} text
   * @param {string} rest What stays in the field.
   */
  #submit(text, rest = "") {
    this.#input.value = rest;
    this.#log.add({ source: "typed", text });
    if (text) this.#commands.input(text);
  }

  #endInput() {
    this.#submit(this.#input.value);
    this.#commands.endInput();
  }
}

/**
 * On a layout with no Latin letters, the key in that letter's place counts.
 * @param {KeyboardEvent} event
 * @param {string} letter
 */
function isControlKey({ ctrlKey, shiftKey, altKey, key, code }, letter) {
  const isLetter = /^[a-z]$/i.test(key) ? key.toUpperCase() === letter : code === `Key${letter}`;
  return ctrlKey && !shiftKey && !altKey && isLetter;
}

/**
 * Spaces part the words, except inside quotes of either kind.
 * @param {string} line
 */
function splitWords(line) {
  const words = line.match(/(?:"[^"]*"|'[^']*'|\S)+/g) ?? [];
  return words.map((word) => word.replace(/"([^"]*)"|'([^']*)'/g, "$1$2"));
}

/** @param {string[]} words */
function joinWords(words) {
  return words.map((word) => (/^[^\s"']+$/.test(word) ? word : `"${word.replaceAll('"', `"'"'"`)}"`)).join(" ");
}

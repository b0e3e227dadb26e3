// The Console: what the program printed, and a line to type in. As in a terminal, it gets a line once Enter is pressed.

import { button, element, plainField } from "./dom.js";
import { SCROLLBACK } from "./protocol.js";

/** @import { Output, Request } from "./protocol.js" */

/** A terminal's escape sequences and control characters, other than tabs and line feeds. They are not shown. */
// eslint-disable-next-line no-control-regex
const CONTROLS = /\p{Cc}(?<![\t\n])(?:(?<=\u{1b})\[[0-?]*[ -/]*[@-~])?/gu;
/** The start of a sequence, at the end of the text. */
// eslint-disable-next-line no-control-regex
const UNFINISHED = /\u{1b}(?:\[[0-?]{0,32})?$/u;

export class Terminal {
  field = plainField("Input");
  #log = element("pre", { role: "log", tabindex: "0" });
  #prompt = element("div", { class: "prompt", hidden: "" });
  element = element("div", { class: "terminal" }, this.#log, this.#prompt);
  #length = 0;
  #unfinished = "";
  /** Whether new output should be scrolled to, which it is not while the user reads further up. */
  #isFollowing = true;
  #isScrollDue = false;

  /** @param {(request: Request) => void} send */
  constructor(send) {
    const submit = (/** @type {string} */ ending) => {
      const text = this.field.value + ending;
      this.field.value = "";
      this.#isFollowing = true;
      this.#append("typed", text);
      if (text) send({ kind: "stdin", text });
    };
    const end = () => {
      submit("");
      send({ kind: "end of stdin" });
    };
    this.field.placeholder = "Type here, then press Enter";
    this.field.onkeydown = (event) => {
      if (event.key === "Enter" && !event.isComposing) submit("\n");
      else if (event.key === "d" && event.ctrlKey) end();
      else return;
      event.preventDefault();
    };
    this.#prompt.append(this.field, button("End input", end));
    const log = this.#log;
    log.onscroll = () => {
      if (!this.#isScrollDue) this.#isFollowing = log.scrollHeight - log.scrollTop - log.clientHeight < 8;
    };
    log.onclick = () => getSelection()?.toString() || this.field.focus();
  }

  /** @param {boolean} takesInput */
  set takesInput(takesInput) {
    this.#prompt.hidden = !takesInput;
  }

  /** @param {Output} output */
  print({ isError, text }) {
    const whole = this.#unfinished + text;
    this.#unfinished = UNFINISHED.exec(whole)?.[0] ?? "";
    this.#append(isError ? "error" : "out", whole.slice(0, whole.length - this.#unfinished.length));
  }

  clear() {
    this.#log.replaceChildren();
    this.#length = 0;
    this.#unfinished = "";
  }

  /** Scrolls to the end once the browser next draws, since asking for the height now would lay out every piece. */
  follow() {
    if (!this.#isFollowing || this.#isScrollDue) return;
    this.#isScrollDue = true;
    requestAnimationFrame(() => {
      this.#isScrollDue = false;
      this.#log.scrollTop = this.#log.scrollHeight;
    });
  }

  /**
   * @param {string} style
   * @param {string} text
   */
  #append(style, text) {
    const log = this.#log;
    const shown = text.replace(CONTROLS, "");
    const last = log.lastElementChild;
    if (last?.className === style && last.firstChild instanceof Text) last.firstChild.appendData(shown);
    else if (shown) log.append(element("span", { class: style }, shown));
    this.#length += shown.length;
    while (this.#length > SCROLLBACK) {
      const oldest = /** @type {Text} */ (log.firstChild?.firstChild);
      const count = Math.min(oldest.length, this.#length - SCROLLBACK);
      oldest.deleteData(0, count);
      this.#length -= count;
      if (!oldest.length) log.firstChild?.remove();
    }
    this.follow();
  }
}

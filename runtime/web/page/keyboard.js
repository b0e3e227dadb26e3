// What keys mean. They follow the desktop window, as far as a browser lets them.

import { plainField } from "./dom.js";
import { BUTTON } from "./protocol.js";

/** @import { Input } from "./protocol.js" */

/** @type {Record<string, number>} */
const BUTTON_KEYS = {
  ControlLeft: BUTTON.a,
  AltLeft: BUTTON.b,
  ShiftLeft: BUTTON.select,
  Home: BUTTON.start,
  ArrowUp: BUTTON.up,
  ArrowDown: BUTTON.down,
  ArrowLeft: BUTTON.left,
  ArrowRight: BUTTON.right,
};
/** @type {Record<string, number>} */
const CONTROL_BYTES = { Backspace: 0x08, Tab: 0x09, Enter: 0x0d, Escape: 0x1b, Delete: 0x7f };
/** @type {Record<string, string>} What an American keyboard has in each place, beside letters and digits. */
const AMERICAN_SIGNS = {
  Minus: "-",
  Equal: "=",
  BracketLeft: "[",
  BracketRight: "]",
  Backslash: "\\",
  Semicolon: ";",
  Quote: "'",
  Backquote: "`",
  Comma: ",",
  Period: ".",
  Slash: "/",
};
/** The field always holds this, since a phone reports no Backspace in an empty one. */
const FILLER = "\u200b";

export class Keyboard {
  /** It has the focus while the program has, so that dead keys, input methods and a phone's keyboard can type. */
  field = plainField("The program's screen. F10 leaves it.");
  /** Until the program listens to the Controller, keys keep their meaning in the page. */
  isHeard = false;
  #held = 0;
  #send;

  /** @param {(inputs: Input[]) => void} send */
  constructor(send) {
    this.#send = send;
    const field = this.field;
    field.className = "typing";
    field.inputMode = "none";
    field.value = FILLER;
    field.onkeydown = (event) => {
      if (this.isHeard && this.#press(event)) event.preventDefault();
    };
    field.onkeyup = (event) => {
      // Alt alone would open the browser's menu.
      if (this.#release(buttonOf(event))) event.preventDefault();
    };
    field.onblur = () => this.#release(this.#held);
    field.onpaste = (event) => {
      event.preventDefault();
      this.paste(event.clipboardData?.getData("text/plain") ?? "");
    };
    field.oninput = (event) => (event instanceof InputEvent && event.isComposing) || this.#takeText();
    field.addEventListener("compositionend", () => this.#takeText());
  }

  /** Shows or hides a phone's keyboard. */
  toggleOnScreen() {
    this.field.inputMode = this.field.inputMode === "none" ? "text" : "none";
    this.field.blur();
    this.field.focus({ preventScroll: true });
  }

  /**
   * Types text, having let go of the buttons, which would make commands of its letters.
   * @param {string} text
   */
  paste(text) {
    this.#release(this.#held);
    this.#type(text);
  }

  /**
   * Returns whether the key was the program's.
   * @param {KeyboardEvent} event
   */
  #press(event) {
    const isPaste = event.key === "Insert" && event.shiftKey;
    if (event.isComposing || event.metaKey || isPaste) return false;
    const button = buttonOf(event);
    if (button) {
      this.#held |= button;
      this.#send([["down", button]]);
      return true;
    }
    // Windows reports AltGr as left Ctrl and right Alt together.
    const isAltGr = event.getModifierState("AltGraph") && !(this.#held & BUTTON.b);
    if (isAltGr) this.#release(BUTTON.a);
    const isChord = !isAltGr && (event.ctrlKey || (event.altKey && this.#held & BUTTON.b));
    const byte = CONTROL_BYTES[event.key] ?? (isChord ? chordByte(event) : undefined);
    if (byte !== undefined) this.#send([["key", byte]]);
    else if (!isChord && isCharacter(event.key)) this.#type(event.key);
    else return false;
    return true;
  }

  /**
   * Lets go of those of the buttons that are held, and returns them.
   * @param {number} buttons
   */
  #release(buttons) {
    const released = this.#held & buttons;
    this.#held &= ~released;
    if (released) this.#send([["up", released]]);
    return released;
  }

  #takeText() {
    const text = this.field.value;
    this.field.value = FILLER;
    if (text === "") this.#send([["key", 0x08]]);
    else this.#type(text.replace(FILLER, ""));
  }

  /**
   * Any kind of line end is Enter, and no key that would erase or cancel is typed.
   * @param {string} text
   */
  #type(text) {
    const bytes = [...new TextEncoder().encode(text.replace(/\r?\n/g, "\r"))];
    const keys = bytes.filter((byte) => (byte >= 0x20 && byte !== 0x7f) || byte === 0x09 || byte === 0x0d);
    if (keys.length) this.#send(keys.map((byte) => ["key", byte]));
  }
}

/**
 * A modifier goes by its meaning and side, so that a Caps Lock which was made Ctrl is A too.
 * @param {KeyboardEvent} event
 */
function buttonOf({ key, code, location }) {
  const isRight = location === KeyboardEvent.DOM_KEY_LOCATION_RIGHT;
  // With Shift held, X11 calls the Alt key Meta.
  const name = code === "AltLeft" && key === "Meta" ? "Alt" : key;
  return BUTTON_KEYS[name] ?? (isRight ? 0 : (BUTTON_KEYS[`${name}Left`] ?? 0));
}

/** @param {string} key */
function isCharacter(key) {
  return [...key].length === 1;
}

/**
 * The byte of a key pressed with Ctrl or Alt. A browser does not tell what a key would type without its modifiers, so
 * where they have changed it, or the layout is not Latin, the American key in that place stands in.
 * @param {KeyboardEvent} event
 */
function chordByte({ key, code, shiftKey, altKey }) {
  if (!isCharacter(key) && key !== "Dead") return undefined;
  const isPlain = /^[a-z0-9]$/i.test(key) || (/^[ -~]$/.test(key) && !shiftKey);
  if (!isPlain && !altKey && /^\p{Script=Latin}$/u.test(key)) return undefined;
  const american = AMERICAN_SIGNS[code] ?? /^(?:Key|Digit)(.)$/.exec(code)?.[1];
  const character = isPlain ? key : american;
  const byte = (shiftKey ? character?.toUpperCase() : character?.toLowerCase())?.charCodeAt(0);
  return byte !== undefined && byte <= 0x7a ? byte : undefined;
}

// What keys mean. They follow the desktop window, as far as a browser lets them.

import { BUTTON, buttonChanges } from "../protocol.js";
import { isComposing, plainField } from "../view/dom.js";
import { chordText } from "./chords.js";

/** @import { KeyBinding } from "../mount.js" */
/** @import { Input } from "../protocol.js" */

/** @type {Record<string, number>} The modifiers count only on the left. */
const BUTTON_KEYS = {
  Control: BUTTON.a,
  Alt: BUTTON.b,
  Shift: BUTTON.select,
  Home: BUTTON.start,
  ArrowUp: BUTTON.up,
  ArrowDown: BUTTON.down,
  ArrowLeft: BUTTON.left,
  ArrowRight: BUTTON.right,
};
/** @type {Record<string, number>} */
const CONTROL_BYTES = { Backspace: 0x08, Tab: 0x09, Enter: 0x0d, Escape: 0x1b, Delete: 0x7f };
/** The field always holds this, since a phone reports no Backspace in an empty one. */
const FILLER = "\u200b";

export class Keyboard {
  /** It has the focus while the program has, so that dead keys, input methods and a phone's keyboard can type. */
  field = plainField("textarea", "The program's screen. F10 leaves it.");
  /** Until the program listens to the Controller, keys keep their meaning in the page. */
  isHeard = false;
  /** @type {Map<string, number>} The button of each held key, by its place, since its name can change meanwhile. */
  #keys = new Map();
  /** @type {KeyBinding[]} The keys that the project adds. */
  bindings = [];
  /** @type {Map<string, number>} Those of them that are held. Unlike `#keys`, they owe nothing to the modifiers. */
  #boundKeys = new Map();
  #held = 0;
  #isEscapeDown = false;
  #send;

  /** @param {(inputs: Input[]) => void} send */
  constructor(send) {
    this.#send = send;
    const field = this.field;
    field.className = "typing";
    field.value = FILLER;
    field.onkeydown = (event) => {
      this.checkModifiers(event);
      if (this.isHeard && this.#press(event)) event.preventDefault();
    };
    field.onkeyup = (event) => {
      // Alt alone would open the browser's menu.
      if (this.#keys.delete(event.code)) event.preventDefault();
      if (this.#boundKeys.delete(event.code)) event.preventDefault();
      if (event.key === "Escape") this.#isEscapeDown = false;
      // While Command is down, a Mac reports no other key going up.
      if (event.key === "Meta" && event.code !== "AltLeft") {
        this.#boundKeys.clear();
        this.#forget(~(BUTTON.a | BUTTON.b | BUTTON.select));
      }
      this.checkModifiers(event);
    };
    field.onblur = () => {
      this.#isEscapeDown = false;
      this.#forgetAll();
    };
    field.onpaste = (event) => {
      event.preventDefault();
      this.paste(event.clipboardData?.getData("text/plain") ?? "");
    };
    field.oninput = (event) => (event instanceof InputEvent && event.isComposing) || this.#takeText();
    field.addEventListener("compositionend", () => this.#takeText());
  }

  /**
   * Types text, having let go of the buttons, which would make commands of its letters.
   * @param {string} text
   */
  paste(text) {
    this.#forgetAll();
    this.#type(text);
  }

  /**
   * An input method or the desktop may swallow a key's release, but every event says which modifiers are really down.
   * @param {KeyboardEvent | MouseEvent} event
   */
  checkModifiers({ ctrlKey, altKey, metaKey, shiftKey }) {
    // With Shift held, X11 calls the Alt key Meta.
    this.#forget((ctrlKey ? 0 : BUTTON.a) | (altKey || metaKey ? 0 : BUTTON.b) | (shiftKey ? 0 : BUTTON.select));
  }

  /**
   * Returns whether the key was the program's.
   * @param {KeyboardEvent} event
   */
  #press(event) {
    const { key, code, location, repeat, shiftKey } = event;
    if (isComposing(event) || event.metaKey || (key === "Insert" && shiftKey)) return false;
    // Without Num Lock the keypad has the names of the arrows and their neighbours, but in a window it does nothing.
    if (location === KeyboardEvent.DOM_KEY_LOCATION_NUMPAD && key !== "Enter" && !isCharacter(key)) return true;
    // An Escape that has closed a panel may still be down, and many programs quit at that key.
    if (key === "Escape" && !(this.#isEscapeDown ||= !repeat)) return true;

    const button = buttonOf(event);
    const bound = this.bindings.reduce((all, binding) => (binding.code === code ? all | binding.button : all), 0);
    if (button) this.#keys.set(code, button);
    if (bound) this.#boundKeys.set(code, bound);
    if (button | bound) {
      // As in a window, a button that repeats is pressed again, and a key that the project adds still types.
      this.#held |= button | bound;
      this.#send([["down", button | bound]]);
      if (button) return true;
    }
    const isAltDown = [...this.#keys.values()].includes(BUTTON.b);
    // Windows reports AltGr as left Ctrl and right Alt together.
    const isAltGr = event.getModifierState("AltGraph") && !isAltDown;
    if (isAltGr) this.#forget(BUTTON.a);
    const isChord = !isAltGr && (event.ctrlKey || (event.altKey && isAltDown));
    const text = isChord ? chordText(event) : isCharacter(key) ? key : null;
    if (key in CONTROL_BYTES) this.#send([["key", CONTROL_BYTES[key]]]);
    else if (text !== null) this.#type(text);
    else return bound !== 0;
    return true;
  }

  /**
   * Lets go of those buttons, and of any whose key is up.
   * @param {number} buttons
   */
  #forget(buttons) {
    for (const [code, button] of this.#keys) if (button & buttons) this.#keys.delete(code);
    const held = [...this.#keys.values(), ...this.#boundKeys.values()].reduce((all, button) => all | button, 0);
    this.#send(buttonChanges(this.#held, held));
    this.#held = held;
  }

  #forgetAll() {
    this.#boundKeys.clear();
    this.#forget(this.#held);
  }

  #takeText() {
    const text = this.field.value;
    this.field.value = FILLER;
    if (text === "") this.#send([["key", CONTROL_BYTES.Backspace]]);
    else this.#type(text.replace(FILLER, ""));
  }

  /**
   * Any kind of line end is Enter, and no key that would erase or cancel is typed.
   * @param {string} text
   */
  #type(text) {
    const bytes = [...new TextEncoder().encode(text.replace(/\r?\n/g, "\r"))];
    const keys = bytes.filter((byte) => (byte >= 0x20 && byte !== 0x7f) || byte === 0x09 || byte === 0x0d);
    this.#send(keys.map((byte) => ["key", byte]));
  }
}

/**
 * A modifier goes by its meaning and side, so that a Caps Lock which was made Ctrl is A too.
 * @param {KeyboardEvent} event
 */
function buttonOf({ key, code, location }) {
  if (location === KeyboardEvent.DOM_KEY_LOCATION_RIGHT) return 0;
  return BUTTON_KEYS[code === "AltLeft" && key === "Meta" ? "Alt" : key] ?? 0;
}

/** @param {string} key */
function isCharacter(key) {
  return [...key].length === 1;
}

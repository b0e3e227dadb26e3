// Which parts of the interface are shown, and which of them has the keys. `page.css` goes by the classes set here.

import { MOUSE } from "../protocol.js";
import { Bar } from "./bar.js";
import { element, isComposing } from "./dom.js";
import { keysPanel, touchHint } from "./keys-panel.js";
import { Layout } from "./layout.js";
import { Notices } from "./notices.js";
import { PhoneKeyboard } from "./phone-keyboard.js";
import { Question } from "./question.js";

/** @import { Presentation } from "../mount.js" */
/** @import { Controls } from "../input/controls.js" */
/** @import { State } from "../protocol.js" */
/** @import { Terminal } from "../terminal/terminal.js" */
/** @import { Stage } from "./stage.js" */

/**
 * @typedef {"Keys" | "Files"} PanelName
 * @typedef {{ stage: Stage, controls: Controls, terminal: Terminal }} Parts
 * @typedef {object} Commands
 * @property {() => void} restart
 * @property {() => void} stop
 * @property {() => boolean} toggleSound Returns whether it is now on.
 * @property {() => void} resume Called when a pause ends.
 * @property {() => Node} filesPanel
 */

export class View {
  element = element("div", { class: "app", tabindex: "-1" });
  notices = new Notices(() => this.focus());
  question = new Question(() => (this.#panelName ? this.#panel.focus() : this.focus()));
  isPaused = false;
  #panel = element("div", { class: "panel", role: "dialog", tabindex: "-1", hidden: "" });
  /** @type {PanelName | null} */
  #panelName = null;
  #hint = element("div", { class: "hint" });
  #state = { hasScreen: false, usesController: false, usesMouse: false, takesStdin: false };
  /** @type {"running" | "busy" | "over"} */
  #phase = "running";
  #status = "";
  /** A phone is laid out for fingers from the start. A laptop that takes touches only gets the buttons for them. */
  #isPhone = matchMedia("(pointer: coarse)").matches;
  #has = { touch: this.#isPhone || navigator.maxTouchPoints > 0, output: false, sound: false };
  /** @type {{ Pad: boolean, Mouse: boolean, Console: boolean }} What the user has turned on. */
  #wants = { Pad: this.#isPhone, Mouse: false, Console: false };
  #hasBeenTouched = false;
  #description;
  #presentation;
  #parts;
  #commands;
  #layout;
  #phoneKeyboard;
  #bar;

  /**
   * @param {{ title: string, description: string, presentation: Presentation }} program
   * @param {Parts} parts
   * @param {Commands} commands
   * @param {AbortSignal} signal
   */
  constructor({ title, description, presentation }, parts, commands, signal) {
    const { stage, controls, terminal } = (this.#parts = parts);
    this.#description = description;
    this.#presentation = presentation;
    this.#commands = commands;
    this.#layout = new Layout(stage, controls.pad.elements, signal);
    const typing = { app: this.element, field: controls.keyboard.field, stage };
    this.#phoneKeyboard = new PhoneKeyboard(typing, () => this.#arrange(), signal);
    this.#bar = new Bar(title, {
      Stop: commands.stop,
      Pad: () => this.#toggle("Pad"),
      Keyboard: () => this.#toggleKeyboard(),
      Mouse: () => this.#toggle("Mouse"),
      Console: () => this.#toggle("Console"),
      Keys: () => this.#togglePanel("Keys"),
      Files: () => this.#togglePanel("Files"),
      Sound: () => this.toggleSound(),
      Restart: commands.restart,
      "Full screen": () => this.toggleFullScreen(),
    });
    stage.element.append(controls.keyboard.field, this.#hint);
    const overlay = element("div", { class: "overlay" }, this.notices.element, this.#panel);
    const rows = [this.#layout.element, controls.mousePad.element, terminal.element, this.#bar.element];
    this.element.append(...rows, overlay, this.question.element);
    this.#listen();
    this.#arrange();
  }

  get hasScreen() {
    return this.#state.hasScreen;
  }

  /** Of all the programs in a page and its frames, one at most has it. */
  get hasFocus() {
    const root = /** @type {ShadowRoot} */ (this.element.getRootNode());
    return Boolean(root.activeElement) && (window === window.top || document.hasFocus());
  }

  /** Gives the program the keys. */
  focus() {
    if (this.hasScreen) this.#parts.controls.keyboard.field.focus({ preventScroll: true });
    else this.#parts.terminal.focus();
  }

  toggleSound() {
    this.#bar.mark("Sound", "off", !this.#commands.toggleSound());
  }

  /** @param {boolean} listsKeys Whether a pause also opens Keys and moves to the bar, since Tab is the program's. */
  togglePause(listsKeys) {
    if (this.isPaused) return this.closePanel();
    this.isPaused = true;
    if (!listsKeys) return this.#arrange();
    this.openPanel("Keys");
    this.#bar.focus();
  }

  resume() {
    if (!this.isPaused) return;
    this.isPaused = false;
    this.#arrange();
    this.#commands.resume();
  }

  /** @param {State} state */
  follow({ hasScreen, usesController, usesMouse, takesStdin }) {
    const state = { hasScreen, usesController, usesMouse, takesStdin };
    if (JSON.stringify(state) === JSON.stringify(this.#state)) return;
    const movesFocus = hasScreen !== this.hasScreen && this.hasFocus && !this.#panelName && !this.question.isOpen;
    this.#state = state;
    this.#arrange();
    if (movesFocus) this.focus();
  }

  /**
   * Says how the program is doing, in the place of the keys.
   * @param {"running" | "busy" | "over"} phase
   * @param {string} text
   */
  showStatus(phase, text = "") {
    if (phase === this.#phase && text === this.#status) return;
    this.#phase = phase;
    this.#status = text;
    this.#arrange();
  }

  showConsole() {
    if (!this.#wants.Console) this.#toggle("Console");
  }

  /** @param {"output" | "sound"} event What the program has just made. */
  note(event) {
    if (event === "output") this.#bar.mark("Console", "unread", !this.#wants.Console);
    if (this.#has[event]) return;
    this.#has[event] = true;
    this.#arrange();
  }

  /** @param {boolean} hasUnsaved */
  markFiles(hasUnsaved) {
    this.#bar.mark("Files", "alarm", hasUnsaved);
  }

  /** The program's screen has a new size. */
  rearrange() {
    this.#layout.arrange();
  }

  /** @param {PanelName} name */
  openPanel(name) {
    const keys = { ...this.#state, description: this.#description, isPhone: this.#isPhone, hasTouch: this.#has.touch };
    this.#panelName = name;
    this.#panel.ariaLabel = name;
    this.#panel.hidden = false;
    const contents = name === "Keys" ? keysPanel(keys, this.#presentation) : [this.#commands.filesPanel()];
    this.#panel.replaceChildren(...contents);
    this.#arrange();
    this.#panel.focus({ preventScroll: true });
  }

  /** Closes the panel, if one is open, ends a pause, and gives the program the keys. */
  closePanel() {
    this.focus();
    this.resume();
    if (!this.#panelName) return;
    this.#panelName = null;
    this.#panel.hidden = true;
    this.#panel.replaceChildren();
    this.#arrange();
  }

  async toggleFullScreen() {
    try {
      if (this.element.matches(":fullscreen")) return await document.exitFullscreen();
      await this.element.requestFullscreen();
    } catch {
      return this.notices.show("Full screen is not allowed here.");
    }
    // Where the browser has this, Escape stays the program's, and holding it leaves full screen.
    Reflect.get(navigator, "keyboard")
      ?.lock?.(["Escape"])
      .catch(() => {});
  }

  #listen() {
    const [app, play, bar] = [this.element, this.#layout.element, this.#bar.element];
    app.addEventListener("keydown", (event) => event.key === "Escape" && this.#escape(event), { capture: true });
    play.addEventListener("pointerdown", () => this.closePanel());
    play.addEventListener("pointerup", ({ pointerType }) => pointerType === "touch" && this.#noteTouch());
    // A click leaves the keys with the program, or Space would next press that button again.
    play.onmousedown =
      bar.onmousedown =
      this.#parts.controls.mousePad.element.onmousedown =
        (event) => {
          event.preventDefault();
          if (!this.#panelName) this.focus();
        };
    app.onfullscreenchange = () => app.matches(":fullscreen") || Reflect.get(navigator, "keyboard")?.unlock?.();
  }

  /**
   * Escape is the program's only while nothing else is open, and the program runs and has the keys.
   * @param {KeyboardEvent} event
   */
  #escape(event) {
    const target = /** @type {HTMLElement} */ (event.target);
    const isInProgram = !this.#panelName && !this.isPaused && target === this.#parts.controls.keyboard.field;
    if (isComposing(event) || target.dataset.takesEscape || (isInProgram && !this.question.isOpen)) return;
    event.preventDefault();
    event.stopPropagation();
    if (this.question.isOpen) this.question.close();
    else this.closePanel();
  }

  /** It waits for a finger to lift, so that nothing moves under one. */
  #noteTouch() {
    if (this.#hasBeenTouched) return;
    this.#hasBeenTouched = this.#has.touch = true;
    // A program that is pointed at must stay where it is between strokes too.
    this.#wants.Pad ||= !this.#isPhone && !this.#state.usesMouse;
    this.#arrange();
  }

  /** @param {"Pad" | "Mouse" | "Console"} name */
  #toggle(name) {
    this.#wants[name] = !this.#wants[name];
    this.#arrange();
    if (name === "Mouse") this.#parts.controls.mousePad.choose(MOUSE.left);
    if (name !== "Console") return;
    this.#bar.mark("Console", "unread", false);
    this.#parts.terminal.scrollToEnd();
  }

  #toggleKeyboard() {
    this.#hasBeenTouched = true;
    this.closePanel();
    this.#phoneKeyboard.toggle();
  }

  /** @param {PanelName} name */
  #togglePanel(name) {
    if (this.#panelName === name) this.closePanel();
    else this.openPanel(name);
  }

  #arrange() {
    const [{ hasScreen, usesController, usesMouse, takesStdin }, wants, has] = [this.#state, this.#wants, this.#has];
    const isOver = this.#phase === "over";
    const takesTouch = hasScreen && has.touch && !isOver;
    const status = this.#status || (this.isPaused ? "Paused" : "");
    this.#bar.status = status;
    const classes = {
      phone: this.#isPhone,
      "has-screen": hasScreen,
      "has-status": status !== "",
      "uses-controller": usesController,
      "uses-mouse": usesMouse && !isOver,
      "shows-console": wants.Console,
      "shows-mouse-pad": wants.Mouse && usesMouse && takesTouch,
    };
    for (const [name, isSet] of Object.entries(classes)) this.element.classList.toggle(name, isSet);
    this.#bar.show({
      Stop: this.#phase === "busy" || !(hasScreen || isOver),
      Pad: takesTouch && usesController,
      Keyboard: takesTouch && usesController,
      Mouse: takesTouch && usesMouse,
      Console: hasScreen && (has.output || takesStdin || isOver || wants.Console),
      Keys: hasScreen,
      Sound: hasScreen || has.sound,
      "Full screen": Boolean(document.fullscreenEnabled),
    });
    const panels = { Keys: this.#panelName === "Keys", Files: this.#panelName === "Files" };
    this.#bar.press({ ...wants, ...panels, Keyboard: this.#phoneKeyboard.isOpen });
    this.#hint.textContent = this.#isPhone && !this.#hasBeenTouched && !isOver ? touchHint(this.#state) : "";
    const isTyping = this.#phoneKeyboard.isOpen;
    this.#layout.showPad(wants.Pad && usesController && hasScreen && has.touch, !usesMouse && !isTyping);
  }
}

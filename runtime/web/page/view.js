// Where each part of the interface goes, and which of them are shown. `page.css` lays them out by the classes set here.

import { button, element, iconButton } from "./dom.js";
import { keyHints } from "./panels.js";

/** @import { State } from "./protocol.js" */

/** @typedef {"Keys" | "Files"} PanelName */

/**
 * @typedef {object} Commands
 * @property {() => void} restart
 * @property {() => void} stop
 * @property {() => void} focus
 * @property {() => void} toggleKeyboard
 * @property {() => boolean} toggleSound Returns whether it is now on.
 * @property {(name: PanelName) => Node[]} panel
 */

export class View {
  element = element("div", { class: "app" });
  #status = element("span", { class: "status", role: "status" });
  #notice = element("div", { class: "notice", role: "alert", hidden: "" });
  #panel = element("div", { class: "panel", hidden: "" });
  /** @type {PanelName | null} */
  #panelName = null;
  #wantsPad = true;
  /** @type {State | null} */
  #state = null;
  #buttons;
  #commands;

  /**
   * @param {string} title
   * @param {{ stage: HTMLElement, pad: HTMLElement[], terminal: HTMLElement }} parts
   * @param {Commands} commands
   */
  constructor(title, { stage, pad, terminal }, commands) {
    this.#commands = commands;
    const buttons = (this.#buttons = {
      stop: button("Stop", commands.stop),
      Keys: iconButton("Keys", () => this.#togglePanel("Keys")),
      pad: iconButton("Pad", () => this.#togglePad()),
      keyboard: iconButton("Keyboard", commands.toggleKeyboard),
      console: iconButton("Console", () => this.showConsole(!this.#has("shows-console"))),
      Files: iconButton("Files", () => this.#togglePanel("Files")),
      sound: iconButton("Sound", () => buttons.sound.classList.toggle("off", !commands.toggleSound())),
      restart: iconButton("Restart", commands.restart),
      fullScreen: iconButton("Full screen", () => this.toggleFullScreen()),
    });
    buttons.stop.hidden = buttons.sound.hidden = true;
    buttons.fullScreen.hidden = !document.fullscreenEnabled;
    const name = element("span", { class: "title" }, title);
    const bar = element("div", { class: "bar" }, name, keyHints(), this.#status, ...Object.values(buttons));
    const play = element("div", { class: "play" }, stage, ...pad);
    this.element.append(play, terminal, bar, this.#panel, this.#notice);

    this.#set("touch", matchMedia("(pointer: coarse)").matches);
    // A laptop's screen may take touches too.
    this.element.onpointerdown = ({ pointerType }) => {
      if (pointerType !== "touch" || this.#has("touch")) return;
      this.#set("touch", true);
      this.#arrange();
    };
    play.addEventListener("pointerdown", () => {
      this.closePanel();
      commands.focus();
    });
    // A click leaves the keys with the program, or Space would next press that button again.
    play.onmousedown = bar.onmousedown = (event) => event.preventDefault();
    bar.onclick = ({ detail: clicks }) => clicks && commands.focus();
    this.#panel.onkeydown = ({ key }) => key === "Escape" && this.closePanel();
    this.#arrange();
  }

  get hasScreen() {
    return this.#has("has-screen");
  }

  /** @param {State} state */
  follow(state) {
    if (JSON.stringify(state) === JSON.stringify(this.#state)) return;
    this.#state = state;
    this.#arrange();
  }

  /**
   * Says how the program is doing, in the place of the keys.
   * @param {string} text
   * @param {"running" | "busy" | "over"} phase
   */
  showStatus(text, phase) {
    if (this.#status.textContent === text) return;
    this.#status.textContent = text;
    this.#buttons.stop.hidden = phase !== "busy";
    this.#set("has-status", text !== "");
    this.#set("over", phase === "over");
  }

  /**
   * @param {string} text
   * @param {HTMLButtonElement[]} actions
   */
  notify(text, ...actions) {
    const notice = this.#notice;
    notice.replaceChildren(element("span", {}, text), ...actions, element("button", { type: "button" }, "Close"));
    notice.hidden = false;
    notice.onclick = ({ target }) => {
      if (!(target instanceof HTMLButtonElement) || !notice.contains(target)) return;
      this.hideNotice();
      this.#commands.focus();
    };
  }

  hideNotice() {
    this.#notice.hidden = true;
  }

  /** @param {boolean} isShown */
  showConsole(isShown) {
    this.#set("shows-console", isShown);
    this.#buttons.console.ariaPressed = String(isShown);
    this.#buttons.console.classList.remove("unread");
  }

  noteOutput() {
    this.#buttons.console.classList.toggle("unread", this.hasScreen && !this.#has("shows-console"));
  }

  noteSound() {
    if (this.#buttons.sound.hidden) this.#buttons.sound.hidden = false;
  }

  noteFiles() {
    if (this.#panelName === "Files") this.#panel.replaceChildren(...this.#commands.panel("Files"));
  }

  focusButtons() {
    Object.values(this.#buttons)
      .find((shown) => shown.offsetParent)
      ?.focus();
  }

  async toggleFullScreen() {
    try {
      if (this.element.matches(":fullscreen")) await document.exitFullscreen();
      else await this.element.requestFullscreen();
    } catch {
      this.notify("Full screen is not allowed here.");
    }
  }

  #arrange() {
    const { hasScreen = false, usesController = false, usesMouse = false } = this.#state ?? {};
    const buttons = this.#buttons;
    this.#set("has-screen", hasScreen);
    this.#set("uses-controller", usesController);
    this.#set("uses-mouse", usesMouse);
    this.#set("shows-pad", usesController && this.#has("touch") && this.#wantsPad);
    buttons.Keys.hidden = buttons.console.hidden = !hasScreen;
    buttons.pad.hidden = buttons.keyboard.hidden = !usesController || !this.#has("touch");
    buttons.pad.ariaPressed = String(this.#wantsPad);
  }

  #togglePad() {
    this.#wantsPad = !this.#wantsPad;
    this.#arrange();
  }

  /** @param {PanelName} name */
  #togglePanel(name) {
    if (this.#panelName === name) this.closePanel();
    else this.openPanel(name);
  }

  /** @param {PanelName} name */
  openPanel(name) {
    this.closePanel();
    this.#panelName = name;
    this.#panel.replaceChildren(...this.#commands.panel(name));
    this.#panel.hidden = false;
    this.#buttons[name].ariaPressed = "true";
  }

  closePanel() {
    if (this.#panelName) this.#buttons[this.#panelName].ariaPressed = "false";
    this.#panelName = null;
    this.#panel.hidden = true;
  }

  /** @param {string} name */
  #has(name) {
    return this.element.classList.contains(name);
  }

  /**
   * @param {string} name
   * @param {boolean} isSet
   */
  #set(name, isSet) {
    this.element.classList.toggle(name, isSet);
  }
}

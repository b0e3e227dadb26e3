// One program in a page: it joins the controls to the worker, and the worker to the screen, speaker, terminal and saves.

import { button, element } from "./dom.js";
import { Engine } from "./engine.js";
import { connectedGamepads, gamepadButtons } from "./gamepads.js";
import { Keyboard } from "./keyboard.js";
import { Pacer } from "./pacer.js";
import { filesPanel, keysPanel } from "./panels.js";
import { Pointer } from "./pointer.js";
import { buttonChanges } from "./protocol.js";
import { Saves } from "./saves.js";
import { Speaker } from "./speaker.js";
import { Stage } from "./stage.js";
import { Terminal } from "./terminal.js";
import { TouchPad } from "./touch-pad.js";
import { View } from "./view.js";

/** @import { Bundle, Options } from "./mount.js" */
/** @import { Change, Input, Reply, Report, Request, State } from "./protocol.js" */

/** The most that the machine's disk holds. */
const LARGEST_FILE = 256 * 1024 * 1024;

export class App {
  #lifetime = new AbortController();
  #stage = new Stage(this.#lifetime.signal);
  #keyboard = new Keyboard((inputs) => this.#input(inputs));
  #pointer = new Pointer(this.#stage, (inputs) => this.#input(inputs));
  #terminal = new Terminal((request) => this.#send(request));
  #saves = new Saves((problem) => this.view.notify(`${problem} Files has them to download.`));
  #speaker = new Speaker();
  #pacer = new Pacer();
  /** @type {Engine | null} Null while the program is not running. */
  #engine = null;
  /** @type {State | null} */
  #state = null;
  #isTickDue = false;
  #gamepadButtons = 0;
  #args;
  #bundle;
  #options;

  /**
   * @param {Bundle} bundle
   * @param {Options} options
   */
  constructor(bundle, options) {
    this.#bundle = bundle;
    this.#options = options;
    this.#args = options.args ?? [];
    const pad = new TouchPad((inputs) => this.#input(inputs));
    const parts = { stage: this.#stage.element, pad: pad.elements, terminal: this.#terminal.element };
    parts.stage.append(this.#keyboard.field);
    this.view = new View(bundle.title, parts, {
      restart: () => this.restart(),
      stop: () => this.#end("Stopped"),
      focus: () => this.focus(),
      toggleKeyboard: () => this.#keyboard.toggleOnScreen(),
      toggleSound: () => !(this.#speaker.isMuted = !this.#speaker.isMuted),
      panel: (name) => (name === "Keys" ? keysPanel(bundle.description) : this.#filesPanel()),
    });
    this.#listen();
  }

  async start() {
    const { saves = this.#bundle.saves } = this.#options;
    await this.#saves.open(saves);
    if (this.#lifetime.signal.aborted) this.#saves.close();
    else this.restart();
  }

  /** Starts afresh, with a new worker, which is the only way out of an endless vector. */
  restart() {
    this.#engine?.stop();
    this.#state = null;
    this.#pointer.forget();
    this.#terminal.clear();
    this.view.showStatus("", "running");
    const onBusy = () => this.view.showStatus("Busy", "busy");
    try {
      this.#engine = new Engine(this.#bundle.worker, (reply) => this.#receive(reply), onBusy);
    } catch {
      return this.#fail("The page was not allowed to start its worker.");
    }
    this.#send({ kind: "start", payload: this.#bundle.payload, args: this.#args, files: [...this.#saves.entries] });
  }

  /** Gives the program the keys. */
  focus() {
    const field = this.view.hasScreen ? this.#keyboard.field : this.#terminal.field;
    field.focus({ preventScroll: true });
  }

  close() {
    this.#lifetime.abort();
    this.#engine?.stop();
    this.#engine = this.#state = null;
    this.#speaker.close();
    this.#saves.close();
  }

  #listen() {
    const area = this.view.element;
    // Browsers differ in which of these count as the gesture that allows sound.
    for (const gesture of ["keydown", "pointerdown", "pointerup", "touchend"]) {
      area.addEventListener(gesture, () => this.#speaker.wake(), { capture: true, passive: true });
    }
    area.onkeydown = (event) => this.#pressFunctionKey(event);
    area.ondragover = (event) => event.preventDefault();
    area.ondrop = (event) => {
      event.preventDefault();
      this.#bringIn(event.dataTransfer?.files ?? []);
    };
    addEventListener("gamepadconnected", () => this.#askForTick(), { signal: this.#lifetime.signal });
  }

  /** @param {KeyboardEvent} event */
  #pressFunctionKey(event) {
    /** @type {Record<string, () => unknown>} */
    const actions = {
      F1: () => this.#stage.nextZoom(),
      F2: () => this.#printStacks(),
      F3: () => (this.#engine?.isBusy ? this.#end("Stopped") : this.#send({ kind: "quit" })),
      F4: () => this.restart(),
      F5: () => this.#restartWithZeroPage(),
      F6: () => this.#stage.saveScreenshot(),
      F7: () => this.#typeClipboard(),
      F9: () => this.view.hideNotice(),
      F10: () => this.view.focusButtons(),
      F11: () => this.view.toggleFullScreen(),
    };
    const action = actions[event.key];
    // With Ctrl or Alt, F4 closes the tab or the window, and F5 reloads.
    if (!action || !this.view.hasScreen || event.ctrlKey || event.altKey) return;
    event.preventDefault();
    if (!event.repeat) action();
  }

  #printStacks() {
    this.view.showConsole(true);
    this.#send({ kind: "debug" });
  }

  #restartWithZeroPage() {
    if (!this.#engine || this.#engine.isBusy) return this.restart();
    this.#pointer.forget();
    this.#send({ kind: "restart", keepZeroPage: true });
  }

  async #typeClipboard() {
    try {
      this.#keyboard.paste(await navigator.clipboard.readText());
    } catch {
      this.view.notify("The page may not read the clipboard. Paste with Shift+Insert, or with ⌘V on a Mac.");
    }
  }

  /** @param {Input[]} inputs */
  #input(inputs) {
    if (inputs.length) this.#send({ kind: "input", inputs });
  }

  /** @param {Request} request */
  #send(request) {
    this.#engine?.send(request);
  }

  /** @param {Reply} reply */
  #receive(reply) {
    switch (reply.kind) {
      case "report":
        return this.#takeReport(reply);
      case "output":
        for (const piece of reply.pieces) this.#terminal.print(piece);
        this.view.noteOutput();
        return reply.pieces.forEach(({ text, isError }) => this.#options.onOutput?.(text, isError));
      case "no room":
        return this.view.notify(`The program cannot be given ${reply.path}: its disk is full, or the name is taken.`);
      case "failure":
        return this.#fail(reply.message);
    }
  }

  /** @param {Report} report */
  #takeReport({ state, changes, picture, sound }) {
    const isFirst = this.#state === null;
    const takesFocus = isFirst && this.#options.focus;
    const hasNewScreen = state.hasScreen && !this.view.hasScreen;
    const keepsFocus = hasNewScreen && this.view.element.matches(":focus-within");
    this.#state = state;
    this.#keyboard.isHeard = state.usesController;
    this.#pointer.isHeard = state.usesMouse;
    this.#terminal.takesInput = state.takesStdin;
    this.view.follow(state);
    this.view.showStatus("", "running");
    if (takesFocus || keepsFocus) this.focus();
    if (picture) this.#stage.show(picture);
    for (const samples of sound) this.#speaker.play(samples);
    if (sound.some(Boolean)) this.view.noteSound();
    this.#save(changes);
    if (state.status === null) return this.#askForTick();
    if (state.status !== 0 && state.status !== 127) this.view.showConsole(true);
    this.#end(state.status === 0 ? "Ended" : `Ended with status ${state.status}`);
    this.#options.onExit?.(state.status);
  }

  /** @param {string} how */
  #end(how) {
    this.#engine?.stop();
    this.#engine = this.#state = null;
    this.#keyboard.isHeard = this.#pointer.isHeard = this.#terminal.takesInput = false;
    this.view.showStatus(how, "over");
  }

  /** @param {string} message */
  #fail(message) {
    this.#end("Failed");
    this.view.notify(message);
  }

  #askForTick() {
    if (this.#isTickDue) return;
    this.#isTickDue = true;
    requestAnimationFrame((now) => this.#tick(now));
  }

  /**
   * Runs at each refresh of the display while anything needs it to, and so not at all in a hidden tab.
   * @param {number} now
   */
  #tick(now) {
    this.#isTickDue = false;
    if (!this.#engine || !this.#state) return this.#pacer.rest();
    const gamepads = connectedGamepads();
    // Of several programs in a page, the gamepads work the one that has the keys.
    const isPlayed = this.#options.focus || this.view.element.matches(":focus-within");
    const buttons = isPlayed ? gamepadButtons(gamepads) : 0;
    if (buttons & ~this.#gamepadButtons) this.#speaker.wake();
    this.#input(buttonChanges(this.#gamepadButtons, buttons));
    this.#gamepadButtons = buttons;

    if (!this.#state.needsFrames) this.#pacer.rest();
    else if (!this.#engine.owesFrames) {
      const count = this.#pacer.take(now);
      if (count) this.#send({ kind: "frames", count });
    }
    if (this.#state.needsFrames || gamepads.length) this.#askForTick();
  }

  /** @param {Change[]} changes */
  #save(changes) {
    if (!changes.length) return;
    this.#saves.apply(changes);
    this.view.noteFiles();
  }

  #filesPanel() {
    return filesPanel(this.#saves.entries, {
      choose: () => {
        const chooser = element("input", { type: "file", multiple: "" });
        chooser.onchange = () => this.#bringIn(chooser.files ?? []);
        chooser.click();
      },
      open: (path) => {
        this.#args = [path];
        this.restart();
        this.view.closePanel();
        this.focus();
      },
      remove: (path) => this.#changeFile([path, null], `Deleted ${path}.`),
    });
  }

  /**
   * Copies files to the program's disk, and gives it each name as a window does that of a dropped file.
   * @param {Iterable<File>} files
   */
  async #bringIn(files) {
    for (const file of [...files]) {
      const bytes = file.size > LARGEST_FILE ? null : await file.arrayBuffer().catch(() => null);
      if (!bytes) {
        this.view.notify(`${file.name} is ${file.size > LARGEST_FILE ? "too large" : "not a file that can be read"}.`);
        continue;
      }
      this.#changeFile([file.name, new Uint8Array(bytes)], `Replaced ${file.name}.`);
      if (this.#state?.takesArguments) this.#send({ kind: "drop", path: file.name });
      else this.view.openPanel("Files");
    }
    this.focus();
  }

  /**
   * Makes a change that the user asked for. If that loses a file, it says so and offers it back.
   * @param {Change} change
   * @param {string} loss
   */
  #changeFile(change, loss = "") {
    const [path] = change;
    const old = this.#saves.entries.get(path);
    this.#send({ kind: "file", change });
    this.#save([change]);
    if (!old || !loss) return;
    const undo = button("Undo", () => this.#changeFile([path, old]));
    this.view.notify(loss, undo);
  }
}

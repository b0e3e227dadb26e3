// One program in a page. It joins the controls to the worker, and that to the screen, speaker, terminal and saves.

import { Engine, NO_WORKER } from "./engine.js";
import { FileCommands } from "./file-commands.js";
import { Controls } from "./input/controls.js";
import { Pacer } from "./pacer.js";
import { identify } from "./saves/identity.js";
import { Saves } from "./saves/saves.js";
import { Speaker } from "./speaker.js";
import { Terminal } from "./terminal/terminal.js";
import { UnsavedWork } from "./unsaved-work.js";
import { FilesPanel } from "./view/files-panel.js";
import { isForDevelopers } from "./view/keys-panel.js";
import { Stage } from "./view/stage.js";
import { View } from "./view/view.js";

/** @import { Bundle, Options, Presentation } from "./mount.js" */
/** @import { Input, Output, Report, Request, State, Write } from "./protocol.js" */

const QUIT_STATUS = 127;
/** In milliseconds. */
const FILES_INTERVAL = 40;

export class App {
  #lifetime = new AbortController();
  #stage = new Stage(() => this.view.rearrange());
  #controls = new Controls(this.#stage, (inputs) => this.#input(inputs));
  #terminal = new Terminal({
    input: (text) => this.#send({ kind: "stdin", text }),
    endInput: () => this.#send({ kind: "end of stdin" }),
    stop: () => this.#stop(),
    run: (args) => this.#askToRestart(args),
  });
  #speaker = new Speaker();
  #pacer = new Pacer();
  /** @type {Engine | null} Null while the program is not running. */
  #engine = null;
  /** @type {State | null} */
  #state = null;
  #work = new UnsavedWork();
  #isTickDue = false;
  #areFilesStale = false;
  #args;
  #bundle;
  #options;
  #identity;
  #saves;
  #files;
  #filesPanel;

  /**
   * @param {Bundle} bundle
   * @param {Options} options
   */
  constructor(bundle, options) {
    this.#bundle = bundle;
    this.#options = options;
    this.#args = options.args ?? [];
    const parts = { stage: this.#stage, controls: this.#controls, terminal: this.#terminal };
    const commands = {
      restart: () => this.#askToRestart(),
      stop: () => this.#stop(),
      toggleSound: () => this.#speaker.toggle(),
      resume: () => this.#askForTick(),
      filesPanel: () => {
        this.#filesPanel.update();
        return this.#filesPanel.element;
      },
    };
    this.view = new View(bundle, parts, commands, this.#lifetime.signal);
    this.#present(bundle.presentation);
    this.#identity = identify(bundle, options);
    this.#saves = new Saves(this.#identity, Object.keys(bundle.embedded), {
      onOutsideChange: (changes) => this.#send({ kind: "files", changes }),
      onLoss: (versions) => this.#files.reportConflicts(versions),
      onUpdate: () => this.#showFiles(),
    });
    this.#files = new FileCommands(this.#saves, this.view, {
      title: bundle.title,
      restart: (args) => this.#askToRestart(args),
      announce: (paths) => this.#announce(paths),
    });
    this.#filesPanel = new FilesPanel(this.#saves, this.#files);
    this.#listen();
  }

  async start() {
    await this.#saves.open();
    if (this.#lifetime.signal.aborted) return;
    if (this.#options.served) this.#files.preferChangedFiles(this.#bundle.embedded);
    this.restart();
    // Saves that have no description could not be read, and then no others can be.
    if (this.#identity && this.#saves.about) this.#files.findOthers(this.#identity).then(() => this.#showFiles());
  }

  /** Starts afresh, with a new worker, which is the only way out of an endless vector. */
  restart() {
    this.#stopEngine();
    this.view.resume();
    this.#controls.pointer.forget();
    this.#terminal.reset(this.#args);
    this.view.showStatus("running");
    try {
      this.#engine = new Engine(this.#bundle.worker, {
        onReport: (report) => this.#takeReport(report),
        onOutput: (output) => this.#print(output),
        onWrites: (writes) => this.#save(writes),
        onNoRoom: (path) => this.view.notices.show(`The program's disk has no room for ${path}.`),
        onBusy: () => this.view.showStatus("busy", "Busy"),
        onFailure: (message) => this.#fail(message),
      });
    } catch {
      return this.#fail(NO_WORKER);
    }
    this.#send({ kind: "start", payload: this.#bundle.payload, args: this.#args, files: this.#saves.entries });
  }

  /** Resolves once the last saves have been stored. */
  close() {
    this.#lifetime.abort();
    this.#stopEngine();
    this.#speaker.close();
    return this.#saves.close();
  }

  #listen() {
    const [area, { signal }] = [this.view.element, this.#lifetime];
    // Browsers differ in which of these count as the gesture that allows sound.
    for (const gesture of ["keydown", "pointerdown", "pointerup", "touchend"]) {
      area.addEventListener(gesture, () => this.#speaker.wake(), { capture: true, passive: true });
    }
    area.onkeydown = (event) => this.#pressFunctionKey(event);
    area.ondragover = (event) => event.preventDefault();
    area.ondrop = (event) => {
      event.preventDefault();
      this.#files.add([...(event.dataTransfer?.files ?? [])]);
    };
    addEventListener("gamepadconnected", () => this.#askForTick(), { signal });
    // A tab that was frozen, or that came from a file, may not have heard of another's saves.
    const catchUp = () => (document.hidden ? this.#engine?.handOverWrites() : this.#saves.refresh());
    document.addEventListener("visibilitychange", catchUp, { signal });
    addEventListener("focus", catchUp, { signal });
    const askBeforeLeaving = (/** @type {Event} */ event) => {
      this.#engine?.handOverWrites();
      if (this.#work.mayExist || this.#saves.isBehind) event.preventDefault();
    };
    addEventListener("beforeunload", askBeforeLeaving, { signal });
  }

  /** @param {Presentation} presentation */
  #present({ zoom, fullscreen, keys }) {
    this.#stage.zoom = zoom ?? Infinity;
    this.#controls.keyboard.bindings = keys;
    if (!fullscreen) return;
    // A browser grants full screen only in answer to the user.
    const asked = new AbortController();
    const ask = () => {
      asked.abort();
      if (!document.fullscreenElement) void this.view.toggleFullScreen();
    };
    for (const type of ["keyup", "pointerup"]) this.view.element.addEventListener(type, ask, { signal: asked.signal });
  }

  /** @param {KeyboardEvent} event */
  #pressFunctionKey(event) {
    const view = this.view;
    /** @type {Record<string, () => unknown>} */
    const actions = {
      F1: () => this.#stage.nextZoom(),
      F2: () => this.#printStacks(),
      F3: () => this.#askFirst("Quit", () => (this.#engine?.isBusy ? this.#stop() : this.#send({ kind: "quit" }))),
      F4: () => this.#askToRestart(),
      F5: () => this.#askFirst("Restart", () => this.#restartWithZeroPage()),
      F6: () => this.#stage.saveScreenshot(),
      F7: () => this.#typeClipboard(),
      F9: () => view.notices.hideAll(),
      F10: () => (event.shiftKey ? view.toggleSound() : view.togglePause(true)),
      F11: () => view.toggleFullScreen(),
      Pause: () => view.togglePause(false),
    };
    const action = actions[event.key];
    // With Ctrl or Alt, F4 closes the tab or the window, and F5 reloads.
    if (!action || !view.hasScreen || event.ctrlKey || event.altKey) return;
    event.preventDefault();
    if (this.#bundle.presentation.isShipped && isForDevelopers(event.key)) return;
    if (!event.repeat && !view.question.isOpen) action();
  }

  /**
   * @param {string} verb
   * @param {() => void} action It discards what the program holds.
   */
  #askFirst(verb, action) {
    if (!this.#work.mayExist) return action();
    this.view.question.ask("Anything that you have not saved in the program will be lost.", `${verb} anyway`, action);
  }

  #askToRestart(args = this.#args) {
    this.#askFirst("Restart", () => {
      this.#args = args;
      this.restart();
      this.view.closePanel();
    });
  }

  #restartWithZeroPage() {
    if (!this.#engine || this.#engine.isBusy) return this.restart();
    this.#controls.pointer.forget();
    this.#send({ kind: "restart", keepZeroPage: true });
  }

  #printStacks() {
    this.view.showConsole();
    this.#send({ kind: "debug" });
  }

  async #typeClipboard() {
    try {
      this.#controls.keyboard.paste(await navigator.clipboard.readText());
    } catch {
      this.view.notices.show("The page may not read the clipboard. Paste with Shift+Insert, or with ⌘V on a Mac.");
    }
  }

  /**
   * Gives the program the names of new files, as a window does those of dropped ones.
   * @param {string[]} paths
   */
  #announce(paths) {
    const isTaken = this.#state?.takesArguments;
    if (isTaken) for (const path of paths) this.#send({ kind: "drop", path });
    if (!this.view.hasScreen) {
      this.#terminal.suggest(paths);
      this.view.closePanel();
    } else if (!isTaken) this.view.openPanel("Files");
    else if (!this.view.hasFocus) this.view.focus();
  }

  /** @param {Input[]} inputs */
  #input(inputs) {
    // A paused program still hears of releases, so that no button is stuck when it goes on.
    if (this.view.isPaused) inputs = inputs.filter(([kind]) => kind === "up" || kind === "release");
    // A gamepad's buttons come here with no gesture before them.
    if (inputs.some(([kind]) => kind === "down")) this.#speaker.wake();
    this.#send({ kind: "input", inputs });
  }

  /** @param {Request} request */
  #send(request) {
    if (!this.#engine) return;
    this.#work.noteRequest(request, this.#state);
    this.#engine.send(request);
  }

  /** @param {Output} output */
  #print(output) {
    this.#terminal.print(output);
    this.view.note("output");
    this.#options.onOutput?.(output.text, output.source === "error");
  }

  /** @param {Write[]} writes */
  #save(writes) {
    this.#work.noteWrites(writes);
    this.#saves.takeWrites(writes);
  }

  /** An import changes thousands of files, so the panel does not follow each change at once. */
  #showFiles() {
    if (this.#areFilesStale) return;
    this.#areFilesStale = true;
    setTimeout(() => {
      this.#areFilesStale = false;
      this.#files.reportUnsaved();
      if (this.#filesPanel.element.isConnected) this.#filesPanel.update();
    }, FILES_INTERVAL);
  }

  /** @param {Report} report */
  #takeReport({ state, picture, sound }) {
    // The author's `onOutput` may just have unmounted the program.
    if (!this.#engine) return;
    const { status } = (this.#state = state);
    this.#controls.follow(state);
    this.view.follow(state);
    if (picture) this.#stage.show(picture);
    for (const samples of sound) this.#speaker.play(samples);
    if (sound.some(Boolean)) this.view.note("sound");
    if (status === null) {
      this.#terminal.showRunning(state.takesStdin);
      this.view.showStatus("running");
      return this.#askForTick();
    }
    if (status !== 0 && status !== QUIT_STATUS) this.view.showConsole();
    this.#end(status === 0 ? "Ended" : `Ended with status ${status}`);
    this.#options.onExit?.(status);
  }

  #stop() {
    if (this.#engine) this.#end("Stopped");
  }

  /** @param {string} message */
  #fail(message) {
    this.#end("Failed");
    this.view.notices.show(message);
  }

  /** @param {string} how */
  #end(how) {
    // As after a kill on a desktop, all that was written is there.
    this.#engine?.handOverWrites(0);
    this.#stopEngine();
    this.#terminal.showEnded();
    this.view.showStatus("over", how);
  }

  #stopEngine() {
    const engine = this.#engine;
    this.#engine = this.#state = null;
    engine?.stop();
    this.#work.mayExist = false;
    this.#controls.follow({ usesController: false, usesMouse: false });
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
    const hasGamepads = this.#controls.pollGamepads(this.view.hasFocus);
    const needsFrames = this.#state.needsFrames && !this.view.isPaused;
    if (!needsFrames) this.#pacer.rest();
    else if (!this.#engine.owesFrames) {
      const count = this.#pacer.take(now);
      if (count) this.#send({ kind: "frames", count });
    }
    if (needsFrames || hasGamepads) this.#askForTick();
  }
}

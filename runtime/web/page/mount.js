// Puts a program in an element. A page of uxnc's own starts here, and so does an author's that imports a module.

import { App } from "./app.js";
import { element } from "./view/dom.js";

/**
 * What uxnc writes beside this script.
 * @typedef {object} Bundle
 * @property {import("../host/packed.js").Packed} payload The compiled program, for `Machine.load`.
 * @property {string} worker The text of the worker's script.
 * @property {string} style
 * @property {string} title
 * @property {string} description
 * @property {string} source The name of the program's source file.
 * @property {string | null} saves `--save-dir`.
 * @property {Record<string, string>} embedded The checksum of each embedded path. A folder's ends in a slash.
 * @property {string | null} moduleUrl Null in a page of uxnc's own.
 * @property {Presentation} presentation
 */

/**
 * @typedef {object} Presentation
 * @property {number | null} zoom `--zoom`.
 * @property {boolean} fullscreen
 * @property {boolean} isShipped Whether the keys for developers are left out.
 * @property {KeyBinding[]} keys The project's `[keys]`.
 */

/** @typedef {{ button: number, code: string, name: string }} KeyBinding */

/**
 * @typedef {object} Options
 * @property {string[]} [args]
 * @property {string | null} [saves] In place of the bundle's. With null, nothing is stored.
 * @property {boolean} [focus] Whether to take the keys and the gamepads without waiting for a click.
 * @property {string} [served] Only for `uxnc run --web`: the source's full path, since all its pages have one address.
 * @property {(text: string, isError: boolean) => void} [onOutput]
 * @property {(status: number) => void} [onExit]
 */

/** What the page itself needs. `Machine.load` looks for the rest. */
const FEATURES = ["WebAssembly", "Worker", "ResizeObserver", "PointerEvent"];

/**
 * @param {Bundle} bundle
 * @param {Element} parent
 * @param {Options} options
 */
export function mountBundle(bundle, parent, options = {}) {
  if (!(parent instanceof Element)) throw new TypeError("mount needs the element to put the program in");
  const host = element("div");
  const missing = FEATURES.find((name) => !Reflect.get(globalThis, name));
  const app = missing ? null : new App(bundle, options);
  const apology = `This browser lacks ${missing}, which this program needs.`;
  const content = app ? app.view.element : element("p", { class: "lack" }, apology);
  // A shadow tree keeps the page's styles and the program's apart.
  host.attachShadow({ mode: "open" }).append(element("style", {}, bundle.style), content);
  parent.append(host);
  if (app && options.focus) takeFocus(host, app);
  const started = app?.start();
  return {
    focus: () => app?.view.focus(),
    restart: () => void started?.then(() => host.isConnected && app?.restart()),
    async unmount() {
      host.remove();
      await app?.close();
    },
  };
}

/**
 * A frame must not take the keys from the page around it, so there the program waits until the frame is given them.
 * @param {Element} host
 * @param {App} app
 */
function takeFocus(host, app) {
  if (window === window.top || document.hasFocus()) return app.view.focus();
  addEventListener("focus", () => host.isConnected && document.activeElement === document.body && app.view.focus());
}

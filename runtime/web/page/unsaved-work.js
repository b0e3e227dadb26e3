// Whether the program may hold work that it has not saved. A page cannot see that, so it goes by whether the user has
// typed or clicked since the program last wrote a file.

import { baseName } from "./saves/paths.js";

/** @import { Request, State, Write } from "./protocol.js" */

export class UnsavedWork {
  mayExist = false;

  /**
   * @param {Request} request
   * @param {State | null} state
   */
  noteRequest(request, state) {
    if (request.kind === "restart") this.mayExist = false;
    if (request.kind === "stdin") this.mayExist = true;
    if (request.kind !== "input" || !state) return;
    const isWork = { key: state.usesController, press: state.usesMouse };
    this.mayExist ||= request.inputs.some(([kind]) => (kind === "key" || kind === "press") && isWork[kind]);
  }

  /** @param {Write[]} writes */
  noteWrites(writes) {
    // A hidden file, such as Uxn's clipboard `.snarf`, is not the user's work.
    const isSave = writes.some(({ change: [path, entry] }) => entry && !baseName(path).startsWith("."));
    if (isSave) this.mayExist = false;
  }
}

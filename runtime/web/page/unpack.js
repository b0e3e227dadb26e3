// A page carries its interface compressed, since as plain text that would be a quarter of a game.

import { unpack } from "../host/packed.js";

/**
 * Runs a script that `payload.rs` has packed. If the browser cannot, the page's last sentence stays in sight.
 * @param {string} packed
 */
export async function runPacked(packed) {
  const script = document.createElement("script");
  script.textContent = await unpack(packed).text();
  document.head.append(script);
}

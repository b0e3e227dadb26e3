// A page carries its interface compressed, since as plain text that would be a quarter of a game.

/**
 * Runs a script that `payload.rs` has packed. If the browser cannot, the page's last sentence stays in sight.
 * @param {string} packed
 */
export async function runPacked(packed) {
  const bytes = Uint8Array.from(atob(packed), (character) => character.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const script = document.createElement("script");
  script.textContent = await new Response(stream).text();
  document.head.append(script);
}

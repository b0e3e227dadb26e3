// Reads what `payload.rs` has packed: a zlib stream, written in base 85.

/** @typedef {string | Uint8Array<ArrayBuffer>} Packed The text, or the zlib stream itself. */

/** The digits are the characters from this one on, without the two that a string in a page would have to escape. */
const FIRST_DIGIT = 0x28;
const [LESS_THAN, BACKSLASH] = [0x3c, 0x5c];

/**
 * Returns the zlib stream.
 * @param {string} text
 */
function decodePacked(text) {
  const view = new DataView(new ArrayBuffer(4 * Math.ceil(text.length / 5)));
  for (let group = 0; 5 * group < text.length; group++) {
    let value = 0;
    for (let at = 5 * group; at < 5 * group + 5; at++) {
      // A short last group is filled with the highest digit.
      const code = at < text.length ? text.charCodeAt(at) : 0x7e;
      value = 85 * value + code - FIRST_DIGIT - Number(code > LESS_THAN) - Number(code > BACKSLASH);
    }
    view.setUint32(4 * group, value);
  }
  return new Uint8Array(view.buffer, 0, Math.floor((4 * text.length) / 5));
}

/**
 * Returns the contents, which the caller reads as text or as bytes.
 * @param {Packed} packed
 */
export function unpack(packed) {
  const stream = typeof packed === "string" ? decodePacked(packed) : packed;
  // WebKit cannot read a Blob's stream in a page that was opened from a file.
  return new Response(new Response(stream).body?.pipeThrough(new DecompressionStream("deflate")));
}

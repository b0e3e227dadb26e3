// What a key types with Ctrl or Alt. A window sends the byte that the key has with no modifier, but a browser tells
// only what the modifiers have made of it, so this works back from that and from the key's place.

/**
 * For each place beside the letters and digits, pairs of a key's own sign and its sign with Shift. The first is the
 * American one. The others are those of the British, French, German and Russian layouts.
 * @type {Record<string, string[]>}
 */
const SIGNS = {
  Minus: ["-_", ")°"],
  Equal: ["=+"],
  BracketLeft: ["[{"],
  BracketRight: ["]}", "+*", "$£"],
  Backslash: ["\\|", "\\/", "#'", "#~", "*µ"],
  Semicolon: [";:"],
  Quote: ["'\"", "'@"],
  Backquote: ["`~", "`¬"],
  Comma: [",<", ",;", ";."],
  Period: [".>", ".:", ":/"],
  Slash: ["/?", "-_", "!§"],
  KeyM: ["mM", ",?"],
  IntlBackslash: ["<>", "\\|"],
};
/** The `keyCode` of the American slash. A layout with no Latin letters gives it to the key in that place. */
const SLASH_KEY_CODE = 191;

/**
 * Returns the text to type, which may be empty, or null for a key that is not the program's.
 * @param {KeyboardEvent} event
 */
export function chordText(event) {
  const { key, ctrlKey, shiftKey } = event;
  if ([...key].length !== 1 && key !== "Dead") return null;
  const own = ownCharacter(event);
  if (own && own <= "z") return shiftKey ? own.toUpperCase() : own.toLowerCase();
  // A key with no such byte types what it would anyway, unless Ctrl makes a control code of that.
  return key === "Dead" || (ctrlKey && /[2-8/@-~]/.test(key)) ? "" : key;
}

/** @param {KeyboardEvent} event */
function ownCharacter({ key, code, keyCode, shiftKey, altKey }) {
  if (code.startsWith("Numpad")) return undefined;
  if (/^[a-z]$/i.test(key)) return key;
  const american = SIGNS[code]?.[0][0] ?? /^(?:Key|Digit)(.)$/.exec(code)?.[1];
  // The top row has the digits even where they need Shift, as in France.
  if (code.startsWith("Digit")) return american;
  const letter = /[A-Z]/.exec(String.fromCharCode(keyCode))?.[0];
  if (letter) return letter;
  const isForeign = /\p{L}/u.test(key) && !/[\p{Script=Latin}\p{Script=Common}]/u.test(key);
  if (isForeign || (code === "Slash" && keyCode === SLASH_KEY_CODE)) return american;
  const own = shiftKey ? SIGNS[code]?.find((pair) => pair[1] === key)?.[0] : /^[ -~]$/.exec(key)?.[0];
  // On a Mac, Alt puts another sign on every key.
  return own ?? (altKey && /^(Dead|[^ -~\p{Script=Latin}])$/u.test(key) ? american : undefined);
}

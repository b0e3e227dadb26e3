// Making elements. A string only ever becomes a text node, so nothing from a ROM or its output can be markup.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string>} attributes
 * @param {...(Node | string)} children
 */
export function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

/**
 * @param {string} label
 * @param {() => void} action
 */
export function button(label, action) {
  const made = element("button", { type: "button" }, label);
  made.onclick = action;
  return made;
}

/** Outlines on a grid of 16 by 16. */
const ICONS = {
  Keys: "M5.5 5.5a2.5 2.5 0 1 1 4 2C8.5 8.2 8 8.6 8 10M8 13v.1",
  Keyboard: "M1 4h14v9H1zM4 7h.1M8 7h.1M12 7h.1M5 10h6",
  Pad: "M6 2h4v4h4v4h-4v4H6v-4H2V6h4z",
  Console: "M2 4l4 4-4 4M8 12h6",
  Files: "M2 3h4l2 2h6v8H2z",
  Sound: "M2 6h3l4-3v10l-4-3H2zM12 5.5a4 4 0 0 1 0 5",
  Restart: "M13 8a5 5 0 1 1-1.7-3.8L13 6M13 2.5V6H9.5",
  "Full screen": "M2 6V2h4M10 2h4v4M14 10v4h-4M6 14H2v-4",
};

/**
 * @param {keyof typeof ICONS} name
 * @param {() => void} action
 */
export function iconButton(name, action) {
  const namespace = "http://www.w3.org/2000/svg";
  const outline = document.createElementNS(namespace, "path");
  outline.setAttribute("d", ICONS[name]);
  const icon = document.createElementNS(namespace, "svg");
  icon.setAttribute("viewBox", "0 0 16 16");
  icon.append(outline);
  const made = element("button", { type: "button", class: "icon", title: name, "aria-label": name }, icon);
  made.onclick = action;
  return made;
}

/**
 * A field that takes what is typed as it is, with no help from a phone.
 * @param {string} label
 */
export function plainField(label) {
  const unaided = { autocapitalize: "off", autocomplete: "off", autocorrect: "off", spellcheck: "false" };
  return element("textarea", { rows: "1", "aria-label": label, ...unaided });
}

/**
 * Hands the user a file.
 * @param {string} name
 * @param {Blob} contents
 */
export function download(name, contents) {
  const href = URL.createObjectURL(contents);
  element("a", { href, download: name }).click();
  // The browser may ask where to save it before it reads it.
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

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
 * @param {(event: MouseEvent) => void} action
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
  Mouse: "M4 6a4 4 0 0 1 8 0v4a4 4 0 0 1-8 0zM8 2v5M4 7h8",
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
 * @template {"input" | "textarea"} Tag
 * @param {Tag} tag
 * @param {string} label
 */
export function plainField(tag, label) {
  const unaided = { autocapitalize: "off", autocomplete: "off", autocorrect: "off", spellcheck: "false" };
  return element(tag, { rows: "1", "aria-label": label, ...unaided });
}

/**
 * Whether a key is an input method's. Safari ends the composition before the Enter that confirms it, which only its
 * code then gives away.
 * @param {KeyboardEvent} event
 */
export function isComposing(event) {
  return event.isComposing || event.keyCode === 229;
}

/** @param {KeyboardEvent} event */
export function isEnter(event) {
  return event.key === "Enter" && !isComposing(event);
}

/**
 * "a, b and c", or for a long list its start and a count of the rest.
 * @param {string[]} names
 */
export function namesOf(names) {
  const shown = names.length > 6 ? [...names.slice(0, 5), `${names.length - 5} more`] : names;
  return new Intl.ListFormat("en-GB").format(shown);
}

/**
 * Hands the user a file.
 * @param {string} name
 * @param {BlobPart[]} contents
 */
export function download(name, contents) {
  // With any other type, or none, a browser adds that type's extension to the name.
  const href = URL.createObjectURL(new Blob(contents, { type: "application/octet-stream" }));
  element("a", { href, download: name }).click();
  // The browser may ask where to save it before it reads it.
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

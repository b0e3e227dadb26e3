// A list of names with buttons, which is brought up to date in place.

import { element } from "./dom.js";

/**
 * @typedef {object} Row
 * @property {unknown} key A row is made once for each key.
 * @property {string} name
 * @property {string} detail
 * @property {boolean} [isAlarming]
 * @property {(label: HTMLElement) => HTMLElement[]} buttons Gets the element that shows the name.
 */

export class RowList {
  element = element("ul");
  /** @type {Map<unknown, { item: HTMLElement, small: HTMLElement }>} */
  #shown = new Map();

  /** @param {Row[]} rows Those that stay must keep their order. */
  update(rows) {
    const keys = new Set(rows.map(({ key }) => key));
    for (const [key, { item }] of this.#shown) {
      if (keys.has(key)) continue;
      // The focus must not fall out of the panel with the row.
      if (item.matches(":focus-within")) /** @type {HTMLElement | null} */ (item.closest("[tabindex]"))?.focus();
      item.remove();
      this.#shown.delete(key);
    }
    /** @type {HTMLElement | null} */
    let below = null;
    for (const row of rows.toReversed()) {
      /** @type {{ item: HTMLElement, small: HTMLElement }} */
      const { item, small } = this.#shown.get(row.key) ?? this.#add(row, below);
      if (small.textContent !== row.detail) small.textContent = row.detail;
      small.classList.toggle("alarm", Boolean(row.isAlarming));
      below = item;
    }
  }

  /**
   * @param {Row} row
   * @param {HTMLElement | null} below
   */
  #add({ key, name, buttons }, below) {
    const [label, small] = [element("span", {}, name), element("small")];
    const item = element(
      "li",
      { class: "row" },
      element("span", {}, label, small),
      element("div", {}, ...buttons(label)),
    );
    this.#shown.set(key, { item, small });
    this.element.insertBefore(item, below);
    return { item, small };
  }
}

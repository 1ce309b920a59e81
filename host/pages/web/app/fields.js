// Labelled controls.

import { make } from "../dom.js";
import { keyed } from "./widgets.js";

let made = 0;

/** @param {string} text @param {HTMLElement} control @param {Child} [hint] */
export function field(text, control, hint) {
  const id = `field-${String(++made)}`;
  const notes = make("div", { id: `${id}-notes`, className: "hint" }, hint);
  control.setAttribute("aria-describedby", notes.id);
  control.setAttribute("aria-labelledby", `${id}-label`);
  control.id = id;
  return make(
    "div",
    { className: "field" },
    make("label", { htmlFor: id, id: `${id}-label` }, text),
    keyed(`field ${text}`, control),
    notes,
  );
}

/** @param {Value} value @param {Partial<HTMLInputElement>} properties */
export function textBox(value = "", properties = {}) {
  return make("input", { autocomplete: "off", ...properties, value: String(value ?? "") });
}

/** @param {Value} value */
export function dayBox(value = "") {
  return textBox(value, { type: "date", max: "9999-12-31" });
}

/** Each option is a value, or a value and its label. @param {(string | [string, string])[]} options @param {Value} [chosen] */
export function choice(options, chosen) {
  const pairs = options.map((own) => (typeof own === "string" ? [own, own] : own));
  return make(
    "select",
    {},
    ...pairs.map(([value, text]) => make("option", { value, selected: value === chosen }, text)),
  );
}

/** @param {Child[]} children */
export function fields(...children) {
  return make("div", { className: "fields" }, ...children);
}

/** @param {string} text @param {Child[]} children */
export function folded(text, ...children) {
  return make("details", {}, make("summary", {}, text), ...children);
}

/** What is left empty is left out. @param {HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement} control */
export function given(control) {
  return control.value.trim() || null;
}

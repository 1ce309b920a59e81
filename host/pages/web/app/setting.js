// What a logic is tried on. It is in the address.

import { recall, remember } from "./address.js";
import { dayBox, field, textBox } from "./fields.js";

/** @param {() => unknown} then */
export function settingFields(then) {
  /** @type {Record<string, [string, HTMLInputElement]>} */
  const all = {
    date: ["Target date", dayBox()],
    where: ["Only items with", textBox("", { placeholder: "group=Brakes" })],
    document: ["On the document", textBox("", { placeholder: "Q-1" })],
    model: ["Within the model", textBox()],
  };
  return Object.entries(all).map(([name, [text, box]]) => {
    box.value = recall(name);
    const apply = () => {
      if (box.value.trim() === recall(name) || !box.validity.valid) return;
      remember({ [name]: box.value.trim() });
      then();
    };
    box.onblur = apply;
    box.onkeydown = (event) => void (event.key === "Enter" && apply());
    return field(text, box);
  });
}

/** @param {Answers} inputs */
export function setting(inputs) {
  const given = (/** @type {string} */ name) => recall(name) || null;
  return recall("document")
    ? { document: recall("document") }
    : { inputs, date: given("date"), where: given("where"), model: given("model") };
}

// A cell that is changed in its place.

import { make } from "../dom.js";
import { textBox } from "./fields.js";
import { fill, keyed, say } from "./widgets.js";
import { sentence } from "./words.js";

/**
 * A button that becomes a field. Enter or leaving it saves, and Escape does not.
 * @param {Child} shown @param {string} name @param {string} text @param {(text: string) => Promise<unknown>} save
 */
export function editable(shown, name, text, save, className = "editable") {
  const control = keyed(
    name,
    make(
      "button",
      { type: "button", className, ariaLabel: className === "pencil" || !text ? name : null, title: name },
      shown,
    ),
  );
  control.onclick = () => {
    const cell = control.closest("td");
    const box = /[\r\n]/.test(text) ? make("textarea", { value: text, rows: 3 }) : textBox(text, { size: 8 });
    const first = Object.assign(keyed(name, box), { ariaLabel: name }).value;
    const [before, problem] = [[...(cell?.childNodes ?? [])], make("div", { className: "problem", role: "alert" })];
    let tried = first;
    const leave = () => {
      box.onblur = null;
      if (cell) fill(cell, ...before);
    };
    const finish = async () => {
      if (box.readOnly) return;
      if (box.value === first) return leave();
      [box.readOnly, tried] = [true, box.value];
      try {
        await save(box.value.trim());
      } catch (error) {
        if (document.activeElement !== box) say(`${name}: not stored. ${sentence(error)}`, "failed");
        problem.textContent = sentence(error);
        box.readOnly = false;
      }
    };
    box.onblur = () =>
      setTimeout(
        () => box.isConnected && document.hasFocus() && (box.value !== tried || box.value === first) && finish(),
      );
    box.onkeydown = (event) => {
      if (!["Enter", "Escape"].includes(event.key) || event.shiftKey) return;
      event.preventDefault();
      void (event.key === "Enter" ? finish() : leave());
    };
    cell?.replaceChildren(box, problem);
    box.focus();
    box.select();
  };
  return control;
}

/** @param {unknown} control @returns {control is HTMLInputElement | HTMLTextAreaElement} */
export function isBox(control) {
  return control instanceof HTMLInputElement || control instanceof HTMLTextAreaElement;
}

/** A cell that someone is typing in opens again, with what was typed. @param {Element} body @param {Child[]} rows */
export function fillKeepingEdit(body, rows) {
  const old = document.activeElement;
  const isOpen = isBox(old) && body.contains(old) && !old.readOnly;
  fill(body, ...rows);
  if (!isOpen) return;
  /** @type {HTMLElement | null} */ (body.querySelector(`[data-key="${CSS.escape(old.dataset.key ?? "")}"]`))?.click();
  const box = document.activeElement;
  if (!isBox(box) || !body.contains(box))
    return say(`${String(old.ariaLabel)}: not stored, since its row has gone.`, "failed");
  box.value = old.value;
  box.setSelectionRange(old.selectionStart, old.selectionEnd);
}

// A cell that is changed in its place.

import { make } from "../dom.js";
import { textBox } from "./fields.js";
import { failure, fill, keyed } from "./widgets.js";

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
    const [cell, box] = [control.closest("td"), keyed(name, textBox(text, { ariaLabel: name, size: 8 }))];
    const [before, problem] = [[...(cell?.childNodes ?? [])], make("div", { className: "problem", role: "alert" })];
    let tried = text;
    const leave = () => {
      box.onblur = null;
      if (cell) fill(cell, ...before);
    };
    const finish = async () => {
      if (box.readOnly) return;
      if (box.value === text) return leave();
      [box.readOnly, tried] = [true, box.value];
      await save(box.value.trim()).catch((error) => {
        problem.replaceChildren(...failure(error).childNodes);
        box.readOnly = false;
      });
    };
    box.onblur = () =>
      setTimeout(
        () => box.isConnected && document.hasFocus() && (box.value !== tried || box.value === text) && finish(),
      );
    box.onkeydown = (event) => {
      if (!["Enter", "Escape"].includes(event.key)) return;
      event.preventDefault();
      void (event.key === "Enter" ? finish() : leave());
    };
    cell?.replaceChildren(box, problem);
    box.focus();
    box.select();
  };
  return control;
}

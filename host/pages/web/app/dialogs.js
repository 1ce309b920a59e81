// Dialogs and side panels. The browser keeps the focus inside one, and gives it back.

import { make } from "../dom.js";
import { actions, button, failure, placeMessages } from "./widgets.js";

/** @param {string} title @param {string} className @param {Child[]} children */
export function open(title, className, ...children) {
  const close = button("×", () => dialog.close(), "close", "Close");
  const dialog = make(
    "dialog",
    { className, ariaLabel: title },
    make("header", {}, make("h2", {}, title), close),
    ...children,
  );
  dialog.addEventListener("close", () => {
    dialog.remove();
    placeMessages();
  });
  document.body.append(dialog);
  dialog.showModal();
  placeMessages();
  /** @type {HTMLElement | null} */ (dialog.querySelector("input, select, textarea"))?.focus();
  return dialog;
}

/** A form that says why it was refused, and keeps what was typed. @param {Child[]} children @param {HTMLElement} submit @param {() => unknown} work @param {Child[]} others */
export function submittable(children, submit, work, ...others) {
  const problem = make("div");
  /** @param {Event} event */
  const onsubmit = async (event) => {
    event.preventDefault();
    if (submit.ariaBusy) return;
    submit.ariaBusy = "true";
    problem.replaceChildren();
    try {
      await work();
    } catch (error) {
      problem.replaceChildren(failure(error));
    }
    submit.ariaBusy = null;
  };
  return make("form", { onsubmit }, ...children, problem, actions(...others, submit));
}

/** It closes once its work is done. @param {string} title @param {Child[]} children @param {string} verb @param {() => unknown} work */
export function prompt(title, children, verb, work, tone = "primary") {
  const [submit, cancel] = [
    make("button", { className: `button ${tone}` }, verb),
    button("Cancel", () => dialog.close()),
  ];
  const finish = async () => {
    await work();
    dialog.close();
  };
  const dialog = open(title, "prompt", submittable(children, submit, finish, cancel));
}

/** A button that asks first. @param {string} verb @param {string} question @param {string} consequence @param {() => unknown} work */
export function careful(verb, question, consequence, work, className = "button", tone = "danger") {
  const name = className === "quiet" ? question.replace(/\?$/, "") : undefined;
  return button(verb, () => prompt(question, [make("p", {}, consequence)], verb, work, tone), className, name);
}

// A form from a logic's inputs. The host says which apply, what they offer, and what is wrong.

import { make } from "../dom.js";
import { ask, at } from "./api.js";
import { columnar } from "./cells.js";
import { choice, field, textBox } from "./fields.js";
import { isDecimal, parseExactly, toTyped } from "./numbers.js";
import { button, failure, fill, keyed } from "./widgets.js";
import { label, sentence } from "./words.js";

/** The host cuts a table's options there, so any other value can be right too. */
const MOST_OPTIONS = 200;
/** @type {Record<string, string>} */
const EXAMPLES = { list: "a,b", "date-range": "2026-01-01..2026-03-31", filter: "group=Brakes" };
/** @type {Record<string, string>} */
const TYPES = { date: "date", "date-time": "datetime-local", time: "time" };

/** @typedef {(answer: string) => void} Answering */

/** Tiers or rows, as a small table. @param {Question} question @param {Answering} answer */
function rowsControl({ input, answer: text }, answer) {
  const names = input.form === "tiers" ? ["from", "value"] : (input.columns ?? []).map((own) => own.name);
  const typed = (text ?? "")
    .split(",")
    .filter(Boolean)
    .map((tier) => ({ from: tier.split("=")[0], value: tier.split("=")[1] }));
  /** @type {Row[]} */
  let rows = typed;
  try {
    if (text?.trimStart().startsWith("[")) rows = parseExactly(text).map(Object);
  } catch {
    rows = [];
  }
  const element = make("div", { role: "group", className: "rows-control" });
  const send = () => {
    const filled = rows.map((row) => Object.fromEntries(Object.entries(row).filter(([, value]) => value !== "")));
    const all = filled.filter((row) => Object.keys(row).length);
    answer(all.length ? JSON.stringify(all) : "");
  };
  const box = (/** @type {Row} */ row, /** @type {string} */ name) => {
    const title = `${label(name)} of row ${String(rows.indexOf(row) + 1)}`;
    const control = keyed(title, textBox(row[name], { ariaLabel: title, size: 6 }));
    control.onchange = () => {
      row[name] = control.value.trim();
      send();
    };
    return control;
  };
  const remove = (/** @type {Row} */ row) =>
    button(
      "×",
      () =>
        draw(
          rows.filter((own) => own !== row),
          send,
        ),
      "quiet",
      `Remove row ${String(rows.indexOf(row) + 1)}`,
    );
  const draw = (now = rows, then = () => {}) => {
    rows = now;
    /** @type {[string, (row: Row) => Child][]} */
    const columns = names.map((name) => [label(name), (row) => box(row, name)]);
    fill(
      element,
      rows.length > 0 && columnar(label(input.name), rows, [...columns, ["", remove]]),
      button("Add a row", () => draw([...rows, {}]), "quiet"),
    );
    then();
  };
  draw();
  return element;
}

/** @param {Question} question @param {Answering} answer */
function checkBoxes({ input, options, answer: text }, answer) {
  const chosen = /^\[".*"\]$/.test(text ?? "")
    ? JSON.parse(text ?? "")
    : (text ?? "").split(",").map((own) => own.trim());
  const boxes = options.map((value) => make("input", { type: "checkbox", value, checked: chosen.includes(value) }));
  const onchange = () => answer(JSON.stringify(boxes.filter((box) => box.checked).map((box) => box.value)));
  return make(
    "div",
    { role: "group", className: "checks", onchange },
    ...boxes.map((box, nth) => make("label", {}, box, input.labels?.[nth] ?? box.value)),
  );
}

/** @param {Question} question @param {Answering} answer @returns {HTMLElement} */
function controlOf(question, answer) {
  const { input, options } = question;
  const [form, text, isWhole] = [
    input.form ?? "single",
    question.answer ?? "",
    options.length > 0 && options.length < MOST_OPTIONS,
  ];
  if (input.read_only) return textBox(text, { readOnly: true });
  if (form === "tiers" || form === "rows") return rowsControl(question, answer);
  if (form === "list" && isWhole) return checkBoxes(question, answer);
  if (form === "single" && (isWhole || input.kind === "boolean")) {
    /** @type {Pairs} */
    const offered = isWhole
      ? options.map((value, nth) => [value, input.labels?.[nth] ?? value])
      : [
          ["true", "Yes"],
          ["false", "No"],
        ];
    const others = [input.default ? text : "", text].filter(
      (own, nth, all) => all.indexOf(own) === nth && !offered.some(([value]) => value === own),
    );
    const select = choice([...others, ...offered], text);
    select.onchange = () => answer(select.value);
    return select;
  }
  const format =
    form === "single" ? (input.format ?? (input.default?.endsWith("%") ? "percent" : undefined)) : undefined;
  const type = TYPES[form === "single" ? input.kind : form] ?? "text";
  const box =
    form === "long-text"
      ? make("textarea", { value: text, rows: 3 })
      : textBox(toTyped(text, format), { type, step: "any", placeholder: EXAMPLES[form] ?? "" });
  let sent = box.value;
  // A day's field reports a change for each digit of its year.
  const send = () => {
    if (format === "percent" && isDecimal(box.value.trim())) box.value = `${box.value.trim()}%`;
    box.setCustomValidity(format === "money" && box.value.includes("%") ? "This is an amount of money." : "");
    if (box.value !== sent && box.reportValidity()) answer((sent = box.value).trim());
  };
  box.addEventListener(type === "text" ? "change" : "blur", send);
  if (type !== "text")
    box.addEventListener("keydown", (event) => /** @type {KeyboardEvent} */ (event).key === "Enter" && send());
  return box;
}

/** @param {Question} question @param {Answering} answer */
function fieldOf(question, answer) {
  const { input, options } = question;
  const [control, problem] = [controlOf(question, answer), make("div", { ariaLive: "polite" })];
  const element = field(input.label ?? label(input.name), control, make("div", {}, problem, input.description));
  if (control instanceof HTMLInputElement && options.length) {
    control.setAttribute("list", `${control.id}-options`);
    element.append(
      make("datalist", { id: `${control.id}-options` }, ...options.map((value) => make("option", { value }))),
    );
  }
  element.classList.toggle("wide", control.role === "group" || input.form === "long-text");
  return { element, control, problem };
}

/** Its fields stay while their answers change, so that the focus does. @param {(name: string, answer: string) => void} answer */
export function questionnaire(answer) {
  const element = make("div", { className: "fields" });
  /** @type {Map<string, ReturnType<typeof fieldOf> & { look: string, text: string }>} */
  let known = new Map();
  /** @param {Question[]} questions */
  const show = (questions) => {
    const entries = questions.map((question) => {
      const { name } = question.input;
      const [old, look, text] = [
        known.get(name),
        JSON.stringify([question.input, question.options]),
        question.answer ?? "",
      ];
      const tell = (/** @type {string} */ given) => answer(name, (entry.text = given));
      const stays =
        old?.look === look && (old.text === text || (old.text !== "" && old.element.contains(document.activeElement)));
      const entry = stays ? old : { ...fieldOf(question, tell), look, text };
      const complaint =
        question.problem &&
        (text ? sentence(question.problem.replace(/^the input `[^`]*`: /, "")) : "Needs an answer.");
      Object.assign(entry.problem, { textContent: complaint, className: text ? "problem" : "needed" });
      entry.control.ariaInvalid = complaint && text && entry.control.role !== "group" ? "true" : null;
      if (old && old !== entry) {
        const hadFocus = old.element.contains(document.activeElement);
        old.element.replaceWith(entry.element);
        if (hadFocus) entry.control.focus();
      }
      return /** @type {const} */ ([name, entry]);
    });
    const now = new Map(entries);
    known.forEach((old, name) => now.has(name) || old.element.remove());
    entries.forEach(
      ([, own], nth) =>
        element.children[nth] === own.element || element.insertBefore(own.element, element.children[nth] ?? null),
    );
    known = now;
  };
  return { element, show };
}

/** An empty answer gives the default back. @param {Answers} answers @param {string} name @param {string} text */
export function note(answers, name, text) {
  if (text) answers[name] = text;
  else Reflect.deleteProperty(answers, name);
}

/**
 * Keeps `answers` as the user changes them, without those that no longer apply. `then` is called once they are checked.
 * @param {string} logic @param {Answers} answers @param {() => unknown} then @param {() => string | null} date
 */
export async function inputsOf(logic, answers, then = () => {}, date = () => null) {
  const problem = make("div");
  let latest = 0;
  /** Whether it is complete, or null if a later check has started. @returns {Promise<boolean | null>} */
  const check = async () => {
    const turn = ++latest;
    /** @type {Form} */
    const form = await ask("POST", at`logics/${logic}/inputs`, { body: { inputs: answers, date: date() } });
    const stale = form.questions.filter((own) => !own.applies && own.input.name in answers);
    if (turn !== latest) return null;
    stale.forEach((own) => note(answers, own.input.name, ""));
    if (stale.length) return check();
    problem.replaceChildren();
    show(form.questions);
    return form.is_complete;
  };
  const { element, show } = questionnaire((name, text) => {
    note(answers, name, text);
    const settle = (/** @type {boolean | null} */ isComplete) => {
      if (isComplete === null) return;
      drawn.isComplete = isComplete;
      then();
    };
    check().then(settle, (error) => problem.replaceChildren(failure(error)));
  });
  const isComplete = (await check()) ?? false;
  const drawn = { element: make("div", {}, element, problem), isComplete, isEmpty: !element.children.length };
  return drawn;
}

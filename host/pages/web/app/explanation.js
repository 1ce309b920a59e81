// Why an item has its price: a waterfall, and each element with the rows that it read.

import { make, notice } from "../dom.js";
import { recall, remember } from "./address.js";
import { ask } from "./api.js";
import { excerpt, show, table } from "./cells.js";
import { open } from "./dialogs.js";
import { folded } from "./fields.js";
import { waterfall } from "./waterfall.js";
import { badge, keyed, region } from "./widgets.js";
import { count, label, sentence } from "./words.js";

/** @param {Read} read */
function drawRead({ asked, count: found, source, rows }) {
  const cut =
    found > rows.length &&
    make("p", { className: "about" }, `The first ${String(rows.length)} of ${count(found, "row")}.`);
  const about = make("p", { className: "about", title: source }, found ? `Read ${asked}` : `Found no row in ${asked}`);
  return make("div", { className: "read" }, about, rows.length > 0 && table(asked, excerpt(rows), {}, String), cut);
}

/** @param {Step} step @param {Formats} formats @param {string} target */
function drawStep({ element, value, overridden, reads, traces, alerts, error }, formats, target) {
  const [text, all] = [show(value, formats[element]), reads.map(drawRead)];
  const isLong = typeof text === "string" && text.length > 80;
  return make(
    "li",
    { className: element === target ? "target" : "" },
    make(
      "div",
      { className: "step" },
      make("span", {}, label(element), overridden && badge("overridden")),
      !isLong && make("b", {}, text),
    ),
    isLong && folded("Its value", make("pre", {}, text)),
    ...(all.length > 5 ? [folded(count(all.length, "read"), ...all)] : all),
    ...traces.map((trace) => make("p", { className: "about" }, trace)),
    ...alerts.map((alert) => notice(alert, alert.split(":")[0])),
    error && notice(error, "failed"),
  );
}

/** @param {Explanation} explanation @param {Formats} formats @param {string} target */
function draw({ logic, date, item, inputs, elements, remarks, notes }, formats, target) {
  const given = Object.entries({ ...item, ...inputs }).filter(([, value]) => value !== null);
  const says = (/** @type {Step} */ step) =>
    step.value !== null || step.error || [step.reads, step.traces, step.alerts].some((own) => own.length);
  return [
    make("p", { className: "about" }, `By ${logic}, for ${date}`),
    make(
      "div",
      {},
      ...given.map(([name, value]) => make("span", { className: "input" }, `${name}: `, make("b", {}, show(value)))),
    ),
    ...notes.map((text) => notice(sentence(text), "warning")),
    waterfall(elements, formats, target),
    make(
      "ol",
      { className: "steps" },
      ...elements.filter((step) => !step.hidden || says(step)).map((step) => drawStep(step, formats, target)),
    ),
    ...remarks.map((text) => notice(sentence(text))),
  ];
}

/**
 * Opens the one that the address names, and returns what makes a button for another.
 * @param {string} path @param {Formats} formats @param {(item: any) => [string, object]} describe An item's title, and its request.
 */
export function explainer(path, formats, describe) {
  /** @param {unknown} item @param {string} target */
  const explain = (item, target) => {
    const [title, body] = describe(item);
    remember({ why: JSON.stringify(item), of: target });
    const content = region(async () => draw(await ask("POST", path, { body }), formats, target));
    const dialog = open(target ? `${label(target)} of ${title}` : title, "panel", content.element);
    const here = location.pathname;
    dialog.addEventListener("close", () => location.pathname === here && remember({ why: null, of: null }));
  };
  try {
    if (recall("why")) explain(JSON.parse(recall("why")), recall("of"));
  } catch {
    remember({ why: null, of: null });
  }
  /** @param {unknown} item @param {string} target @param {Child} shown */
  return (item, target, shown) =>
    keyed(
      `why ${JSON.stringify(item)} ${target}`,
      make(
        "button",
        { type: "button", className: "why", title: "Show why", onclick: () => explain(item, target) },
        shown,
      ),
    );
}

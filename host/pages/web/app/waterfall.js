// From the first amount of a calculation to the chosen one. A logic does not say which of its amounts are stages of its
// price and which are parts, so that is guessed by their size, and the reader can correct it. Every bar is exact either way.

import { make } from "../dom.js";
import { chart, plain } from "./charts.js";
import { folded } from "./fields.js";
import { formatted, isNumber, minus } from "./numbers.js";
import { region } from "./widgets.js";
import { label } from "./words.js";

/** A stage is at least a third of the next, and at most twenty times as much. @param {Step[]} amounts */
function guessStages(amounts) {
  const size = (/** @type {Step | undefined} */ step) => Math.abs(Number(step?.value));
  const stages = amounts.slice(-1);
  for (const step of amounts.slice(0, -1).reverse()) {
    const ratio = size(step) / size(stages[0]);
    if (ratio >= 1 / 3 && ratio <= 20) stages.unshift(step);
  }
  return new Set(stages.length > 1 ? stages : amounts.slice(-2));
}

/** Between two stages stands their difference, named by what was calculated on the way. @param {Step[]} steps @param {Set<Step>} stages */
function bars(steps, stages) {
  /** @type {{ name: string, amount: string, measure: string }[]} */
  const all = [];
  /** @type {Step[]} */
  let between = [];
  for (const step of steps) {
    if (!stages.has(step)) {
      between.push(step);
      continue;
    }
    const [last, names] = [
      all.at(-1),
      between.filter((own) => !own.hidden).map((own) => own.element.replace(/_/g, " ")),
    ];
    const name = step.overridden
      ? "override"
      : names.length > 3
        ? `${names.slice(0, 3).join(", ")}…`
        : names.join(", ") || "change";
    if (last) all.push({ name, amount: minus(step.value, last.amount), measure: "relative" });
    all.push({ name: label(step.element), amount: String(step.value), measure: last ? "total" : "absolute" });
    between = [];
  }
  return all;
}

/** @param {Step[]} all @param {Formats} formats @param {string} [target] */
export function waterfall(all, formats, target) {
  const numbers = all.filter((step) => isNumber(step.value));
  const hasMoney = numbers.some((step) => formats[step.element] === "money");
  const isAmount = (/** @type {Step} */ step) => formats[step.element] === (hasMoney ? "money" : undefined);
  const end = numbers.findIndex((step) => step.element === target && isAmount(step));
  const steps = end < 0 ? numbers : numbers.slice(0, end + 1);
  const amounts = steps.filter(isAmount);
  if (amounts.length < 2) return null;
  const stages = guessStages(amounts);
  const plot = region(async () => {
    const shown = bars(steps, stages);
    const text = shown.map(
      ({ amount, measure }) => (measure === "relative" && Number(amount) > 0 ? "+" : "") + formatted(amount, "money"),
    );
    const colour = (/** @type {string} */ color) => ({ marker: { color } });
    const x = shown.map((_, nth) => nth);
    const trace = {
      type: "waterfall",
      x,
      y: shown.map((bar) => Number(bar.amount)),
      measure: shown.map((bar) => bar.measure),
      text,
      textposition: "outside",
      hoverinfo: "none",
      increasing: colour("#1d7f4e"),
      decreasing: colour("#c62f3e"),
      totals: colour("#2563c9"),
      connector: { line: { color: "#98a2b3", width: 1 } },
    };
    const xaxis = { tickvals: x, ticktext: shown.map((bar) => plain(bar.name).replaceAll(", ", ",<br>")) };
    return [
      await chart(`Waterfall: ${shown.map((bar, nth) => `${bar.name} ${text[nth] ?? ""}`).join("; ")}`, trace, {
        xaxis,
      }),
    ];
  });
  const toggle = (/** @type {Step} */ step) => {
    const onchange = () => (stages.delete(step) || stages.add(step)) && plot.refresh();
    return make(
      "label",
      {},
      make("input", { type: "checkbox", checked: stages.has(step), onchange }),
      label(step.element),
    );
  };
  return make(
    "div",
    { className: "waterfall" },
    plot.element,
    folded("Choose its bars", make("div", { className: "checks" }, ...amounts.map(toggle))),
  );
}

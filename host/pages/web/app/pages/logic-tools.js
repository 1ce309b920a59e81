// What a new version does to the prices, and what each element takes.

import { make, notice } from "../../dom.js";
import { recall, recallAll, remember, rememberAll } from "../address.js";
import { ask, at } from "../api.js";
import { table } from "../cells.js";
import { chart, plain } from "../charts.js";
import { choice, field, fields, folded } from "../fields.js";
import { formatted } from "../numbers.js";
import { inputsOf } from "../questions.js";
import { setting, settingFields } from "../setting.js";
import { card, empty, figures, region } from "../widgets.js";
import { count, label } from "../words.js";

/** A tool's settings, and its result, which follows them. @param {string} version @param {Child[]} own @param {(on: object, signal: AbortSignal) => Promise<Child[]>} draw */
async function tool(version, own, draw) {
  const inputs = recallAll("in.");
  const form = await inputsOf(version, inputs, () => {
    rememberAll("in.", inputs);
    void result.refresh();
  });
  const canRun = () => form.isComplete || recall("document") || recall("model");
  const result = region(async (signal) =>
    canRun()
      ? draw(setting(inputs), signal)
      : [card(null, empty("It needs its inputs", "Answer them above, or name a document."))],
  );
  const more = folded("Inputs, day and items", form.element, fields(...settingFields(result.refresh)));
  more.open = !form.isComplete || ["date", "where", "document", "model"].some(recall) || Object.keys(inputs).length > 0;
  return { children: [card(null, own.length > 0 && fields(...own), more), result.element], refresh: result.refresh };
}

/** @param {Comparison} comparison @param {string} preferred */
function spreadChart({ edges, spread }, preferred) {
  const signed = (/** @type {number} */ edge) => `${edge > 0 ? "+" : ""}${String(edge)}`;
  const x = [
    `below ${signed(edges[0] ?? 0)}%`,
    ...edges.map((edge, nth) =>
      nth + 1 < edges.length ? `${signed(edge)} to ${signed(edges[nth + 1] ?? 0)}%` : `from ${signed(edge)}%`,
    ),
  ];
  const element = choice(
    spread.map(([name]) => [name, label(name)]),
    recall("element") || preferred,
  );
  const plot = region(async () => {
    const y = spread.find(([name]) => name === element.value)?.[1] ?? [];
    const color = y.map((_, nth) => ((edges[nth] ?? 1) <= 0 ? "#e08a1e" : "#2563c9"));
    const trace = {
      type: "bar",
      x,
      y,
      marker: { color },
      text: y.map((own) => (own ? formatted(own, "count") : "")),
      textposition: "outside",
      hoverinfo: "none",
    };
    return [
      await chart(`Items by their change: ${x.map((range, nth) => `${range}: ${String(y[nth])}`).join("; ")}`, trace, {
        yaxis: { title: { text: "Items" } },
      }),
    ];
  });
  element.onchange = () => {
    remember({ element: element.value });
    void plot.refresh();
  };
  return card("How far the items move", fields(field("Element", element)), plot.element);
}

/** @param {Logic} logic @param {LogicVersion[]} versions */
export async function effect({ name, number, manifest }, versions) {
  const last = versions.at(-1)?.number ?? 1;
  if (versions.length < 2)
    return [
      card(null, empty("There is only one version", "Stage another, and see here what it would do to the prices.")),
    ];
  const pick = (/** @type {string} */ side, /** @type {number} */ usual) => {
    const select = choice(
      versions.map((own) => [String(own.number), `v${String(own.number)}, ${own.in_force ? "in force" : own.state}`]),
      recall(side) || String(usual),
    );
    select.onchange = () => {
      remember({ [side]: select.value });
      void refresh();
    };
    return select;
  };
  const [before, after] = [pick("before", number < last ? number : last - 1), pick("after", last)];
  const { children, refresh } = await tool(
    `${name}@${after.value}`,
    [field("Before", before), field("After", after)],
    async (on, signal) => {
      /** @type {Comparison} */
      const found = await ask("POST", at`logics/${name}/comparison`, {
        body: { before: Number(before.value), after: Number(after.value), on },
        signal,
      });
      const { changes, total, summary } = found;
      const amounts = Object.entries({
        Items: found.items,
        "That change": found.changed_items,
        "Failed before": found.failures[0],
        "Failed after": found.failures[1],
      });
      /** @type {Answers} */
      const titles = { percent: "Change in %", from: "Starting at" };
      const columns = changes.columns.map((own) =>
        ["before", "after"].includes(own.name) ? { ...own, kind: "decimal" } : own,
      );
      const lines = summary.length > 0 && make("ul", {}, ...summary.map((line) => make("li", {}, line)));
      return [
        figures(amounts.map(([text, amount]) => [text, formatted(amount, "count")])),
        found.spread.length > 0 && spreadChart(found, manifest.elements.find((own) => own.overridable)?.name ?? ""),
        total
          ? card(
              total > changes.rows.length
                ? `The largest ${formatted(changes.rows.length, "count")} of ${count(total, "change")}`
                : count(total, "change"),
              lines,
              table("Changes", { ...changes, columns }, {}, (own) => titles[own] ?? label(own)),
            )
          : card(null, empty("No value moves", "Both versions give the same for these items."), lines),
      ];
    },
  );
  return children;
}

/** @param {Logic} logic */
export async function profile({ name, number }) {
  const version = `${name}@${String(number)}`;
  const { children } = await tool(version, [], async (on, signal) => {
    /** @type {{ items: number, failures: number, elements: Excerpt }} */
    const { items, failures, elements } = await ask("POST", at`logics/${version}/profile`, { body: { on }, signal });
    const trace = {
      type: "bar",
      x: elements.rows.map((row) => plain(String(row.element))),
      y: elements.rows.map((row) => Number(row["% of all time"])),
      marker: { color: "#2563c9" },
      hoverinfo: "x+y",
    };
    return [
      failures > 0 && notice(`${count(failures, "item")} failed, so later elements ran less often.`, "warning"),
      card(
        `Each element, over ${count(items, "item")}`,
        make(
          "p",
          { className: "about" },
          "Fuel, time and calls are means. Up to 10,000 items run, on one thread; measuring adds to the times.",
        ),
        await chart("Each element's share of all time; the table below has the same", trace, {
          yaxis: { ticksuffix: "%" },
        }),
        table("Profile", elements, { runs: "count", fuel: "count" }, (own) => (own === "µs" ? own : label(own))),
      ),
    ];
  });
  return children;
}

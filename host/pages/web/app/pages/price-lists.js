// Jobs: price lists and their like, with their results, overrides and approval.

import { make, notice } from "../../dom.js";
import { address, go, place, recall, reload, remember } from "../address.js";
import { ask, at, change, download, get, getAll, getSeen, inTurn, may } from "../api.js";
import { list, overrideMark, show } from "../cells.js";
import { careful } from "../dialogs.js";
import { editable } from "../editable.js";
import { explainer } from "../explanation.js";
import { typedCondition } from "../filters.js";
import { grid } from "../grid.js";
import { formatted, fromTyped, isNumber, ofHeader, toTyped } from "../numbers.js";
import { lastRun, start } from "../progress.js";
import {
  actions,
  badge,
  button,
  card,
  empty,
  figures,
  fill,
  heading,
  keyed,
  link,
  primary,
  region,
  report,
} from "../widgets.js";
import { count, label } from "../words.js";
import { defineJob } from "./price-list-form.js";

const OVERRIDABLE = ["price-list", "grid", "simulation"];
const APPROVABLE = ["price-list", "manual", "grid"];
const LEVELS = ["failed", "critical", "red", "yellow", "warning", "note"];

async function listPage() {
  /** @type {Job[]} */
  const all = await getAll("jobs");
  return [
    heading(
      "Price lists",
      ["A logic's prices for a day, kept with their overrides and approval."],
      may("analyst") && primary("New price list", () => defineJob()),
    ),
    card(
      null,
      all.length
        ? list("Price lists", all, [
            ["Name", (job) => link(job.name, address("price-lists", job.name))],
            ["State", (job) => badge(job.state)],
            ["Kind", (job) => label(job.definition.kind.replace("-", " "))],
            ["Logic", (job) => job.logic ?? job.definition.logic ?? job.definition.source],
            ["For", (job) => job.date ?? job.definition.date, "day"],
            ["Items", (job) => show(job.items, "count"), "number"],
            [
              "Failed",
              (job) => Boolean(job.failures) && make("b", { className: "problem" }, formatted(job.failures, "count")),
              "number",
            ],
          ])
        : empty("No price lists yet", "One needs a table of items and a logic. Upload those first."),
    ),
  ];
}

/** The items with each level of alert, and those with an override; a click shows only them. @param {Job} job @param {() => unknown} refresh */
function levels(job, refresh) {
  const columns = { items: ["count"], overridden: ["count", ["column", "overridden"]] };
  const query = { from: `@job/${job.name}`, stages: [{ aggregate: { by: ["alert_level"], columns } }] };
  return region(async () => {
    /** @type {Page<{ alert_level: string | null, items: number, overridden: number }>} */
    const { items } = await ask("POST", "queries", { body: { query } });
    const sum = (/** @type {"items" | "overridden"} */ name) => items.reduce((all, own) => all + own[name], 0);
    /** @type {[string, number][]} */
    const counts = [
      ["", sum("items")],
      ...LEVELS.map(
        (level) =>
          /** @type {[string, number]} */ ([level, items.find((own) => own.alert_level === level)?.items ?? 0]),
      ),
      ["overridden", sum("overridden")],
    ];
    const chips = counts
      .filter(([name, amount]) => amount || name === recall("only"))
      .map(([name, amount]) => {
        const onclick = () => {
          remember({ only: name, page: null });
          chips.forEach((own) => (own.ariaPressed = String(own === chip)));
          refresh();
        };
        const chip = make(
          "button",
          { className: "chip", ariaPressed: String(name === recall("only")), onclick },
          name && make("span", { className: `light is-${name}` }),
          `${label(name || "all")} `,
          make("b", {}, formatted(amount, "count")),
        );
        return keyed(`only ${name}`, chip);
      });
    return [actions(...chips)];
  });
}

function narrow() {
  const only = recall("only");
  return (
    only && (only === "overridden" ? ["not", ["is-missing", ["column", only]]] : ["=", ["column", "alert_level"], only])
  );
}

/** @param {Job} job @param {boolean} isOpen @param {(row: Row, element: string, text: string) => Promise<void>} override */
async function results(job, isOpen, override) {
  const { name, key, formats, definition } = job;
  const version = job.logic?.replace(/ v(\d+)$/, "@$1");
  /** @type {Logic | undefined} */
  const logic = version && isOpen ? await get(at`logics/${version}`) : undefined;
  const canOverride = (/** @type {string} */ own) =>
    logic?.manifest.elements.some((element) => element.name === own && element.overridable);
  const why = explainer(at`jobs/${name}/explanation`, formats, (/** @type {string[]} */ item) => [
    item.join(", "),
    { key: item },
  ]);
  const isPlain = definition.kind === "manual";
  const rows = grid({
    name: `Results of ${name}`,
    formats,
    narrow,
    areResults: !isPlain,
    nothing: empty("No items", "No row of the logic's table passes this list's condition and your choice above."),
    load: (query) => get(at`jobs/${name}/rows`, query),
    cell: (row, { name: own }, shown) => {
      if (isPlain || key.includes(own)) return shown;
      const [item, mark] = [key.map((part) => String(row[part] ?? "")), overrideMark(row, own)];
      const value =
        isNumber(row[own]) || (own === "alerts" && shown) ? why(item, own === "alerts" ? "" : own, shown) : shown;
      const typed = toTyped(row[own], formats[own]);
      const save = (/** @type {string} */ text) =>
        text || mark ? override(row, own, fromTyped(text, formats[own])) : rows.refresh();
      const pencil =
        canOverride(own) && editable("✎", `Override ${label(own)} of ${item.join(", ")}`, typed, save, "pencil");
      const undo =
        mark &&
        isOpen &&
        button("↺", () => save(""), "pencil", `Remove the override of ${label(own)} of ${item.join(", ")}`);

      return pencil || mark
        ? make("span", { className: mark ? "priced overridden" : "priced" }, pencil, undo, mark, value)
        : value;
    },
  });
  return { rows, chips: isPlain ? null : levels(job, rows.refresh) };
}

/** @param {Job} job @param {string} seen @param {boolean} isRunning */
function top(job, seen, isRunning) {
  const { name, definition, approval } = job;
  const [path, isFrozen] = [at`jobs/${name}`, job.state === "approved" && definition.kind !== "grid"];
  const canChange = may("analyst") && !isFrozen && !isRunning;
  const write = (/** @type {string} */ method) => () =>
    change(method, `${path}/approval`, { seen }).then(report).then(reload);
  const remove = () =>
    change("DELETE", path, { seen })
      .then(report)
      .then(() => go(address("price-lists")));
  const isDue = ["new", "outdated"].includes(job.state);
  const inputs = Object.entries(definition.inputs).map(
    ([own, text]) => `${own}: ${text.length > 40 ? `${text.slice(0, 40)}…` : text}`,
  );
  const about = [
    badge(job.state),
    definition.logic && link(job.logic ?? definition.logic, address("logics", definition.logic.split("@")[0])),
    `For ${job.date ?? definition.date ?? "today"}`,
    typedCondition(definition.where),
    ...inputs,
    approval && `Approved${approval.user ? ` by ${approval.user}` : ""} on ${approval.date}`,
  ];
  const effect = `Its ${count(job.items ?? 0, "item")} with ${count(job.overrides.length, "override")} become the table ${definition.list ?? name}, which other logics read.`;
  return [
    heading(
      name,
      about,
      canChange && careful("Remove", `Remove ${name}?`, "Its results and overrides go with it.", remove),
      canChange && button("Change", () => defineJob(job, seen)),
      job.items !== null &&
        button("Download XLSX", () => download("GET", `${path}/file`, { query: { format: "xlsx" } })),
      canChange && button("Calculate", () => start({ job: name }), isDue ? "button primary" : "button"),
      may("analyst") &&
        approval &&
        careful("Reopen", `Reopen ${name}?`, "Other logics will no longer get its prices.", write("DELETE")),
      canChange &&
        !isDue &&
        APPROVABLE.includes(definition.kind) &&
        careful("Approve", `Approve ${name}?`, effect, write("POST"), "button primary", "primary"),
    ),
    job.state === "outdated" && notice("It was changed after these results. Calculate it again.", "warning"),
    figures(Object.entries(job.header).map(([own, text]) => [label(own), ofHeader(text, job.formats[own])])),
  ];
}

async function jobPage() {
  const [path, run] = [at`jobs/${place.name}`, await lastRun("job", place.name)];
  /** @type {[Job, string]} */
  let [job, seen] = await getSeen(path);
  const header = make("div", {}, ...top(job, seen, run.isOpen));
  if (job.items === null)
    return [
      header,
      run.element,
      !run.isOpen && card(null, empty("No results yet", "They come when it is calculated.")),
    ];
  const isOpen =
    may("analyst") &&
    !run.isOpen &&
    OVERRIDABLE.includes(job.definition.kind) &&
    (!job.approval || job.definition.kind === "grid");
  const { rows, chips } = await results(job, isOpen, (row, element, text) =>
    inTurn(async () => {
      const body = { key: job.key.map((part) => row[part]), values: { [element]: text || null } };
      report(await change("POST", `${path}/overrides`, { body, seen }));
      [job, seen] = await getSeen(path);
      fill(header, ...top(job, seen, false));
      await Promise.all([rows.refresh(), chips?.refresh()]);
    }),
  );
  return [header, run.element, card(null, chips?.element, rows.element)];
}

export function priceLists() {
  return place.name ? jobPage() : listPage();
}

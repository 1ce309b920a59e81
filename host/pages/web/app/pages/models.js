// Models: their parameters and steps, analysis, evaluation and records.

import { make, notice } from "../../dom.js";
import { address, place, recall, recallAll, reload, rememberAll } from "../address.js";
import { ask, at, change, get, getAll, getSeen, may } from "../api.js";
import { list, show } from "../cells.js";
import { careful, prompt } from "../dialogs.js";
import { choice, dayBox, field, fields, given, textBox } from "../fields.js";
import { grid } from "../grid.js";
import { lastRun, start } from "../progress.js";
import { inputsOf } from "../questions.js";
import {
  badge,
  button,
  card,
  empty,
  figures,
  heading,
  link,
  primary,
  region,
  report,
  tabs,
  titled,
} from "../widgets.js";
import { count, label } from "../words.js";
import { board } from "./dashboards.js";

async function listPage() {
  /** @type {Model[]} */
  const all = await getAll("models");
  return [
    heading("Models", ["Guidance that is derived from history, step by step."]),
    card(
      null,
      all.length
        ? list("Models", all, [
            ["Model", ({ definition: { name } }) => link(name, address("models", name))],
            ["State", (own) => badge(own.state)],
            ["Steps", (own) => String(own.definition.steps.length), "number"],
            ["About", (own) => own.definition.description],
          ])
        : empty("No models yet", "A developer defines one with pricewright model define."),
    ),
  ];
}

/** Only what the user changes is kept as a parameter. @param {Model} model */
function calculate({ definition, parameters, state }) {
  const boxes = Object.entries({ ...parameters, ...definition.parameters }).map(([name, value]) => ({
    name,
    was: String(value),
    box: textBox(value),
  }));
  const from = choice([["", "The first step"], ...definition.steps.slice(1).map((step) => step.name)]);
  const all = fields(
    ...boxes.map(({ name, box }) => field(label(name), box)),
    state !== "new" && field("Start with", from),
  );
  prompt(
    `Calculate ${definition.name}`,
    [all, make("p", { className: "about" }, "If a step fails, all stays as it is.")],
    "Calculate",
    () => {
      const changed = boxes
        .filter(({ was, box }) => box.value !== was)
        .map(({ name, box }) => [name, box.value.trim()]);
      return start({ model: definition.name, from: given(from), inputs: Object.fromEntries(changed) });
    },
  );
}

/** @param {string} logic @returns {Promise<[Manifest, Formats]>} */
async function declared(logic) {
  /** @type {Logic} */
  const { manifest } = await get(at`logics/${logic}`);
  return [manifest, Object.fromEntries(manifest.elements.map((own) => [own.name, own.format ?? undefined]))];
}

/** @param {Model} model */
async function steps({ definition, steps: ran }) {
  const chosen = ran.find((step) => step.name === recall("step")) ?? ran.at(-1);
  const logicOf = (/** @type {string} */ name) => definition.steps.find((step) => step.name === name)?.logic;
  const tile = (/** @type {Model["steps"][number]} */ step, /** @type {number} */ nth) =>
    make(
      "a",
      {
        className: "card tile",
        href: address("models", definition.name, { step: step.name }),
        ariaCurrent: step === chosen ? "step" : null,
      },
      make("h2", {}, `${String(nth + 1)}. ${step.name}`),
      make(
        "p",
        { className: "about" },
        `${count(step.rows, "row")} by ${logicOf(step.name) ?? "an earlier definition"}, for ${step.date}`,
      ),
    );
  if (!chosen) return [];
  const logic = logicOf(chosen.name);
  const formats = logic ? (await declared(logic))[1] : {};
  const rows = grid({
    name: chosen.name,
    formats,
    nothing: empty("This step gave no rows"),
    load: (query) => get(at`tables/${chosen.table}/rows`, query),
  });
  return [make("div", { className: "tiles" }, ...ran.map(tile)), card(`Results of ${chosen.name}`, rows.element)];
}

/** @param {Model} model @param {string} logic */
async function evaluation({ definition: { name }, parameters }, logic) {
  const [manifest, formats] = await declared(logic);
  const inputs = {
    ...Object.fromEntries(
      Object.entries(parameters).filter(([own]) => manifest.inputs.some((input) => input.name === own)),
    ),
    ...recallAll("in."),
  };
  const form = await inputsOf(logic, inputs, () => {
    rememberAll("in.", Object.fromEntries(Object.entries(inputs).filter(([own, text]) => text !== parameters[own])));
    void result.refresh();
  });
  const result = region(async () => {
    if (!form.isComplete) return [card(null, empty("It needs its inputs", "Answer them above."))];
    /** @type {{ results: Row, alerts: { level: string, message: string }[] }} */
    const { results, alerts } = await ask("POST", at`models/${name}/evaluation`, { body: { inputs } });
    return [
      figures(Object.entries(results).map(([own, value]) => [label(own), show(value, formats[own])])),
      ...alerts.map((own) => notice(own.message, own.level)),
    ];
  });
  return [!form.isEmpty && card(null, form.element), result.element];
}

/** @param {Model} model @param {string} seen */
function records({ definition: { name, records: policy }, records: table }, seen) {
  const post = (/** @type {string} */ part, /** @type {object} */ body) =>
    change("POST", at`models/${name}/${part}`, { body, seen })
      .then(report)
      .then(reload);
  const submit = () => {
    const [first, last] = [dayBox(), dayBox()];
    prompt(
      "Submit the results as records",
      [fields(field("Valid from", first), field("Valid to", last))],
      "Submit",
      () => post("records", { valid_from: given(first), valid_to: given(last) }),
    );
  };
  const decide = (/** @type {string} */ decision, /** @type {Row} */ row) =>
    button(
      label(decision),
      () => post("decision", { decision, where: `record=${String(row.record)}` }),
      "quiet",
      `${label(decision)} record ${String(row.record)}`,
    );
  const rows =
    table &&
    grid({
      name: "Records",
      nothing: empty("No records"),
      load: (query) => get(at`tables/${table}/rows`, query),
      cell: (row, column, shown) => (column.name === "state" ? badge(row.state) : shown),
      controls: may("analyst")
        ? (row) => (row.state === "submitted" ? [decide("approve", row), decide("deny", row)] : [])
        : undefined,
    });
  const effect = `They become rows of ${policy?.table ?? ""}, which other logics read.`;
  return [
    card(
      titled(
        "Records",
        may("analyst") &&
          table &&
          careful(
            "Approve all",
            "Approve all records that wait?",
            effect,
            () => post("decision", { decision: "approve" }),
            "button",
            "primary",
          ),
        may("analyst") && button("Submit the results", submit),
      ),
      rows ? rows.element : empty("No records yet", `Submitted results wait here for their approval. ${effect}`),
    ),
  ];
}

export async function models() {
  if (!place.name) return listPage();
  const run = await lastRun("model", place.name);
  /** @type {[Model, string]} */
  const [model, seen] = await getSeen(at`models/${place.name}`);
  const { name, description, analysis, evaluation: evaluator, records: policy } = model.definition;
  const parameters = Object.entries(model.parameters).map(([own, text]) => `${own}: ${text}`);
  return [
    heading(
      name,
      [badge(model.state), description, ...parameters],
      may("analyst") && !run.isOpen && primary("Calculate", () => calculate(model)),
    ),
    run.element,
    model.state === "outdated" && notice("It was changed after these results. Calculate it again.", "warning"),
    figures(
      Object.entries(model.header)
        .filter(([own]) => !model.steps.some((step) => own === `rows in ${step.name}`))
        .map(([own, text]) => [label(own), text]),
    ),
    ...(model.state === "new"
      ? [card(null, empty("No results yet", "They come when it is calculated."))]
      : tabs({
          steps: () => steps(model),
          analysis: analysis !== null && (async () => [await board(analysis, {}, name)]),
          evaluation: evaluator !== null && (() => evaluation(model, evaluator)),
          records: policy !== null && (async () => records(model, seen)),
        })),
  ];
}

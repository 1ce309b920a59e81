// Dashboards, with their inputs as filters. A tab or a window that one opens is this same page.

import { drawWanted } from "../../portlets.js";
import { make } from "../../dom.js";
import { address, place, prefixed, recall, recallAll, remember, rememberAll } from "../address.js";
import { at, download, get, getAll, getBoard } from "../api.js";
import { countries, loadCharts, loadMap } from "../charts.js";
import { inputsOf } from "../questions.js";
import { button, card, empty, heading, region } from "../widgets.js";
import { label, sentence } from "../words.js";

/** The question mark keeps an event that has no data in the address. @type {NonNullable<Source["choices"]>} */
const CHOICES_IN_ADDRESS = {
  recall: (name) => (recall(`on.${name}`) ? [...new URLSearchParams(recall(`on.${name}`))] : null),
  remember: (name, payload) => remember({ [`on.${name}`]: `?${String(new URLSearchParams(payload))}` }),
  forget: (path) => rememberAll(`on.${path}`, {}),
};

/** @param {string} logic @param {Answers} inputs @param {string | null} model */
export function board(logic, inputs, model) {
  const load = async (/** @type {Wanted} */ wanted) => {
    const found = await getBoard(wanted.logic, { inputs: Object.fromEntries(wanted.inputs), model });
    const text = JSON.stringify(found);
    if (text.includes('"figure":')) await loadCharts();
    if (text.includes('"choropleth"')) await loadMap();
    return found;
  };
  return drawWanted(
    { logic, inputs: Object.entries(inputs) },
    {
      countries,
      choices: CHOICES_IN_ADDRESS,
      hasOwnHeader: true,
      load: (wanted) => load(wanted).catch((error) => Promise.reject(new Error(sentence(error)))),
      address: (wanted) =>
        address("dashboards", wanted.logic, { model, ...prefixed("in.", Object.fromEntries(wanted.inputs)) }),
    },
  );
}

async function listPage() {
  /** @type {{ name: string, description: string | null, error: string | null }[]} */
  const all = await getAll("dashboards");
  const tile = (/** @type {(typeof all)[number]} */ { name, description, error }) =>
    make(
      "a",
      { className: "card tile", href: address("dashboards", name) },
      make("h2", {}, label(name)),
      make("p", { className: error ? "problem" : "about" }, error ?? description),
    );
  return [
    heading("Dashboards", ["Figures and charts from the present data."]),
    all.length
      ? make("div", { className: "tiles" }, ...all.map(tile))
      : card(null, empty("No dashboards yet", "A logic that runs once and gives a chart or a matrix is one.")),
  ];
}

export async function dashboards() {
  if (!place.name) return listPage();
  const [inputs, model] = [recallAll("in."), recall("model") || null];
  /** @type {Logic} */
  const { name, manifest } = await get(at`logics/${place.name}`);
  const form = await inputsOf(place.name, inputs, () => {
    rememberAll("in.", inputs);
    CHOICES_IN_ADDRESS.forget("");
    void shown.refresh();
  });
  const shown = region(async () => [
    form.isComplete || model
      ? await board(place.name, inputs, model)
      : card(null, empty("It needs its inputs", "Answer them above.")),
  ]);
  return [
    heading(
      label(name),
      [manifest.description],
      button("Download as a page", () => download("POST", at`logics/${place.name}/page`, { body: { inputs, model } })),
    ),
    !form.isEmpty && card(null, form.element),
    shown.element,
  ];
}

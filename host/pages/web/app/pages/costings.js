// What a part costs by a routing template: its breakdown, the routings that lost, and advice. The part is in the address.

import { make, notice } from "../../dom.js";
import { address, go, place, recall, recallAll, reload, remember, rememberAll } from "../address.js";
import { ask, at, change, getAll, may } from "../api.js";
import { excerpt, list, show, table } from "../cells.js";
import { chart, plain } from "../charts.js";
import { careful } from "../dialogs.js";
import { field, fields, folded, textBox } from "../fields.js";
import { parseExactly } from "../numbers.js";
import { badge, card, empty, failure, figures, heading, link, region, report, say } from "../widgets.js";
import { label, same } from "../words.js";

/** @param {Template[]} all */
function listPage(all) {
  return [
    heading("Costings", ["What a part costs to make, by each routing template."]),
    card(
      null,
      all.length
        ? list("Templates", all, [
            ["Template", (own) => link(own.name, address("costings", own.name))],
            ["About", (own) => own.description],
            ["Stores into", (own) => own.into],
          ])
        : empty("No routing templates yet", "A developer defines one with pricewright cost define."),
    ),
  ];
}

/** @param {Row[]} steps */
async function breakdown(steps) {
  const dear = steps.filter((row) => Number(row.cost));
  const name = (/** @type {Row} */ row) =>
    [String(row.step).split(" / ").at(-1), row.feature].filter(Boolean).join(": ");
  const trace = {
    type: "bar",
    x: dear.map((_, nth) => nth),
    y: dear.map((row) => Number(row.cost)),
    text: dear.map((row) => String(row.cost)),
    textposition: "outside",
    hoverinfo: "none",
    marker: { color: "#2563c9" },
  };
  const xaxis = { tickvals: trace.x, ticktext: dear.map((row) => plain(name(row))) };
  return card(
    "Breakdown",
    dear.length > 1 &&
      dear.length <= 40 &&
      (await chart("Each step's own cost; the table below has the same", trace, { xaxis })),
    table("Breakdown", excerpt(steps, "part")),
  );
}

/** @param {Costing} costing */
async function draw({ costs: [own = {}], breakdown: steps, alternatives, advice, notes }) {
  const [routings, others] = [
    alternatives.filter((row) => row.choice === "routing"),
    alternatives.filter((row) => row.choice !== "routing"),
  ];
  const text = (/** @type {string} */ name) => (/** @type {Row} */ row) => show(row[name]);
  return [
    Boolean(own.error) && failure(own.error),
    Boolean(own.alerts) &&
      notice(String(own.alerts), String(own.alerts).startsWith("critical") ? "critical" : "warning"),
    ...notes.map((line) => notice(line)),
    figures(
      ["part", "cost", "batch_size", "stock"]
        .filter((name) => own[name] !== null)
        .map((name) => [label(name), show(own[name], name === "batch_size" ? "count" : undefined)]),
    ),
    !own.error &&
      card(
        "Design advice",
        advice.length
          ? list(
              "Advice",
              advice,
              [
                ["Feature", text("feature")],
                ["Advice", text("message"), "verdict"],
                ["Now", text("current"), "day"],
                ["Suggested", text("suggested"), "day"],
              ],
              () => "level-yellow",
            )
          : make("p", { className: "about" }, "Nothing in its design was found to make it dear."),
      ),
    steps.length > 0 && (await breakdown(steps)),
    routings.length > 0 &&
      card(
        "Routings",
        list("Routings", routings, [
          ["Routing", (row) => [row.alternative, row.for].filter(Boolean).join(", from ")],
          ["Cost", text("cost"), "number"],
          ["Outcome", (row) => (row.why === "chosen" ? badge("chosen") : label(String(row.why))), "verdict"],
        ]),
        others.length > 0 &&
          folded("Machines, tools and operations that lost", table("Alternatives", excerpt(others, "part"))),
      ),
  ];
}

/** @param {HTMLInputElement} file */
async function openPart({ files }) {
  const [first] = files ?? [];
  if (!first) return;
  const parts = [parseExactly((await first.text()).trim())].flat();
  if (parts.length !== 1) throw new Error("This page costs one part at a time; pricewright cost run takes many.");
  history.pushState(null, "", `${address("costings", place.name)}#${encodeURIComponent(JSON.stringify(parts[0]))}`);
  reload();
}

/** @param {Template} template */
function templatePage({ name, description, into, defaults, sample, parts }) {
  /** @type {Row | null} */
  const part = recall("part")
    ? null
    : location.hash
      ? parseExactly(decodeURIComponent(location.hash.slice(1)))
      : sample;
  const inputs = recallAll("in.");
  const request = () => {
    const lines = recall("overrides")
      .split("\n")
      .filter((line) => line.trim());
    const overrides = Object.fromEntries(
      lines.map((line) => [line.split("=")[0]?.trim(), line.split("=").slice(1).join("=").trim()]),
    );
    const which =
      parts && recall("part") ? { where: ["=", ["column", parts.part], recall("part")] } : part && { parts: [part] };
    return which && { ...which, inputs, overrides };
  };
  const result = region(async () => {
    const body = request();
    return body
      ? draw(await ask("POST", at`templates/${name}/costing`, { body }))
      : [
          card(
            null,
            empty("No part yet", parts ? "Name one of the table, or open its file." : "Open a part's JSON file."),
          ),
        ];
  });
  const followed = (
    /** @type {HTMLInputElement | HTMLTextAreaElement} */ box,
    /** @type {(text: string) => void} */ keep,
  ) => Object.assign(box, { onchange: () => (keep(box.value.trim()), result.refresh()) });
  const attributes = Object.entries({ ...defaults, ...part }).filter(
    ([own, value]) => own !== "name" && !/^\[object |^$/.test(String(value)) && !Array.isArray(value),
  );
  const attribute = (/** @type {[string, Value]} */ [own, value]) =>
    field(
      label(own),
      followed(textBox(inputs[own] ?? value, { placeholder: String(value) }), (text) => {
        if (text && text !== String(value)) inputs[own] = text;
        else Reflect.deleteProperty(inputs, own);
        rememberAll("in.", inputs);
      }),
    );
  const file = make("input", {
    type: "file",
    accept: ".json",
    onchange: () => openPart(file).catch((error) => say(`The part cannot be read: ${String(error.message)}`, "failed")),
  });
  const named = textBox(recall("part"));
  const overrides = followed(
    make("textarea", { rows: 2, value: recall("overrides"), placeholder: "Laser.include=true" }),
    (text) => remember({ overrides: text }),
  );
  const store = async () => report(await change("POST", at`templates/${name}/costs`, { body: request() ?? {} }));
  return [
    heading(
      name,
      [description],
      may("analyst") &&
        into &&
        careful(
          "Store its cost",
          "Store this part's cost?",
          `It replaces the part's row in ${into}, which price lists can read.`,
          store,
          "button",
          "primary",
        ),
    ),
    card(
      null,
      fields(
        field("Part's file", file),
        parts &&
          field(
            `Part in ${parts.table}`,
            Object.assign(named, { onchange: () => go(address("costings", name, { part: named.value.trim() })) }),
          ),
        ...attributes.map(attribute),
      ),
      Object.assign(
        folded("Overrides", field("One on each line", overrides, "Such as Laser.include=false or Laser.machine=NAME.")),
        { open: Boolean(recall("overrides")) },
      ),
    ),
    result.element,
  ];
}

export async function costings() {
  /** @type {Template[]} */
  const all = await getAll("templates");
  if (!place.name) return listPage(all);
  const template = all.find((own) => same(own.name, place.name));
  if (!template) throw new Error(`There is no template ${place.name}.`);
  return templatePage(template);
}

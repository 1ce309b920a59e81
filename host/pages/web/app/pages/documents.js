// Lists of quotes, contracts, rebate agreements and claims, and of those that wait for a decision.

import { address, go, place } from "../address.js";
import { change, get, getAll, may } from "../api.js";
import { list } from "../cells.js";
import { prompt } from "../dialogs.js";
import { choice, dayBox, field, fields, given, textBox } from "../fields.js";
import { grid } from "../grid.js";
import { badge, card, empty, heading, link, primary } from "../widgets.js";
import { label } from "../words.js";
import { documentPage } from "./document.js";

const COLUMNS = ["document", "label", "state", "date", "valid_to", "created_by", "lines", "open_step", "alerts"];

/** @param {Row} row */
const linkTo = (row) => link(row.document, address(`${String(row.kind)}s`, row.document));

/** @param {string} kind @param {DocumentKind[]} types */
function create(kind, types) {
  const [type, title, date, end] = [choice(types.map((own) => own.name)), textBox(), dayBox(), dayBox()];
  const all = fields(
    types.length > 1 && field("Type", type),
    field("Label", title),
    field("Date", date, "By default today."),
    kind !== "claim" && field("Valid to", end),
  );
  prompt(`New ${kind}`, [all], "Make a draft", async () => {
    const done = await change("POST", "documents", {
      body: { type: type.value, label: given(title), date: given(date), valid_to: given(end) },
    });
    go(address(`${kind}s`, done.document));
  });
}

export async function documents() {
  /** @type {DocumentKind[]} */
  const all = await getAll("document-types");
  if (place.name) return documentPage(all);
  const kind = place.section.slice(0, -1);
  const types = all.filter((own) => own.kind === kind);
  const rows = grid({
    name: label(place.section),
    areResults: true,
    sort: "-date",
    nothing: empty(
      `No ${place.section} yet`,
      types.length
        ? "A new one starts as a draft."
        : `They need a type, which a developer defines with pricewright document define.`,
    ),
    load: (query) => get("documents", query),
    narrow: () => ["=", ["column", "kind"], kind],
    choose: (columns) => COLUMNS.flatMap((name) => columns.filter((own) => own.name === name)),
    cell: (row, { name }, shown) => (name === "document" ? linkTo(row) : name === "state" ? badge(row.state) : shown),
  });
  return [
    heading(
      label(place.section),
      [],
      may("analyst") && types.length > 0 && primary(`New ${kind}`, () => create(kind, types)),
    ),
    card(null, rows.element),
  ];
}

export async function inbox() {
  /** @type {Row[]} */
  const all = await getAll("inbox");
  const text = (/** @type {string} */ name) => (/** @type {Row} */ row) => String(row[name] ?? "");
  return [
    heading("Inbox", ["Documents whose open step you can decide."]),
    card(
      null,
      all.length
        ? list("Inbox", all, [
            ["Document", linkTo],
            ["Label", text("label")],
            ["Kind", (row) => label(String(row.kind))],
            ["Step", (row) => label(String(row.open_step))],
            ["From", text("created_by")],
            ["Date", text("date"), "day"],
            ["Alerts", text("alerts")],
          ])
        : empty("Nothing waits for you"),
    ),
  ];
}

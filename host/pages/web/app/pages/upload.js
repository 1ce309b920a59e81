// A file becomes a table, after a dry run has shown how it was understood and what it would change.

import { make, notice } from "../../dom.js";
import { address, go, recall } from "../address.js";
import { at, change } from "../api.js";
import { alignment, columnar, excerpt, table } from "../cells.js";
import { choice, dayBox, field, fields, folded, textBox } from "../fields.js";
import { actions, card, empty, failure, heading, keyed, link, primary, region, report } from "../widgets.js";
import { count, same, sentence } from "../words.js";

const KINDS = ["text", "integer", "decimal", "date", "date-time", "boolean"];
const SHOWN_CHANGES = 100;

/** By the names of their flags, which the host's messages use. @returns {Record<string, [string, HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement, string?]>} */
function settings() {
  return {
    name: ["Table", textBox(recall("table"))],
    key: ["Key", textBox(), "The columns that name a row, with commas. A table remembers them."],
    merge: [
      "Its stored rows",
      choice([
        ["", "Replace them"],
        ["true", "Update by key"],
      ]),
    ],
    from: ["First day", dayBox(recall("from")), "For an edition that starts later."],
    decimal: ["Decimal mark", choice([["", "As the file shows"], "point", "comma"])],
    dates: ["Order in dates", choice([["", "As the file shows"], "dmy", "mdy", "ymd"])],
    sheet: ["Sheet", textBox()],
    "header-row": ["Header row", textBox()],
    "first-row": ["First row", textBox()],
    "last-row": ["Last row", textBox()],
    separator: ["Separator", textBox(), "One sign, or the word tab."],
    encoding: ["Encoding", textBox(), "Such as windows-1252."],
    "valid-from": ["Valid from", textBox(), "The column of a row's first day."],
    "valid-to": ["Valid to", textBox(), "The column of its last day."],
    lower: ["Lower bound", textBox(), "The column where its range starts."],
    upper: ["Upper bound", textBox(), "The column where that ends."],
    type: ["Types", make("textarea", { rows: 2 }), "Like zip=text, one on each line."],
    missing: ["Empty values", make("textarea", { rows: 2 }), "Texts that mean none, one on each line."],
  };
}

/** Each value as it will be stored. @param {Excerpt & { key: string[] }} preview @param {(column: string, kind: string) => void} retype */
function drawPreview({ columns, rows, key }, retype) {
  const shown = columnar(
    "The file's first rows",
    rows,
    columns.map((column) => [
      column.name + (key.includes(column.name) ? " (key)" : ""),
      (row) => String(row[column.name] ?? ""),
      alignment(column),
    ]),
  );
  const kinds = columns.map((column) => {
    const select = keyed(
      `type ${column.name}`,
      Object.assign(choice(KINDS, column.kind), { ariaLabel: `Type of ${column.name}` }),
    );
    select.onchange = () => retype(column.name, select.value);
    return make("td", { className: alignment(column) }, select);
  });
  shown.querySelector("thead")?.append(make("tr", { className: "filters" }, ...kinds));
  return shown;
}

/** @param {Edition[]} known */
export function uploadPage(known) {
  const [file, all] = [
    make("input", { type: "file", accept: ".csv,.tsv,.txt,.xlsx,.xlsm,.xls,.json,.jsonl,.ndjson" }),
    settings(),
  ];
  const [name, types] = [all.name?.[1] ?? textBox(), all.type?.[1] ?? textBox()];
  const drawn = Object.values(all).map(([text, control, hint]) => field(text, control, hint));
  const more = folded("How to read it", fields(...drawn.slice(4)));
  const inWords = (/** @type {unknown} */ message) =>
    sentence(message).replace(/--([a-z-]+)/g, (flag, own) => (all[own] ? `“${all[own][0]}”` : flag));
  const retype = (/** @type {string} */ column, /** @type {string} */ kind) => {
    types.value = [
      ...types.value.split("\n").filter((line) => line && !line.startsWith(`${column}=`)),
      `${column}=${kind}`,
    ].join("\n");
    void preview.refresh();
  };
  let stem = "";

  const preview = region(async () => {
    const [body] = file.files ?? [];
    if (!body) return [empty("No file yet", "Nothing is stored until you have seen how it is understood.")];
    const { name: title = "", ...flags } = Object.fromEntries(
      Object.entries(all).map(([flag, own]) => [flag, flag === "separator" ? own[1].value : own[1].value.trim()]),
    );
    if (!title) return [notice("Name the table.", "warning")];
    const query = Object.fromEntries(Object.entries(flags).map(([flag, value]) => [flag.replace("-", "_"), value]));
    const send = (/** @type {boolean} */ dry_run) =>
      change("PUT", at`tables/${title}`, { body, query: { ...query, dry_run } });
    const dry = await send(true).catch(inWords);
    if (typeof dry === "string") {
      more.open = true;
      return [failure(dry)];
    }
    const store = async () => {
      // What is stored must be what was shown.
      if (preview.element.ariaBusy) throw new Error("The preview is being made anew. Look at it first.");
      report({ ...(await send(false)), notes: [] });
      go(address("tables", title, { from: query.from }));
    };
    const [changes, [first]] = [dry.rows ?? [], dry.previews ?? []];
    const isKnown = known.some((own) => same(own.name, title));
    return [
      make(
        "header",
        {},
        make("h2", {}, dry.summary),
        actions(primary(isKnown ? "Update the table" : "Add the table", store)),
      ),
      ...dry.notes.map((text) => notice(inWords(text), "warning")),
      first &&
        !first.key.length &&
        notice("It has no key, so its rows cannot be edited here or updated from a later file."),
      first && drawPreview(first, retype),
      changes.length > 0 &&
        make(
          "h3",
          {},
          changes.length > SHOWN_CHANGES
            ? `The first ${String(SHOWN_CHANGES)} changes`
            : count(changes.length, "change"),
        ),
      changes.length > 0 && table("Changes", excerpt(changes.slice(0, SHOWN_CHANGES), "table")),
    ];
  });

  const onchange = (/** @type {Event} */ { target }) => {
    if (target === file && (!name.value || name.value === stem))
      name.value = stem = file.files?.[0]?.name.replace(/\.[^.]*$/, "") ?? "";
    void preview.refresh();
  };
  return [
    heading(
      "Upload a table",
      ["CSV, XLSX or JSON, as it was saved."],
      link("Cancel", address("tables", recall("table")), "button"),
    ),
    card(null, make("div", { onchange }, fields(field("File", file), ...drawn.slice(0, 4)), more)),
    card(null, preview.element),
  ];
}

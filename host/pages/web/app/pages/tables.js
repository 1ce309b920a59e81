// The tenant's tables, and one table's rows.

import { make, notice } from "../../dom.js";
import { address, go, place, recall, recallAll, reload } from "../address.js";
import { at, change, download, getAll, getSeen, inTurn, may } from "../api.js";
import { list } from "../cells.js";
import { careful, prompt } from "../dialogs.js";
import { editable } from "../editable.js";
import { choice, field, fields, given, textBox } from "../fields.js";
import { grid } from "../grid.js";
import { formatted } from "../numbers.js";
import { badge, button, card, empty, heading, link, report } from "../widgets.js";
import { count, same } from "../words.js";
import { uploadPage } from "./upload.js";

/** @param {Edition} edition */
const addressOf = ({ name, from }) => address("tables", name, { from });

/** @param {Edition} edition */
const stateOf = ({ in_force, status }) => (in_force ? "in force" : status === "active" ? "not in force" : status);

/** @param {Edition[]} all */
function listPage(all) {
  const upload = may("analyst") && link("Upload a file", address("tables", "", { upload: "file" }), "button primary");
  return [
    heading("Tables", ["The data that logics read."], upload),
    card(
      null,
      all.length
        ? list("Tables", all, [
            ["Table", (own) => link(own.name, addressOf(own))],
            ["Rows", (own) => formatted(own.rows, "count"), "number"],
            ["Key", (own) => own.key.join(", ")],
            ["From", (own) => own.from, "day"],
            ["State", (own) => badge(stateOf(own))],
          ])
        : empty("No tables yet", "Upload products, costs or customers as CSV, XLSX or JSON."),
    ),
  ];
}

/** @param {Edition} edition @param {boolean} canEdit */
function rowsOf({ name, from, key, columns }, canEdit) {
  const path = at`tables/${name}/rows`;
  let seen = "";
  const save = (/** @type {string} */ kind, /** @type {Row} */ row) =>
    inTurn(async () => {
      report({
        ...(await change("PATCH", path, { body: { changes: [{ [kind]: row }], from: from ?? "first" }, seen })),
        summary: "Saved.",
      });
      await rows.refresh();
    });
  const keyOf = (/** @type {Row} */ row) => Object.fromEntries(key.map((own) => [own, row[own]]));
  const nameOf = (/** @type {Row} */ row) => key.map((own) => String(row[own] ?? "")).join(", ");
  const rows = grid({
    name,
    nothing: empty("This table has no rows"),
    titleOf: String,
    load: async (query) => {
      /** @type {[RowPage, string]} */
      const [page, version] = await getSeen(path, { ...query, from: from ?? "first" });
      seen = version;
      return page;
    },
    cell: (row, column, shown) =>
      canEdit && !key.includes(column.name)
        ? editable(shown, `Edit ${column.name} of ${nameOf(row)}`, String(row[column.name] ?? ""), (text) =>
            save("update", { ...keyOf(row), [column.name]: text || null }),
          )
        : shown,
    controls: canEdit
      ? (row) => [
          careful(
            "Delete",
            `Delete the row ${nameOf(row)}?`,
            "Earlier versions of the table keep it.",
            () => save("delete", keyOf(row)),
            "quiet",
          ),
        ]
      : undefined,
  });
  const add = () => {
    const boxes = Object.entries(columns).map(([own, kind]) => ({
      own,
      kind,
      box: textBox("", { type: kind === "date" ? "date" : "text" }),
    }));
    prompt(
      "Add a row",
      [
        fields(
          ...boxes.map(({ own, kind, box }) => field(own, box, key.includes(own) ? `${kind}, part of the key` : kind)),
        ),
      ],
      "Add",
      () => save("add", Object.fromEntries(boxes.map(({ own, box }) => [own, given(box)]))),
    );
  };
  return { element: rows.element, add };
}

/** @param {Edition} edition @param {Edition[]} siblings */
function tablePage(edition, siblings) {
  const { name, from, key } = edition;
  const [isOwn, query] = [may("analyst") && !edition.made_by, { from }];
  const obstacle = edition.made_by
    ? "Its rows are calculated, so they cannot be edited."
    : !key.length
      ? "Its rows cannot be edited, since it has no key. Upload it again with one."
      : !edition.in_force && "Only the edition that is in force can be edited here. Upload a file to change this one.";
  const rows = rowsOf(edition, isOwn && !obstacle);
  const save = (/** @type {string} */ format) =>
    button(`Download ${format.toUpperCase()}`, () =>
      download("GET", at`tables/${name}/file`, { query: { from: from ?? "first", format } }),
    );
  const setStatus = () => {
    const status = choice(
      [
        ["active", "Active: every run reads it"],
        ["simulation", "Only simulations read it"],
        ["inactive", "Inactive"],
      ],
      edition.status,
    );
    prompt(`Status of ${name}`, [field("Status", status)], "Save", () =>
      change("PUT", at`tables/${name}/status`, { query, body: { status: status.value } })
        .then(report)
        .then(reload),
    );
  };
  const drop = () =>
    change("DELETE", at`tables/${name}`, { query })
      .then(report)
      .then(() => go(address("tables")));
  const tab = (/** @type {Edition} */ own) =>
    make(
      "a",
      { href: addressOf(own), ariaCurrent: own === edition ? "page" : null },
      own.from ? `From ${own.from}` : "From the start",
    );
  return [
    heading(
      name,
      [
        badge(stateOf(edition)),
        from && `From ${from}`,
        count(Object.keys(edition.columns).length, "column"),
        key.length > 0 && `Key: ${key.join(", ")}`,
      ],
      isOwn && careful("Remove", `Remove ${name}?`, "Logics that read it will fail. Earlier versions keep it.", drop),
      isOwn && button("Status", setStatus),
      save("csv"),
      save("xlsx"),
      isOwn && link("Upload", address("tables", "", { upload: "file", table: name, from }), "button"),
      isOwn && !obstacle && button("Add a row", rows.add, "button primary"),
    ),
    siblings.length > 1 && make("nav", { className: "tabs", ariaLabel: "Editions" }, ...siblings.map(tab)),
    may("analyst") && obstacle && notice(obstacle),
    card(null, rows.element),
  ];
}

export async function tables() {
  /** @type {Edition[]} */
  const all = await getAll("tables");
  if (!place.name) return "upload" in recallAll("") && may("analyst") ? uploadPage(all) : listPage(all);
  const siblings = all.filter((own) => same(own.name, place.name));
  const edition =
    siblings.find((own) => (own.from ?? "") === recall("from")) ??
    (recall("from") ? undefined : (siblings.find((own) => own.in_force) ?? siblings[0]));
  if (!edition)
    throw new Error(
      siblings.length ? "The table has no edition that starts then." : `There is no table ${place.name}.`,
    );
  return tablePage(edition, siblings);
}

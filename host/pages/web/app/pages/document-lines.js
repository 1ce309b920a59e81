// A document's lines: a configurator for each, or for a claim their lights and decisions.

import { make, notice } from "../../dom.js";
import { recall, remember } from "../address.js";
import { get } from "../api.js";
import { overrideMark, show, verdict } from "../cells.js";
import { careful, open, prompt } from "../dialogs.js";
import { editable } from "../editable.js";
import { explainer } from "../explanation.js";
import { choice, field, fields, folded, textBox } from "../fields.js";
import { grid } from "../grid.js";
import { fromTyped, isNumber, toTyped } from "../numbers.js";
import { actions, button, card, empty, figures, primary, region, report, titled } from "../widgets.js";
import { label } from "../words.js";
import { formOf, plainQuestion } from "./draft.js";

/** @typedef {import("./draft.js").Draft} Draft */

/** @type {Record<string, [string, string]>} */
const LIGHTS = {
  NOT_VALIDATED: ["yellow", "To decide"],
  AUTO_VALIDATED: ["green", "Validated"],
  MANUALLY_VALIDATED: ["green", "Validated by hand"],
  AUTO_REJECTED: ["red", "Rejected"],
  MANUALLY_REJECTED: ["red", "Rejected by hand"],
};

/** @param {Value} state */
function light(state) {
  const [colour, text] = LIGHTS[String(state)] ?? ["note", String(state)];
  return make(
    "span",
    { className: "day", title: String(state) },
    make("span", { className: `light is-${colour}` }),
    text,
  );
}

/** @param {Draft} draft @param {number} line */
function configure(draft, line) {
  const { formats } = draft.paper;
  /** @type {Row} */
  let row = {};
  const results = region(async () => {
    /** @type {Page<Row>} */
    const { items } = await get(`${draft.path}/lines`, { where: `line=${String(line)}` });
    row = items[0] ?? {};
    const amounts = Object.keys(row).filter((name) => formats[name] && isNumber(row[name]));
    // The form says what is lacking.
    const isSaid = String(row.error).startsWith("the input ");
    return [
      figures(amounts.map((name) => [label(name), show(row[name], formats[name])])),
      !isSaid && make("p", {}, verdict(row)),
    ];
  });
  const folder = () =>
    /** @type {[Question, (text: string) => object][]} */ ([
      [
        plainQuestion("folder", "text", row.folder, "Such as Parts/Brakes."),
        (text) => ({ line: { line, values: { folder: text || null } } }),
      ],
    ]);
  const form = results.refresh().then(() => formOf(draft, line, folder));
  const content = region(async () => [(await form).element]);
  draft.watchers.add(results.refresh);
  remember({ line });
  const dialog = open(
    `Line ${String(line)}`,
    "panel",
    content.element,
    results.element,
    actions(primary("Done", () => dialog.close())),
  );
  dialog.addEventListener("close", () => {
    remember({ line: null });
    draft.watchers.delete(results.refresh);
    form.then(
      (own) => own.close(),
      () => {},
    );
  });
}

/** @param {Draft} draft */
function upload(draft) {
  const file = make("input", { type: "file", required: true });
  const [decimal, dates, sheet] = [
    choice([["", "As the file shows"], "point", "comma"]),
    choice([["", "As the file shows"], "dmy", "mdy", "ymd"]),
    textBox(),
  ];
  const more = folded(
    "How to read it",
    fields(field("Decimal", decimal), field("Dates", dates), field("Sheet", sheet)),
  );
  prompt(
    "Lines from a file",
    [
      field("File", file, "CSV, XLSX or JSON."),
      Boolean(draft.paper.header.lines) && notice("They replace all its lines.", "warning"),
      more,
    ],
    "Upload",
    async () =>
      report({
        ...(await draft.write("PUT", "/lines", {
          body: file.files?.[0],
          query: { decimal: decimal.value, dates: dates.value, sheet: sheet.value },
        })),
        notes: [],
      }),
  );
}

/** @param {Draft} draft @param {DocumentKind | undefined} type @param {boolean} canEdit */
export function linesOf(draft, type, canEdit) {
  const [{ formats }, isClaim] = [draft.paper, draft.paper.header.kind === "claim"];
  const why = explainer(`${draft.path}/explanation`, formats, (/** @type {number} */ line) => [
    `line ${String(line)}`,
    { line },
  ]);
  /** @param {Row} row */
  const controls = (row) => {
    const [line, state] = [Number(row.line), String(row.state)];
    const act = (/** @type {string} */ verb, /** @type {() => unknown} */ work) =>
      button(verb, work, "quiet", `${verb} line ${String(line)}`);
    const isFit = !["critical", "failed"].includes(String(row.alert_level));
    return isClaim
      ? [
          isFit && LIGHTS[state]?.[0] !== "green" && act("Validate", () => draft.edit({ validate: line })),
          LIGHTS[state]?.[0] !== "red" && act("Reject", () => draft.edit({ reject: line })),
        ]
      : [
          act("Edit", () => configure(draft, line)),
          careful(
            "Remove",
            `Remove line ${String(line)}?`,
            "Its values go with it.",
            () => draft.edit({ remove: line }),
            "quiet",
          ),
        ];
  };
  const rows = grid({
    name: "Lines",
    formats,
    areResults: true,
    nothing: empty(
      "No lines yet",
      canEdit && (isClaim ? "Upload the distributor's file." : "Add one, or upload a file of them."),
    ),
    load: (query) => get(`${draft.path}/lines`, query),
    choose: (columns) => [
      ...columns.filter((own) => ["line", "state"].includes(own.name)),
      ...columns.filter((own) => !["line", "state"].includes(own.name)),
    ],
    controls: canEdit ? controls : undefined,
    cell: (row, { name }, shown) => {
      const line = Number(row.line);
      if (isClaim && name === "state") return light(row.state);
      if (canEdit && type?.fields.some((own) => own.editable && own.name === name))
        return editable(shown, `Edit ${name} of line ${String(line)}`, toTyped(row[name], formats[name]), (text) =>
          draft.edit({ line: { line, values: { [name]: fromTyped(text, formats[name]) || null } } }),
        );
      const mark = overrideMark(row, name);
      return (formats[name] && isNumber(row[name])) || (name === "alerts" && shown)
        ? make("span", {}, mark, why(line, name === "alerts" ? "" : name, shown))
        : shown;
    },
  });
  draft.watchers.add(rows.refresh);
  const add = async () => {
    await draft.edit({ add: {} });
    /** @type {Page<Row>} */
    const { items } = await get(`${draft.path}/lines`, { sort: "-line", limit: 1 });
    configure(draft, Number(items[0]?.line));
  };
  if (canEdit && !isClaim && Number(recall("line"))) configure(draft, Number(recall("line")));
  return card(
    titled(
      "Lines",
      canEdit && button("Upload lines", () => upload(draft)),
      canEdit && !isClaim && button("Add a line", add),
    ),
    rows.element,
  );
}

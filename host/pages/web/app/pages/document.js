// One document: its header, results and approval, round its lines.

import { make, notice } from "../../dom.js";
import { address, go, place, reload } from "../address.js";
import { download, may } from "../api.js";
import { show } from "../cells.js";
import { careful, prompt } from "../dialogs.js";
import { field, given } from "../fields.js";
import { ofHeader } from "../numbers.js";
import { actions, badge, button, card, figures, fill, heading, link, report, titled } from "../widgets.js";
import { label, moment, sentence, size } from "../words.js";
import { linesOf } from "./document-lines.js";
import { formOf, openDraft, plainQuestion } from "./draft.js";

/** @typedef {import("./draft.js").Draft} Draft */

/** The host's columns of a header. */
const FACTS =
  "document type kind state label date valid_to revision previous next created_by lines step decision overridden alert_level alerts error".split(
    " ",
  );

/** @param {Draft} draft */
function controls({ paper: { header, can_decide }, path, write }) {
  const [name, state, canEdit] = [String(header.document), header.state, may("analyst")];
  /** @param {string} verb @param {string} part @param {string} meaning @param {object} body */
  const step = (verb, part, meaning, body = {}, tone = "primary") => {
    const comment = make("textarea", { rows: 3 });
    const work = () =>
      write("POST", part, { body: { ...body, comment: given(comment) } })
        .then((done) => report({ ...done, notes: [] }))
        .then(reload);
    return button(
      verb,
      () => prompt(`${verb} ${name}`, [make("p", {}, meaning), field("Comment", comment)], verb, work, tone),
      tone === "primary" ? "button primary" : "button",
    );
  };
  const isDraft = canEdit && state === "draft";
  const revise = async () => go(address(place.section, (await write("POST", "/revision")).document));
  return [
    isDraft &&
      careful("Delete", `Delete ${name}?`, "The draft goes with all its lines.", () =>
        write("DELETE", "")
          .then(report)
          .then(() => go(address(place.section))),
      ),
    button("Download XLSX", () => download("GET", `${path}/file`, { query: { format: "xlsx" } })),
    isDraft && button("Calculate", () => write("POST", "/calculation").then((done) => report({ ...done, notes: [] }))),
    isDraft &&
      step(
        "Submit",
        "/submission",
        "It is frozen, and goes to its approvers. If it needs none, it is approved at once.",
      ),
    canEdit &&
      state === "submitted" &&
      step("Withdraw", "/withdrawal", "Nobody can decide it any longer.", {}, "danger"),
    can_decide && step("Deny", "/decision", "It ends here, and can be revised.", { decision: "deny" }, "danger"),
    can_decide &&
      step("Approve", "/decision", "After its last step, its prices are in force.", { decision: "approve" }),
    canEdit &&
      header.kind === "rebate" &&
      state === "approved" &&
      button("Accrue", () => write("POST", "/accrual").then(report)),
    canEdit && ["approved", "denied", "withdrawn"].includes(String(state)) && !header.next && button("Revise", revise),
  ];
}

/** @param {Draft} draft @param {DocumentKind} [type] */
function top(draft, type) {
  const { header, results, totals, formats } = draft.paper;
  const other = (/** @type {string} */ text, /** @type {Value} */ name) =>
    Boolean(name) && link(`${text} ${String(name)}`, address(place.section, name));
  const days = header.valid_to ? `${String(header.date)} to ${String(header.valid_to)}` : String(header.date);
  const about = [
    badge(header.state),
    days,
    Boolean(header.created_by) && `By ${String(header.created_by)}`,
    other("Revises", header.previous),
    other("Revised as", header.next),
    header.state === "approved" &&
      type?.records &&
      link("Its records", address("tables", type.records.table, { "is.document": `=${String(header.document)}` })),
  ];
  /** @type {[string, Child][]} */
  const own = results
    .filter((name) => header[name] !== null)
    .map((name) => [label(name), show(header[name], formats[name])]);
  /** @type {[string, Child][]} */
  const sums = Object.entries(totals).map(([name, text]) => [label(name), ofHeader(text, formats[name])]);
  return [
    heading([header.document, header.label].filter(Boolean).join(": "), about, ...controls(draft)),
    Boolean(header.error) && notice(`It has no totals yet: ${sentence(header.error)}`, "warning"),
    Boolean(header.alerts) && notice(String(header.alerts), header.error ? "warning" : String(header.alert_level)),
    figures([...own, ...sums]),
  ];
}

/** @param {Draft} draft @param {boolean} canEdit */
async function details(draft, canEdit) {
  const { header, results, formats } = draft.paper;
  if (!canEdit) {
    const names = Object.keys(header).filter((name) => ![...FACTS, ...results].includes(name));
    return (
      names.length > 0 &&
      card(
        "Details",
        make(
          "dl",
          { className: "fields" },
          ...names.map((name) =>
            make("div", {}, make("dt", {}, label(name)), make("dd", {}, show(header[name], formats[name]))),
          ),
        ),
      )
    );
  }
  const form = await formOf(draft, null, () => [
    [plainQuestion("label", "text", draft.paper.header.label), (text) => ({ label: text })],
    [plainQuestion("date", "date", draft.paper.header.date), (text) => ({ date: text })],
    [plainQuestion("valid_to", "date", draft.paper.header.valid_to), (text) => ({ "valid-to": text || null })],
  ]);
  return card("Details", form.element);
}

/** @param {Paper} paper */
function approval({ steps, history, header }) {
  const open = header.state === "submitted" && steps.find((step) => step.is_approved === null);
  const stateOf = (/** @type {Paper["steps"][number]} */ step) =>
    step === open ? "waiting" : step.is_approved === null ? "not reached" : step.is_approved ? "approved" : "denied";
  const step = (/** @type {Paper["steps"][number]} */ own) =>
    make(
      "li",
      {},
      make("div", { className: "step" }, make("b", {}, label(own.name)), badge(stateOf(own))),
      make(
        "p",
        { className: "about" },
        `${own.description ?? ""} Decided by ${own.approvers.join(" or ").replaceAll("group:", "anyone in ")}.`,
      ),
    );
  const event = (/** @type {Paper["history"][number]} */ { action, step: name, user, time, comment }) =>
    make(
      "li",
      {},
      make(
        "div",
        { className: "step" },
        `${label(action)}${name ? ` (${name})` : ""}${user ? ` by ${user}` : ""}`,
        make("span", { className: "about day" }, moment(time)),
      ),
      comment && make("q", {}, comment),
    );
  return [
    steps.length > 0 && card("Approval", make("ol", { className: "steps" }, ...steps.map(step))),
    card("History", make("ol", { className: "steps" }, ...history.map(event))),
  ];
}

/** @param {Draft} draft @param {boolean} canEdit */
function attachments({ paper, path, write }, canEdit) {
  const attach = () => {
    const file = make("input", { type: "file", required: true });
    prompt("Attach a file", [field("File", file, "Up to 20 MiB.")], "Attach", () =>
      write("PUT", "/attachment", { body: file.files?.[0], query: { file: file.files?.[0]?.name } }),
    );
  };
  const entry = (/** @type {Paper["attachments"][number]} */ { file, bytes }) =>
    make(
      "li",
      { className: "step" },
      button(file, () => download("GET", `${path}/attachment`, { query: { file } }), "quiet"),
      actions(
        size(bytes),
        canEdit &&
          careful(
            "Remove",
            `Remove ${file}?`,
            "It is no longer attached.",
            () => write("DELETE", "/attachment", { query: { file } }),
            "quiet",
          ),
      ),
    );
  return card(
    titled("Attachments", may("analyst") && button("Attach", attach)),
    paper.attachments.length
      ? make("ul", { className: "steps" }, ...paper.attachments.map(entry))
      : make("p", { className: "about" }, "None."),
  );
}

/** @param {DocumentKind[]} types */
export async function documentPage(types) {
  const draft = await openDraft(place.name);
  const canEdit = may("analyst") && draft.paper.header.state === "draft";
  const type = types.find((own) => own.name === draft.paper.header.type);
  const [above, below] = [make("div"), make("div", { className: "tiles" })];
  const redraw = () => {
    fill(above, ...top(draft, type));
    fill(below, ...approval(draft.paper), attachments(draft, canEdit));
  };
  redraw();
  draft.watchers.add(redraw);
  return [above, await details(draft, canEdit), linesOf(draft, type, canEdit), below];
}

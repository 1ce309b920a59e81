// Edits a logic of formulas, and tries it after each change. The browser's tab keeps the draft.

import { make, notice } from "../../dom.js";
import { address, go, place, recallAll, reload, rememberAll } from "../address.js";
import { ask, at, change, getText } from "../api.js";
import { table } from "../cells.js";
import { codeBox } from "../code.js";
import { careful } from "../dialogs.js";
import { fields, folded } from "../fields.js";
import { note, questionnaire } from "../questions.js";
import { setting, settingFields } from "../setting.js";
import { button, card, empty, failure, fill, primary, region, report, titled } from "../widgets.js";
import { count, sentence } from "../words.js";

const STARTER = `# To run for each row of a table: items Product(sku: text key, cost: number)
input cost: number = 100
input markup: percent = 25%

price: money overridable = round(cost * (1 + markup))

yellowAlert("thin markup") if markup < 20%
`;

/** @param {Trial} trial */
function drawResults({ results, formats, items, notes, faults }) {
  const isCut = results && items !== null && items > results.rows.length;
  return [
    ...notes.map((text) => notice(sentence(text), "warning")),
    results
      ? table("Results of the trial", results, formats)
      : empty("No results", faults.length ? "Mend the formulas first." : "Answer its inputs first."),
    isCut &&
      make(
        "p",
        { className: "about" },
        `The first ${String(results.rows.length)} of ${count(items, "item")}, calculated as if there were no others.`,
      ),
  ];
}

/** It starts from the latest version that was not rolled back. @param {string} name @param {LogicVersion[]} versions @param {string} seen */
export async function editor(name, versions, seen = "0") {
  const base = versions.findLast((own) => own.state !== "rolled back");
  const stored = base
    ? (await getText(at`logics/${`${name}@${String(base.number)}`}/file`)).replace(/\r\n?/g, "\n")
    : STARTER;
  if (stored.startsWith("\0asm"))
    return [card(null, empty("Its latest version is a component", "Only formulas can be edited here."))];
  const [draftKey, inputs, problems, state] = [
    `draft of ${place.tenant}/${name}`,
    recallAll("in."),
    make("div", { role: "status" }),
    make("p", { className: "about" }),
  ];
  /** @type {{ text: string, base?: number } | null} */
  const draft = JSON.parse(sessionStorage.getItem(draftKey) ?? "null");
  const from = draft ? draft.base : base?.number;
  const sayState = () =>
    (state.textContent = !base
      ? "It is not stored yet."
      : code.area.value === stored
        ? `As in v${String(base.number)}.`
        : `Changed from v${String(from ?? 0)}, and not stored yet.`);
  let timer = 0;
  const code = codeBox(draft?.text ?? stored, () => {
    if (code.area.value === stored) sessionStorage.removeItem(draftKey);
    else sessionStorage.setItem(draftKey, JSON.stringify({ text: code.area.value, base: from }));
    sayState();
    clearTimeout(timer);
    timer = setTimeout(trial.refresh, 350);
  });
  const form = questionnaire((own, text) => {
    note(inputs, own, text);
    rememberAll("in.", inputs);
    void trial.refresh();
  });
  const drawFault = (/** @type {Fault} */ fault) =>
    fault.line
      ? button(`Line ${String(fault.line)}: ${sentence(fault.message)}`, () => code.jumpTo(fault), "notice failed")
      : failure(fault.message);
  const trial = region(async (signal) => {
    const formulas = code.area.value;
    /** @type {Trial} */
    const found = await ask("POST", at`logics/${name}/trial`, { body: { formulas, on: setting(inputs) }, signal });
    if (formulas === code.area.value) {
      code.mark(found.faults);
      fill(problems, ...found.faults.map(drawFault));
      if (found.form) form.show(found.form.questions);
      more.open ||= found.form?.is_complete === false;
    }
    return drawResults(found);
  });
  const save = async (/** @type {boolean} */ staged) => {
    report(
      await change("POST", at`logics/${name}/versions`, { body: new Blob([code.area.value]), query: { staged }, seen }),
    );
    sessionStorage.removeItem(draftKey);
    go(address("logics", name, staged ? { tab: "effect" } : {}));
  };
  const discard = () => {
    sessionStorage.removeItem(draftKey);
    reload();
  };
  const more = folded("Inputs, day and items", form.element, fields(...settingFields(trial.refresh)));
  sayState();
  return [
    from !== base?.number &&
      notice(`v${String(base?.number)} was stored after you began this draft, which lacks its changes.`, "warning"),
    card(
      titled(
        "Formulas",
        careful("Discard", "Discard your changes?", "The editor starts again from what is stored.", discard),
        careful(
          "Deploy",
          `Deploy ${name}?`,
          "It is in force at once, for every target date.",
          () => save(false),
          base ? "button" : "button primary",
          "primary",
        ),
        base && primary("Stage and compare", () => save(true)),
      ),
      state,
      code.element,
      problems,
    ),
    card("Live trial", more, trial.element),
  ];
}

// Defines a job, with the form of its logic's inputs, and calculates it.

import { make, notice } from "../../dom.js";
import { address, go } from "../address.js";
import { at, change, get, getAll } from "../api.js";
import { prompt } from "../dialogs.js";
import { choice, dayBox, field, fields, folded, given, textBox } from "../fields.js";
import { typedCondition } from "../filters.js";
import { start } from "../progress.js";
import { inputsOf, note } from "../questions.js";
import { region } from "../widgets.js";
import { checkIsFree, same } from "../words.js";

/** @type {Pairs} */
const KINDS = [
  ["price-list", "Price list: for one day"],
  ["grid", "Grid: follows the data"],
  ["simulation", "Simulation: never approved"],
];

/** What the form does not show stays as it is. @param {Job} [job] @param {string} [seen] */
export async function defineJob(job, seen) {
  const old = job?.definition;
  /** @type {LogicVersion[]} */
  const versions = await getAll("logics");
  const names = new Set([
    ...versions.filter((own) => own.state === "deployed").map((own) => own.name),
    ...(old?.logic ? [old.logic] : []),
  ]);
  if (!names.size && !old) throw new Error("There is no logic yet. A developer adds one under Logics.");
  const [name, kind] = [textBox("", { required: true }), choice(KINDS)];
  const logic = Object.assign(choice(["", ...names], old?.logic), { required: true });
  const [date, expiry, where] = [
    dayBox(old?.date),
    dayBox(old?.expiry),
    textBox(typedCondition(old?.where), { placeholder: "group=Brakes" }),
  ];
  const [list, second_key, schedule] = [
    textBox(old?.list),
    textBox(old?.second_key),
    textBox(old?.schedule, { placeholder: "30 6 * * MON-FRI" }),
  ];
  const inputs = { ...old?.inputs };
  const form = region(async () => {
    if (!logic.value) return [];
    // A load's answers can be for its other logics.
    if (old?.kind === "data-load") return [notice("Its inputs stay as they are.")];
    /** @type {Logic} */
    const { manifest } = await get(at`logics/${logic.value}`, { date: given(date) });
    Object.keys(inputs).forEach(
      (own) => manifest.inputs.some((input) => same(input.name, own)) || note(inputs, own, ""),
    );
    const { element, isEmpty } = await inputsOf(logic.value, inputs, undefined, () => given(date));
    return isEmpty ? [] : [make("h3", {}, "Inputs"), element];
  });
  logic.onchange = form.refresh;
  const save = async () => {
    const title = job?.name ?? name.value.trim();
    if (!job) checkIsFree(await getAll("jobs"), title);
    const plain = Object.entries({ logic, date, expiry, list, second_key, schedule }).map(([own, control]) => [
      own,
      given(control),
    ]);
    const condition = where.value === typedCondition(old?.where) ? old?.where : given(where);
    await change("PUT", at`jobs/${title}`, {
      body: { kind: kind.value, ...old, ...Object.fromEntries(plain), where: condition, inputs },
      seen,
    });
    try {
      await start({ job: title });
    } finally {
      go(address("price-lists", title));
    }
  };
  prompt(
    job ? `Change ${job.name}` : "New price list",
    [
      fields(
        !job && field("Name", name),
        !job && field("Kind", kind),
        old?.kind !== "manual" && field("Logic", logic),
        field("Target date", date, "By default today."),
        field("Only items with", where),
      ),
      form.element,
      folded(
        "More",
        fields(
          field("Approved table", list, "By default it is named like the list."),
          field("Expires on", expiry),
          field("Second key", second_key, "A table: each item once for each of its values."),
          field("Schedule", schedule, "For a grid, as in cron."),
        ),
      ),
    ],
    "Save and calculate",
    save,
  );
}

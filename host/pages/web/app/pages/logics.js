// Logics, and one logic's versions, declarations and failures.

import { make, notice } from "../../dom.js";
import { address, go, place, recall, reload } from "../address.js";
import { at, change, download, get, getAll, getSeen, may } from "../api.js";
import { list } from "../cells.js";
import { careful, prompt } from "../dialogs.js";
import { choice, dayBox, field, fields, given, textBox } from "../fields.js";
import { actions, badge, button, card, empty, heading, link, primary, report, tabs, titled } from "../widgets.js";
import { checkIsFree, count, label, same } from "../words.js";
import { editor } from "./editor.js";
import { effect, profile } from "./logic-tools.js";

const SHOWN_FAILURES = 20;

/** @param {LogicVersion} version */
const stateOf = ({ in_force, state }) => (in_force ? "in force" : state === "deployed" ? "not in force" : state);

/** @param {string} [known] */
function upload(known) {
  const [file, name, from] = [
    make("input", { type: "file", accept: ".wasm,.formulas", required: true }),
    textBox("", { required: true }),
    dayBox(),
  ];
  const staged = choice(
    [
      ["", "Put it into force"],
      ["true", "Stage it, to see its effect first"],
    ],
    known ? "true" : "",
  );
  file.onchange = () => (name.value ||= file.files?.[0]?.name.replace(/\.[^.]*$/, "").replaceAll("-", "_") ?? "");
  const hint = "A .formulas file, or a component from pricewright build. Compiling a large one takes some seconds.";
  prompt(
    known ? `New version of ${known}` : "Upload a logic",
    [
      field("File", file, hint),
      fields(
        !known && field("Name", name),
        field("Then", staged),
        field("First day", from, "By default every target date."),
      ),
    ],
    "Upload",
    async () => {
      const title = known ?? name.value.trim();
      if (!known) checkIsFree(await getAll("logics"), title);
      const { number } = report(
        await change("POST", at`logics/${title}/versions`, {
          body: file.files?.[0],
          query: { staged: staged.value, from: given(from) },
        }),
      );
      go(address("logics", title, staged.value && number !== 1 ? { tab: "effect" } : {}));
    },
  );
}

function write() {
  const name = textBox("", { required: true, pattern: "[^@\\/]+", title: "A name without @ and /" });
  prompt("New formulas", [field("Name", name)], "Open the editor", async () => {
    checkIsFree(await getAll("logics"), name.value);
    go(address("logics", name.value.trim(), { tab: "editor" }));
  });
}

/** @param {LogicVersion[]} all */
function listPage(all) {
  const logics = [...Map.groupBy(all, (own) => own.name)];
  return [
    heading(
      "Logics",
      ["The rules, each in its versions."],
      may("developer") && button("Write formulas", write),
      may("developer") && primary("Upload a logic", () => upload()),
    ),
    card(
      null,
      logics.length
        ? list("Logics", logics, [
            ["Logic", ([name]) => link(name, address("logics", name))],
            [
              "In force",
              ([, own]) =>
                own.filter((version) => version.in_force).map((version) => `v${String(version.number)}`)[0] ?? "None",
            ],
            ["Versions", ([, own]) => String(own.length), "number"],
            ["Latest", ([, own]) => own.slice(-1).map((version) => badge(stateOf(version)))[0]],
          ])
        : empty(
            "No logics yet",
            "Write formulas here, or upload a component that was built from Rust, Python or TypeScript.",
          ),
    ),
  ];
}

/** @param {Logic} logic @param {LogicVersion[]} versions @param {string} seen */
function overview({ name, number, manifest }, versions, seen) {
  const post = (/** @type {string} */ verb, /** @type {object} */ body) =>
    change("POST", at`logics/${name}/${verb}`, { body, seen })
      .then(report)
      .then(reload);
  const activate = (/** @type {LogicVersion} */ own) => {
    const from = dayBox();
    prompt(
      `Put v${String(own.number)} into force`,
      [field("First day", from, "By default every target date.")],
      "Activate",
      () => post("activate", { number: own.number, from: given(from) }),
    );
  };
  const controls = (/** @type {LogicVersion} */ own) =>
    may("developer") &&
    actions(
      !own.in_force && button("Activate", () => activate(own), "quiet", `Activate v${String(own.number)}`),
      button(
        "Download",
        () => download("GET", at`logics/${`${name}@${String(own.number)}`}/file`),
        "quiet",
        `Download v${String(own.number)}`,
      ),
    );
  const rollBack =
    may("developer") &&
    versions.length > 1 &&
    careful(
      "Roll back",
      `Roll ${name} back?`,
      "Its last deployment or activation is withdrawn, and the one before counts again.",
      () => post("rollback", {}),
    );
  const tables = [...new Set([manifest.items, ...manifest.tables, ...manifest.queried].map((own) => own.table))].filter(
    (own) => own !== "@once",
  );
  return [
    card(
      titled("Versions", rollBack),
      list("Versions", versions.toReversed(), [
        ["Version", (own) => `v${String(own.number)}`],
        ["State", (own) => badge(stateOf(own))],
        ["For target dates", (own) => (own.state !== "deployed" ? "" : own.from ? `From ${own.from}` : "All")],
        ["", controls, "controls"],
      ]),
    ),
    card(
      `Elements of v${String(number)}`,
      list(
        "Elements",
        manifest.elements.filter((own) => own.kind),
        [
          ["Element", (own) => own.name],
          [
            "Gives",
            (own) =>
              [own.format ?? own.kind, own.hidden && "hidden", own.overridable && "overridable"]
                .filter(Boolean)
                .join(", "),
          ],
          ["About", (own) => own.description],
        ],
      ),
    ),
    manifest.inputs.length > 0 &&
      card(
        "Inputs",
        list("Inputs", manifest.inputs, [
          ["Input", (own) => own.name],
          ["Takes", (own) => (own.form === "single" ? own.kind : own.form)],
          ["Default", (own) => own.default],
          ["About", (own) => own.description],
        ]),
      ),
    tables.length > 0 &&
      card(
        "Reads",
        actions(
          ...tables.map((own) =>
            own.startsWith("@") ? make("span", { className: "chip" }, own) : link(own, address("tables", own), "chip"),
          ),
        ),
      ),
  ];
}

/** Those of its lists, as they were last calculated. @param {string} name */
async function failures(name) {
  /** @type {Job[]} */
  const jobs = (await getAll("jobs")).filter(
    (/** @type {Job} */ job) => job.failures && same(name, job.definition.logic?.split("@")[0]),
  );
  const ofJob = async (/** @type {Job} */ job) => {
    /** @type {Page<Row>} */
    const { items } = await get(at`jobs/${job.name}/rows`, { where: "alert_level=failed", limit: SHOWN_FAILURES });
    const keyOf = (/** @type {Row} */ row) => job.key.map((part) => String(row[part] ?? ""));
    const record = (/** @type {Row} */ row) =>
      download("POST", at`jobs/${job.name}/recording`, { body: { key: keyOf(row) } });
    const explained = (/** @type {Row} */ row) =>
      address("price-lists", job.name, { only: "failed", why: JSON.stringify(keyOf(row)) });
    return card(
      titled(
        `${job.name}: ${count(job.failures ?? 0, "failure")} by ${job.logic ?? ""}`,
        link("Show all", address("price-lists", job.name, { only: "failed" }), "button"),
      ),
      list(`Failures of ${job.name}`, items, [
        [job.key.map(label).join(", "), (row) => link(keyOf(row).join(", "), explained(row))],
        ["Error", (row) => String(row.error), "verdict"],
        ["", (row) => may("developer") && button("Download a recording", () => record(row), "quiet"), "controls"],
      ]),
    );
  };
  if (!jobs.length)
    return [card(null, empty("No failures", "No item of a list by this logic has failed in its last calculation."))];
  return [
    may("developer") &&
      notice("A recording has the item with all the data that it read. pricewright replay runs it anywhere."),
    ...(await Promise.all(jobs.map(ofJob))),
  ];
}

export async function logics() {
  /** @type {LogicVersion[]} */
  const all = await getAll("logics");
  if (!place.name) return listPage(all);
  const versions = all.filter((own) => same(own.name, place.name));
  const shown = versions.find((own) => own.in_force) ?? versions.at(-1);
  if (!shown && recall("tab") === "editor" && may("developer"))
    return [heading(place.name, [badge("new")]), ...(await editor(place.name, []))];
  if (!shown) throw new Error(`There is no logic ${place.name}.`);
  /** @type {[Logic, string]} */
  const [logic, seen] = await getSeen(at`logics/${`${shown.name}@${String(shown.number)}`}`);
  const { name, manifest } = logic;
  return [
    heading(
      name,
      [badge(stateOf(shown)), `v${String(shown.number)}`, label(logic.kind), manifest.description],
      may("developer") && button("Upload a version", () => upload(name)),
    ),
    ...tabs({
      overview: async () => overview(logic, versions, seen),
      editor: may("developer") && logic.kind === "formulas" && (() => editor(name, versions, seen)),
      effect: may("analyst") && (() => effect(logic, versions)),
      failures: () => failures(name),
      profile: may("developer") && (() => profile(logic)),
    }),
  ];
}

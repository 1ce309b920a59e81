// A document's changes, and the forms that make them. Each is stored and calculated at once.

import { make } from "../../dom.js";
import { at, change, get, getSeen, inTurn, Stale } from "../api.js";
import { questionnaire } from "../questions.js";
import { failure, say } from "../widgets.js";
import { sentence } from "../words.js";

/** @typedef {Awaited<ReturnType<typeof openDraft>>} Draft */

/** Its watchers are told of each change. @param {string} name */
export async function openDraft(name) {
  const path = at`documents/${name}`;
  /** @type {[Paper, string]} */
  const [paper, first] = await getSeen(path);

  let seen = first;
  const look = async () => {
    [draft.paper, seen] = await getSeen(path);
    await Promise.all([...draft.watchers].map((watcher) => watcher()));
  };
  /** @param {string} method @param {string} part @param {{ body?: object, query?: Row }} options */
  const write = (method, part, options = {}) =>
    inTurn(async () => {
      const done = await change(method, path + part, { ...options, seen }).catch(async (error) => {
        // A submission that is refused can have left new alerts.
        if (part === "/submission" && !(error instanceof Stale)) await look();
        throw error;
      });
      if (done.notes.length) say(done.notes.map(sentence).join("\n"), "note");
      if (method !== "DELETE" || part) await look();
      return done;
    });
  /** @type {Set<() => unknown>} */
  const watchers = new Set();
  const draft = {
    path,
    paper,
    write,
    watchers,
    edit: (/** @type {object[]} */ ...changes) => write("PATCH", "", { body: { changes } }),
  };
  return draft;
}

/** @param {string} name @param {string} kind @param {Value} answer @param {string} [description] @returns {Question} */
export function plainQuestion(name, kind, answer, description) {
  return {
    input: { name, kind, description },
    answer: String(answer ?? ""),
    options: [],
    problem: null,
    applies: true,
  };
}

/** What names the item comes first, and what is seldom given last. @param {PaperForm} form */
function inOrder({ questions, values }) {
  const {
    columns = [],
    overrides = [],
    days = [],
  } = Object.groupBy(values, (value) =>
    value.is_override ? "overrides" : value.name.startsWith("valid_") ? "days" : "columns",
  );
  /** @param {typeof values} some @param {string} [description] */
  const asked = (some, description) =>
    some.map(({ name, kind, answer }) => plainQuestion(name, kind, answer, description));
  return [...asked(columns), ...questions, ...asked(overrides, "In place of the calculated one."), ...asked(days)];
}

/**
 * The form of a line or of the header. `own` are questions beside its values, each with the change that an answer makes.
 * @param {Draft} draft @param {number | null} line @param {() => [Question, (text: string) => object][]} own
 */
export async function formOf(draft, line, own = () => []) {
  const problem = make("div");
  const set = (/** @type {Row} */ values) => (line ? { line: { line, values } } : { values });
  /** @type {string[]} */
  let stale = [];
  const refresh = async () => {
    /** @type {PaperForm} */
    const form = await get(`${draft.path}/inputs`, { line });

    stale = form.questions.filter((question) => !question.applies).map((question) => question.input.name);
    const all = inOrder(form);
    all.forEach(({ input }) => (input.format ??= draft.paper.formats[input.name]));
    show([...all, ...own().map(([question]) => question)]);
  };
  const { element, show } = questionnaire(async (name, text) => {
    const changeOf = own().find(([question]) => question.input.name === name)?.[1];
    try {
      await draft.edit(changeOf?.(text) ?? set({ [name]: text || null }));
      // What a configurator no longer asks is taken back.
      if (stale.length) await draft.edit(set(Object.fromEntries(stale.map((input) => [input, null]))));
      problem.replaceChildren();
    } catch (error) {
      const complaint = `The change of ${name} was not stored. ${sentence(error)}`;
      if (problem.isConnected) problem.replaceChildren(failure(complaint));
      else say(complaint, "failed");
    }
  });
  await refresh();
  draft.watchers.add(refresh);
  return { element: make("div", {}, element, problem), close: () => draft.watchers.delete(refresh) };
}

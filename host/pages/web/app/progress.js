// A run while it waits and calculates.

import { make } from "../dom.js";
import { reload } from "./address.js";
import { at, change, get, may } from "./api.js";
import { formatted } from "./numbers.js";
import { button, failure, report, say } from "./widgets.js";
import { count, moment, sentence } from "./words.js";

const RECENT_RUNS = 200;

/** @param {Run} run */
export function isOpen(run) {
  return run.state === "queued" || run.state === "running";
}

/** @param {Order} order */
export async function start(order) {
  await change("POST", "runs", { body: order });
  sessionStorage.setItem("started", String(order.job ?? order.model));
  reload();
}

/** @param {string} state @param {number} done @param {number} all */
function describe(state, done, all) {
  if (state === "queued") return "Waiting for its turn…";
  if (!all) return "Reading the data…";
  return done < all ? `${formatted(done, "count")} of ${count(all, "item")}` : "Storing the results…";
}

/** @param {Run} run */
function announce({ state, report: outcome }) {
  if (state !== "done" || !outcome) return;
  say(
    `Calculated ${count(outcome.items, "item")}${outcome.failures ? `, of which ${formatted(outcome.failures, "count")} failed` : ""}.`,
  );
  if (outcome.notes.length) say(outcome.notes.map(sentence).join("\n"), "note");
}

/** The page is drawn anew when it ends. @param {Run} first */
function watch(first) {
  const [bar, text] = [make("progress", { ariaLabel: "Progress" }), make("span", {}, "Starting…")];
  const cancel =
    may("analyst") && button("Cancel", async () => report(await change("POST", at`runs/${first.id}/cancel`)));
  const element = make("div", { className: "progress" }, bar, text, cancel);
  const look = async () => {
    if (!element.isConnected) return;
    try {
      /** @type {Run} */
      const run = await get(at`runs/${first.id}`);
      if (!isOpen(run)) return element.isConnected && reload();
      const [done, all] = run.progress ?? [0, 0];
      if (done < all) Object.assign(bar, { max: all, value: done });
      else bar.removeAttribute("value");
      text.textContent = describe(run.state, done, all);
    } catch (error) {
      text.textContent = sentence(error);
    }
    setTimeout(look, 400);
  };
  // By then the page has it.
  new ResizeObserver((_, observer) => element.isConnected && (observer.disconnect(), look())).observe(element);
  return element;
}

/**
 * The progress of its last run, or why that has failed. Ask before reading what it calculates, which is then no older.
 * @param {"job" | "model"} kind @param {string} name
 */
export async function lastRun(kind, name) {
  /** @type {Page<Run>} */
  const { items } = await get("runs", { limit: RECENT_RUNS });
  const run = items.find((own) => own.order[kind] === name);
  if (!run) return { isOpen: false, element: null };
  if (isOpen(run)) return { isOpen: true, element: watch(run) };
  if (sessionStorage.getItem("started") === name) announce(run);
  sessionStorage.removeItem("started");
  const why =
    run.state === "failed" &&
    `The calculation of ${moment(run.created)} has failed, and stored nothing: ${run.report?.error ?? ""}`;
  return { isOpen: false, element: why && failure(why) };
}

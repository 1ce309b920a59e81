// The calculations of the last 30 days.

import { make } from "../../dom.js";
import { address, recall } from "../address.js";
import { at, change, download, get, may } from "../api.js";
import { list, show } from "../cells.js";
import { isOpen } from "../progress.js";
import { badge, button, card, empty, heading, link, pages, region, report } from "../widgets.js";
import { moment, sentence } from "../words.js";

/** @param {Order} order */
function subject({ job, model, logic }) {
  return link(
    job ?? model ?? logic,
    job ? address("price-lists", job) : model ? address("models", model) : address("logics", logic?.split("@")[0]),
  );
}

export async function runs() {
  const cursor = recall("cursor");
  let timer = 0;
  /** @param {Run} run */
  const control = (run) =>
    isOpen(run)
      ? may("analyst") &&
        button(
          "Cancel",
          () =>
            change("POST", at`runs/${run.id}/cancel`)
              .then(report)
              .then(all.refresh),
          "quiet",
          `Cancel run ${String(run.id)}`,
        )
      : run.version !== null &&
        button(
          "Download",
          () => download("GET", at`runs/${run.id}/file`, { query: { format: "xlsx" } }),
          "quiet",
          `Download run ${String(run.id)}`,
        );
  /** @type {ReturnType<typeof region>} */
  const all = region(async () => {
    /** @type {Page<Run>} */
    const { items, next } = await get("runs", { limit: 50, cursor });
    clearTimeout(timer);
    if (items.some(isOpen)) timer = setTimeout(() => all.element.isConnected && all.refresh(), 2000);
    if (!items.length) return [empty("No runs yet", "Each calculation on this server is listed here for 30 days.")];
    return [
      list("Runs", items, [
        ["Run", (run) => String(run.id), "number"],
        ["Of", (run) => subject(run.order)],
        [
          "State",
          (run) =>
            make(
              "div",
              {},
              badge(run.state),
              run.report?.error && make("p", { className: "problem" }, sentence(run.report.error)),
            ),
        ],
        ["Queued", (run) => moment(run.created), "day"],
        ["By", (run) => run.user ?? "A schedule"],
        ["Items", (run) => show(run.progress?.[0] ?? run.report?.items, "count"), "number"],
        ["Failed", (run) => show(run.report?.failures || null, "count"), "number"],
        ["", control, "controls"],
      ]),
      pages(next),
    ];
  });
  return [heading("Runs", ["Calculations of the last 30 days."]), card(null, all.element)];
}

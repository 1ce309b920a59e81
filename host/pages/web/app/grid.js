// Rows that the server pages, sorts and filters. All three are in the address.

import { make } from "../dom.js";
import { recall, recallAll, remember } from "./address.js";
import { alignment, scroller, show, telling, tone, verdict } from "./cells.js";
import { fillKeepingEdit, isBox } from "./editable.js";
import { textBox } from "./fields.js";
import { condition, FILTER_HELP } from "./filters.js";
import { formatted } from "./numbers.js";
import { button, empty, failure, fill, keyed, loading } from "./widgets.js";
import { count, label } from "./words.js";

const PAGE = 50;
/** Results show both in one column. */
const VERDICT = [
  "if",
  ["is-missing", ["column", "error"]],
  ["column", "alerts"],
  ["concat", ["column", "error"], "; ", ["column", "alerts"]],
];

/**
 * @typedef {object} Options
 * @property {string} name
 * @property {(query: Row) => Promise<RowPage>} load
 * @property {Child} nothing What it shows without rows.
 * @property {Formats} [formats]
 * @property {boolean} [areResults] Whether it has the host's columns for alerts.
 * @property {(columns: Column[]) => Column[]} [choose]
 * @property {(name: string) => string} [titleOf]
 * @property {string} [sort]
 * @property {() => unknown} [narrow] A condition beside the filters.
 * @property {(row: Row, column: Column, shown: Child) => Child} [cell]
 * @property {(row: Row) => Child[]} [controls]
 */

/** The rows' controls are one stop for Tab, and the arrows move among them. @param {HTMLTableSectionElement} body */
function steerByArrows(body) {
  const controlsOf = (/** @type {Element | null | undefined} */ part) =>
    /** @type {HTMLElement[]} */ ([...(part?.querySelectorAll("a, button") ?? [])]);
  const settle = (/** @type {unknown} */ chosen = controlsOf(body)[0]) =>
    controlsOf(body).forEach((own) => (own.tabIndex = own === chosen ? 0 : -1));
  body.addEventListener("focusin", ({ target }) => isBox(target) || settle(target));
  body.onkeydown = (event) => {
    const from = event.target;
    if (!(from instanceof HTMLElement) || isBox(from) || event.altKey) return;
    const [cell, line] = [from.closest("td"), from.closest("tr")];
    const beside = (/** @type {number} */ step) => controlsOf(line)[controlsOf(line).indexOf(from) + step];
    const inLine = (/** @type {Element | null | undefined} */ other) =>
      controlsOf(other?.children[cell?.cellIndex ?? 0])[controlsOf(cell).indexOf(from)] ?? controlsOf(other)[0];
    /** @type {Record<string, HTMLElement | undefined>} */
    const ways = {
      ArrowLeft: beside(-1),
      ArrowRight: beside(1),
      ArrowUp: inLine(line?.previousElementSibling),
      ArrowDown: inLine(line?.nextElementSibling),
    };
    if (!ways[event.key]) return;
    event.preventDefault();
    ways[event.key]?.focus();
  };
  return () => body.contains(document.activeElement) || settle();
}

/** @param {Options} options */
export function grid({
  name,
  load,
  nothing,
  formats = {},
  areResults,
  choose,
  titleOf = label,
  sort,
  narrow,
  cell,
  controls,
}) {
  const [head, body, footer, problem] = [make("thead"), make("tbody"), make("footer"), make("div")];
  const rows = scroller(name, make("table", {}, head, body));
  const element = make("div", { className: "grid" }, loading());
  const settle = steerByArrows(body);
  /** @type {Column[]} */
  let columns = [];
  /** @type {Column[]} */
  let shown = [];
  let latest = 0;
  const pageNumber = () => Math.min(Math.max(1, Math.floor(Number(recall("page"))) || 1), 50_000_000);
  const change = (/** @type {Row} */ state) => {
    remember({ page: null, ...state });
    return refresh();
  };

  const query = () => {
    const conditions = Object.entries(recallAll("is.")).map(([own, text]) => {
      const column = columns.find((other) => other.name === own);
      if (!column) throw new Error(`There is no column ${own} to filter by.`);
      return condition(column, text, formats[own], areResults && own === "alerts" ? VERDICT : undefined);
    });
    const [all, order] = [[narrow?.(), ...conditions].filter(Boolean), recall("sort") || sort];
    return {
      where: all.length ? JSON.stringify(["and", ...all]) : null,
      sort: order && JSON.stringify([order]),
      skip: (pageNumber() - 1) * PAGE,
    };
  };

  const title = (/** @type {Column} */ column) => {
    const [up, down, now] = [column.name, `-${column.name}`, recall("sort")];
    const control = button(titleOf(up), () => change({ sort: now === up ? down : now === down ? null : up }), "");
    return make(
      "th",
      {
        scope: "col",
        className: alignment(column),
        ariaSort: now === up ? "ascending" : now === down ? "descending" : null,
      },
      keyed(`sort ${up}`, control),
    );
  };
  const filter = (/** @type {Column} */ column) => {
    const box = textBox(recall(`is.${column.name}`), {
      type: "search",
      placeholder: "Filter",
      size: 4,
      title: FILTER_HELP,
      ariaLabel: `Filter ${titleOf(column.name)}`,
    });
    let timer = 0;
    const apply = () => {
      clearTimeout(timer);
      if (box.isConnected && box.value.trim() !== recall(`is.${column.name}`))
        void change({ [`is.${column.name}`]: box.value.trim() });
    };
    box.onchange = apply;
    box.oninput = () => {
      clearTimeout(timer);
      if (column.kind === "text" || !box.value) timer = setTimeout(apply, 400);
    };
    return make("td", { className: alignment(column) }, box);
  };
  const drawHead = () => {
    const all = areResults ? telling(columns) : columns;
    const now = choose?.(all) ?? all;
    // The filters stay, since someone may be typing in one.
    if (JSON.stringify(now) !== JSON.stringify(shown))
      fill(
        head,
        make("tr"),
        make("tr", { className: "filters" }, ...now.map(filter), controls && make("td", { className: "controls" })),
      );
    shown = now;
    const last =
      controls && make("th", { scope: "col", className: "controls" }, make("span", { className: "unseen" }, "Actions"));
    if (head.rows[0]) fill(head.rows[0], ...shown.map(title), last);
  };

  const line = (/** @type {Row} */ row) => {
    const cells = shown.map((column) => {
      const value =
        areResults && column.name === "alerts" ? verdict(row) : show(row[column.name], formats[column.name]);
      return make("td", { className: alignment(column) }, cell?.(row, column, value) ?? value);
    });
    return make(
      "tr",
      { className: areResults ? tone(row) : "" },
      ...cells,
      controls && make("td", { className: "controls" }, ...controls(row)),
    );
  };

  const pager = (/** @type {RowPage} */ { items, total }) => {
    const [number, pages] = [pageNumber(), Math.ceil(total / PAGE)];
    const first = (number - 1) * PAGE;
    const range =
      items.length && pages > 1
        ? `${formatted(first + 1, "count")}–${formatted(first + items.length, "count")} of `
        : "";
    const step = (/** @type {string} */ text, /** @type {number} */ page) =>
      Object.assign(
        button(text, () => change({ page: page > 1 ? page : null })),
        { disabled: page < 1 || page > pages },
      );
    const box = keyed("page", textBox(number, { type: "number", min: "1", max: String(pages), ariaLabel: "Page" }));
    box.onchange = () => change({ page: box.value });
    const steps = make(
      "div",
      { className: "actions" },
      step("Previous", number - 1),
      box,
      `of ${formatted(pages, "count")}`,
      step("Next", number + 1),
    );
    return [make("span", { role: "status" }, range + count(total, "row")), pages > 1 && steps];
  };

  const clear = button("Clear the filters", () => {
    shown = [];
    return change({
      sort: null,
      ...Object.fromEntries(Object.keys(recallAll("is.")).map((own) => [`is.${own}`, null])),
    });
  });
  const refresh = async () => {
    const turn = ++latest;
    element.ariaBusy = "true";
    try {
      const isFiltered = Object.keys(recallAll("is.")).length > 0;
      if (isFiltered && !columns.length) ({ columns } = await load({ limit: 1, describe: true }));
      const page = await load({ ...query(), limit: PAGE, describe: true });
      if (turn !== latest) return;
      if (!page.items.length && page.total) return void (await change({ page: Math.ceil(page.total / PAGE) }));
      ({ columns } = page);
      drawHead();
      fillKeepingEdit(body, page.items.map(line));
      fill(footer, ...pager(page));
      fill(problem, !page.total && empty("No row matches", clear));
      if (!page.total && !isFiltered) fill(element, nothing);
      else if (!element.contains(rows)) fill(element, rows, problem, footer);
      settle();
    } catch (error) {
      if (turn !== latest) return;
      if (columns.length) drawHead();
      [body, footer].forEach((part) => part.replaceChildren());
      fill(problem, failure(error), make("p", { className: "actions" }, button("Try again", refresh), clear));
      if (!element.contains(rows)) fill(element, rows, problem, footer);
    }
    element.ariaBusy = null;
  };
  void refresh();
  return { element, refresh };
}

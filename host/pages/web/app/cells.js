// Values and small tables as they are shown.

import { make } from "../dom.js";
import { formatted, isNumber, parseExactly } from "./numbers.js";
import { label } from "./words.js";

/** The host's columns that colour a row, and are no values of it. */
const MARKS = ["alert_level", "overridden"];

/** A styled value as its value; the other kinds are for dashboards. @param {string} json @returns {Child} */
function showRich(json) {
  const [[kind, rich] = ["", {}]] = Object.entries(parseExactly(json));
  if (kind !== "value") return `(${kind})`;
  const icon =
    rich.icon && make("span", { className: `light is-${String(rich.icon)}`, role: "img", ariaLabel: rich.icon });
  return make("span", {}, icon, show(rich.value, rich.format === "number" ? "count" : rich.format), rich.suffix);
}

/** @param {Value} value @param {string} [format] @returns {Child} */
export function show(value, format) {
  if (isNumber(value)) {
    const text = formatted(value, format);
    return text.startsWith("≈") ? make("span", { title: String(value) }, text) : text;
  }
  if (format === "rich" && typeof value === "string") return showRich(value);
  return typeof value === "object" && value ? JSON.stringify(value) : String(value ?? "");
}

/** @param {Column} column */
export function alignment({ kind, name }) {
  if (["alerts", "error"].includes(name)) return "verdict";
  return ["decimal", "integer"].includes(kind) ? "number" : kind.startsWith("date") ? "day" : "";
}

/** @param {Row} row */
export function tone(row) {
  return row.alert_level ? `level-${String(row.alert_level)}` : "";
}

/** Of results: an error stands among the alerts. @param {Column[]} columns */
export function telling(columns) {
  return columns.filter(({ name }) => ![...MARKS, "error"].includes(name));
}

/** Its error and its alerts. A yellow one is not named by the host, and colour alone would not say it. @param {Row} row */
export function verdict(row) {
  const text = [row.error, row.alerts].filter(Boolean).join("; ");
  const level = String(row.alert_level ?? (row.error ? "failed" : "yellow"));
  return (
    text && make("span", {}, make("span", { className: `light is-${level}`, role: "img", ariaLabel: level }), text)
  );
}

/** @param {string} name @param {HTMLElement} table */
export function scroller(name, table) {
  return make("div", { className: "scroller", tabIndex: 0, role: "group", ariaLabel: name }, table);
}

/**
 * Each column is a title, what it shows of an item, and perhaps a class.
 * @template T @param {string} name @param {T[]} items @param {[string, (item: T) => Child, string?][]} columns @param {(item: T) => string} [classOf]
 */
export function columnar(name, items, columns, classOf) {
  const titles = columns.map(([title, , className = ""]) =>
    make("th", { scope: "col", className }, title || make("span", { className: "unseen" }, "Actions")),
  );
  const line = (/** @type {T} */ item) =>
    make(
      "tr",
      { className: classOf?.(item) ?? "" },
      ...columns.map(([, cell, className = ""]) => make("td", { className }, cell(item))),
    );
  return scroller(
    name,
    make("table", {}, make("thead", {}, make("tr", {}, ...titles)), make("tbody", {}, ...items.map(line))),
  );
}

/** The same, but on a narrow screen each item is a block of its own. @type {typeof columnar} */
export const list = (name, items, columns, classOf) => {
  const element = columnar(name, items, columns, classOf);
  element.classList.add("stacked");
  element.querySelectorAll("td").forEach((cell) => (cell.dataset.title = columns[cell.cellIndex]?.[0]));
  return element;
};

/** @param {string} name @param {Excerpt} excerpt @param {Formats} formats @param {(name: string) => string} titleOf */
export function table(name, { columns, rows }, formats = {}, titleOf = label) {
  const areResults = columns.some((own) => own.name === "alert_level");
  return columnar(
    name,
    rows,
    (areResults ? telling(columns) : columns).map((column) => [
      titleOf(column.name),
      (row) => (areResults && column.name === "alerts" ? verdict(row) : show(row[column.name], formats[column.name])),
      alignment(column),
    ]),
    tone,
  );
}

/** For rows that come without their columns. Those that are empty are left out. @param {Row[]} rows @param {string[]} left @returns {Excerpt} */
export function excerpt(rows, ...left) {
  const names = Object.keys(rows[0] ?? {}).filter(
    (name) => !left.includes(name) && rows.some((row) => (row[name] ?? "") !== ""),
  );
  return {
    rows,
    columns: names.map((name) => ({ name, kind: rows.some((row) => isNumber(row[name])) ? "decimal" : "text" })),
  };
}

/** A mark, if a user's value stands in that column. @param {Row} row @param {string} name */
export function overrideMark(row, name) {
  const isOverridden = String(row.overridden ?? "")
    .split(", ")
    .includes(name);
  return (
    isOverridden &&
    make("span", { className: "light is-overridden", role: "img", ariaLabel: "overridden", title: "Overridden" })
  );
}

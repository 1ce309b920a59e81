// What is typed above a column, as a condition of the query language.

import { fromTyped, isDecimal } from "./numbers.js";
import { label } from "./words.js";

export const FILTER_HELP = "A filter is a part of a text, =exact, one|other, >10, 10..20, or = for an empty cell.";

/** @param {Column} column @param {string} text @param {string} [format] */
function constant({ name, kind }, text, format) {
  const [value, isAmount] = [text.trim(), kind === "decimal" || kind === "integer"];
  const complain = (/** @type {string} */ what) =>
    new Error(`The filter of ${label(name)} needs ${what}, and has "${value}".`);
  if (isAmount && !isDecimal(fromTyped(value, format))) throw complain("a number like 12.5");
  if (kind.startsWith("date") && !/^\d{4}-\d\d-\d\d/.test(value)) throw complain("a day like 2026-01-31");
  if (kind === "boolean" && !["true", "false"].includes(value)) throw complain("true or false");
  return kind === "boolean" ? value === "true" : isAmount ? fromTyped(value, format) : value;
}

/** `own` stands in for the column's value. @param {Column} column @param {string} text @param {string} [format] @param {unknown} own @returns {unknown[]} */
export function condition(column, text, format, own = ["column", column.name]) {
  const value = (/** @type {string} */ part) => constant(column, part, format);
  const [, sign, rest = ""] = /^(<=|>=|!=|<|>|=)?(.*)$/s.exec(text.trim()) ?? [];
  const isAmong = () => (rest.trim() ? ["in", own, ...rest.split("|").map(value)] : ["is-missing", own]);
  if (sign === "!=") return ["not", isAmong()];
  if (sign && sign !== "=") return [sign, own, value(rest)];
  if (!sign && column.kind === "text") {
    const pattern = (/** @type {string} */ part) =>
      `%${part
        .trim()
        .toLowerCase()
        .replace(/[%_\\]/g, "\\$&")}%`;
    return ["or", ...rest.split("|").map((part) => ["like", ["lower", own], pattern(part)])];
  }
  const [, first, last] = (column.kind !== "text" && /^(.+?)\.\.(.+)$/.exec(rest)) || [];
  return first && last ? ["and", [">=", own, value(first)], ["<=", own, value(last)]] : isAmong();
}

/** A stored condition as it was typed, where it is a simple one. @param {unknown} expression @returns {string} */
export function typedCondition(expression) {
  if (!Array.isArray(expression)) return expression ? JSON.stringify(expression) : "";
  const [sign, column, ...values] = expression;
  if (sign === "and" && expression.length === 2) return typedCondition(column);
  const isPlain = (/** @type {unknown} */ own) =>
    typeof own === "string" && /^\w[\w .-]*$/.test(own) && !/ (and|or) | $/i.test(own);
  const isSimple =
    ["in", "<", "<=", ">", ">="].includes(sign) &&
    column?.[0] === "column" &&
    values.length > 0 &&
    [column[1], ...values].every(isPlain);
  return isSimple
    ? `${String(column[1])}${sign === "in" ? "=" : String(sign)}${values.join("|")}`
    : JSON.stringify(expression);
}

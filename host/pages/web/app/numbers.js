// Decimals keep all their digits: they are never floats here, except as places in a chart.

const PLAIN = /^[+-]?(\d+\.?\d*|\.\d+)$/;

class Exact {
  /** @param {string} digits */
  constructor(digits) {
    this.digits = digits;
  }
  toString() {
    return this.digits;
  }
  toJSON() {
    return Reflect.get(JSON, "rawJSON")(this.digits);
  }
}

export const browserIsExact = "rawJSON" in JSON;

/** @param {string} text @returns {any} */
export function parseExactly(text) {
  /** @param {string} _ @param {unknown} value @param {{ source: string }} [context] */
  const revive = (_, value, context) =>
    typeof value === "number" && context && String(value) !== context.source ? new Exact(context.source) : value;
  return JSON.parse(text, revive);
}

/** @param {Value} value */
export function isNumber(value) {
  return typeof value === "number" || value instanceof Exact;
}

/** @param {string} text */
export function isDecimal(text) {
  return PLAIN.test(text);
}

/** @param {Value} value @returns {[bigint, number]} */
function unitsOf(value) {
  const [whole = "", fraction = ""] = String(value).split(".");
  return [BigInt(whole + fraction), fraction.length];
}

/** @param {bigint} units @param {number} places @returns {string} */
function spelled(units, places) {
  if (places <= 0) return String(units * 10n ** BigInt(-places));
  const digits = String(units < 0 ? -units : units).padStart(places + 1, "0");
  return `${units < 0 ? "-" : ""}${digits.slice(0, -places)}.${digits.slice(-places)}`;
}

/** Times that power of ten. @param {Value} value @param {number} power */
function shifted(value, power) {
  const [units, places] = unitsOf(value);
  return spelled(units, places - power);
}

/** @param {Value} one @param {Value} other */
export function minus(one, other) {
  const places = Math.max(unitsOf(one)[1], unitsOf(other)[1]);
  return spelled(BigInt(shifted(one, places)) - BigInt(shifted(other, places)), places);
}

/** Where that hides digits, it starts with ≈. @param {Value} value @param {string} [format] */
export function formatted(value, format) {
  const digits = format === "percent" ? shifted(value, 2) : String(value);
  const [own, telling] = [unitsOf(digits)[1], (digits.split(".")[1] ?? "").replace(/0+$/, "").length];
  const [least, most] = format === "money" ? [2, 4] : [Math.min(own, format ? 2 : 6), format ? 2 : 6];
  const style = new Intl.NumberFormat("en", {
    minimumFractionDigits: least,
    maximumFractionDigits: most,
    useGrouping: format === "money" || format === "count",
  });
  return `${telling > most ? "≈" : ""}${style.format(/** @type {`${number}`} */ (digits))}${format === "percent" ? "%" : ""}`;
}

/** As it is put into a field. @param {Value} value @param {string} [format] */
export function toTyped(value, format) {
  return format === "percent" && isDecimal(String(value)) ? `${shifted(value, 2)}%` : String(value ?? "");
}

/** A percentage is typed as it is shown, with or without its sign. @param {string} text @param {string} [format] */
export function fromTyped(text, format) {
  const bare = text.replace(/\s*%$/, "");
  if (format === "money" && bare !== text) throw new Error("This is an amount of money, and takes no percentage.");
  return format === "percent" && isDecimal(bare) ? shifted(bare, -2) : text;
}

/** A header's value is text, and can be a year or a code. @param {string} text @param {string} [format] */
export function ofHeader(text, format) {
  return isDecimal(text) && (format ?? text.includes(".")) ? formatted(text, format ?? "count") : text;
}

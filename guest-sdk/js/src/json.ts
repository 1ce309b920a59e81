/** JSON in which a number keeps all its digits. */

import { Decimal, dec } from "./decimal.ts";
import { fail } from "./errors.ts";

const { rawJSON } = JSON as unknown as { rawJSON: (text: string) => unknown };

/** With `toKeep`, `parse` gives a whole `Decimal` back as one. What would be lost is an error. */
export function stringify(value: unknown, { toKeep = false } = {}): string {
  return JSON.stringify(value ?? null, function (this: Record<string, unknown>, name, converted: unknown) {
    const own = this[name];
    if (own instanceof Map || own instanceof Set) fail("JSON has no Map or Set; use an object or an array");
    if (own instanceof Decimal) return rawJSON(own.toString() + (toKeep && own.places === 0 ? "e0" : ""));
    return typeof own === "bigint" || typeof own === "number" ? rawJSON(dec(own).toString()) : converted;
  });
}

/** A number with a point or an exponent, or beyond 2^53, is a `Decimal`. */
export function parse(text: string): unknown {
  return JSON.parse(text, (_, value: unknown, written?: { source: string }) => {
    if (typeof value !== "number" || !written) return value;
    return Number.isSafeInteger(value) && /^-?\d+$/.test(written.source) ? value : dec(written.source);
  });
}

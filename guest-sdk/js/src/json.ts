/** JSON in which a number keeps all its digits. */

import { Decimal, dec } from "./decimal.ts";

const { rawJSON } = JSON as unknown as { rawJSON: (text: string) => unknown };

export function stringify(value: unknown): string {
  return JSON.stringify(value ?? null, function (this: Record<string, unknown>, name, converted: unknown) {
    const own = this[name];
    return own instanceof Decimal || typeof own === "bigint" ? rawJSON(String(own)) : converted;
  });
}

/** A number with a point or an exponent, or beyond 2^53, is a `Decimal`. */
export function parse(text: string): unknown {
  return JSON.parse(text, (_, value: unknown, written?: { source: string }) => {
    if (typeof value !== "number" || !written) return value;
    return Number.isSafeInteger(value) && /^-?\d+$/.test(written.source) ? value : dec(written.source);
  });
}

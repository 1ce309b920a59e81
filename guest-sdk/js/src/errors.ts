/** Errors that fail one item, and where in the author's code they came from. */

/** Thrown in an element, it fails that item with its message. One from the host has a `code`, such as "no-row". */
export class PricewrightError extends Error {
  readonly code: string | undefined;

  constructor(message: string, code?: string) {
    super(message);
    this.code = code;
  }
}

export function fail(message: string): never {
  throw new PricewrightError(message);
}

/** Calls a function of the host that can give an error. */
export function ask<T>(call: () => T): T {
  try {
    return call();
  } catch (error) {
    const refusal = (error as { payload?: { code: string; message: string } }).payload;
    throw refusal ? new PricewrightError(refusal.message, refusal.code) : error;
  }
}

/** Far below what one call may carry, so that no message can fail an item by its size. */
export function sendable(message: unknown, most = 16_000): string {
  return String(message).slice(0, most).toWellFormed();
}

/** The build adds this: for each line of the bundle that is the author's, its columns and where they were written. */
declare const PRICEWRIGHT_PLACES: Record<number, [column: number, place: string][] | undefined> | undefined;

export function placeIn(stack: string | undefined): string | undefined {
  if (typeof PRICEWRIGHT_PLACES === "undefined") return undefined;
  for (const [, line, column] of (stack ?? "").matchAll(/:(\d+):(\d+)\)?$/gm)) {
    const places = PRICEWRIGHT_PLACES[Number(line)];
    if (places) return (places.findLast(([start]) => start < Number(column)) ?? places[0])?.[1];
  }
  return undefined;
}

/** The message, with the last line of the author's that it passed. */
export function describe(error: unknown, declaredAt: string | undefined): string {
  const isPlain = error instanceof Error && (error instanceof PricewrightError || error.name === "Error");
  const place = placeIn(error instanceof Error ? error.stack : undefined) ?? placeIn(declaredAt);
  const { message } = (error ?? {}) as { message?: unknown };
  return (
    sendable(isPlain || !(error instanceof Error) ? (message ?? error) : error, 1000) + (place ? ` (at ${place})` : "")
  );
}

/** Calculations that the host does, so that they are the same in every language. */

import * as functions from "pricewright:logic/functions@1.0.0";

import { ask, fail } from "./errors.ts";
import { type Value, fromWire, toWire } from "./types.ts";

/** Not while the build evaluates the logic's module. */
export const host = { isThere: false };

export function apply(name: string, ...given: Value[]): Value[] {
  if (!host.isThere) fail(`"${name}" is the host's, and so works only inside an element`);
  return ask(() =>
    functions.apply(
      name,
      given.map((value) => toWire(value)),
    ),
  ).map((result) => fromWire(result));
}

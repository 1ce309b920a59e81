/** Calculations that the host does, so that they are the same in every language. */

import * as functions from "pricewright:logic/functions@1.0.0";

import { ask } from "./errors.ts";
import { type Value, fromWire, toWire } from "./types.ts";

export function apply(name: string, ...given: Value[]): Value[] {
  return ask(() =>
    functions.apply(
      name,
      given.map((value) => toWire(value)),
    ),
  ).map((result) => fromWire(result));
}

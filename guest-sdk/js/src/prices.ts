/** Rounding, tiers, shares and units. */

import { Decimal, type Operand, type Rounding, dec } from "./decimal.ts";
import { fail } from "./errors.ts";
import { apply } from "./functions.ts";

export function roundToStep(number: Decimal, step: Operand, rounding: Rounding = "half-away-from-zero"): Decimal {
  return apply("round-to-step", number, dec(step), rounding)[0] as Decimal;
}

/** 12.30 is 12.99 with the ending "0.99" and "ceiling". */
export function withEnding(number: Decimal, ending: Operand, rounding: Rounding = "half-away-from-zero"): Decimal {
  return apply("with-ending", number, dec(ending), rounding)[0] as Decimal;
}

export function convertUnit(quantity: Operand, from: string, to: string): Decimal {
  return apply("convert-unit", dec(quantity), from, to)[0] as Decimal;
}

/** Shares in proportion to the weights that add up to the amount exactly. */
export function allocate(amount: Decimal, weights: readonly Operand[], places = 2): Decimal[] {
  return apply("allocate", amount, places, ...weights.map(dec)) as Decimal[];
}

/** Pairs of the least quantity and the value. Each holds up to the next. */
export class Tiers {
  readonly pairs: readonly (readonly [from: Decimal, value: Decimal])[];

  constructor(pairs: Iterable<readonly [Operand, Operand]>) {
    this.pairs = Object.freeze(
      [...pairs].map(([from, value]) => [dec(from), dec(value)] as const).sort(([one], [other]) => one.compare(other)),
    );
    const twice = this.pairs.find(([from], at) => this.pairs[at + 1]?.[0].eq(from));
    if (twice) fail(`two tiers start at ${twice[0].toString()}; keep one of them`);
  }

  at(quantity: Operand): Decimal {
    return this.pairs.findLast(([from]) => from.lte(quantity))?.[1] ?? fail(`no tier holds for ${String(quantity)}`);
  }

  /** Each part of the quantity times the value of its own tier. */
  graduated(quantity: Operand): Decimal {
    return Decimal.sum(
      this.pairs.map(([from, value], at) =>
        dec(quantity)
          .min(this.pairs[at + 1]?.[0] ?? quantity)
          .minus(from)
          .max(0)
          .times(value),
      ),
    );
  }
}

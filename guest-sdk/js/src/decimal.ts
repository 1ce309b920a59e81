/**
 * Exact decimals in the host's own form: whole units and their places. The usual libraries drop trailing zeros and
 * convert through text, so they could give neither the same results nor the speed.
 */

import { fail } from "./errors.ts";

/** A whole number can be written as it is. Any other is text, as in "0.15", since a float is not exact. */
export type Operand = Decimal | string | bigint | number;

export type Rounding =
  "half-away-from-zero" | "half-even" | "half-toward-zero" | "away-from-zero" | "toward-zero" | "ceiling" | "floor";

const MOST_PLACES = 28;
const TOO_LARGE = 1n << 96n;
const TOO_SMALL = -TOO_LARGE;
const POWERS = Array.from({ length: 100 }, (_, count) => 10n ** BigInt(count));

function power(count: number): bigint {
  return POWERS[count] ?? fail("overflow");
}

/** `divisor` is above zero. */
function divide(units: bigint, divisor: bigint, rounding: Rounding): bigint {
  const isNegative = units < 0n;
  const size = isNegative ? -units : units;
  const whole = size / divisor;
  const twiceRest = (size % divisor) * 2n;
  let goesOut: boolean;
  switch (rounding) {
    case "half-away-from-zero":
      goesOut = twiceRest >= divisor;
      break;
    case "half-even":
      goesOut = twiceRest > divisor || (twiceRest === divisor && whole % 2n === 1n);
      break;
    case "half-toward-zero":
      goesOut = twiceRest > divisor;
      break;
    case "away-from-zero":
      goesOut = twiceRest > 0n;
      break;
    case "toward-zero":
      goesOut = false;
      break;
    case "ceiling":
      goesOut = twiceRest > 0n && !isNegative;
      break;
    case "floor":
      goesOut = twiceRest > 0n && isNegative;
      break;
    default:
      return fail(`there is no rounding "${String(rounding)}"`);
  }
  const rounded = goesOut ? whole + 1n : whole;
  return isNegative ? -rounded : rounded;
}

function fits(units: bigint): boolean {
  return units < TOO_LARGE && units > TOO_SMALL;
}

/** `units` ÷ `divisor` at these places, rounded half to even at the last digit that fits. */
function fitted(units: bigint, places: number, divisor = 1n): Decimal {
  for (let dropped = Math.max(places - MOST_PLACES, 0); dropped <= places; dropped++) {
    const rounded = divide(units, dropped ? divisor * power(dropped) : divisor, "half-even");
    if (fits(rounded)) return new Decimal(rounded, places - dropped);
  }
  return fail("overflow: the result has more than 28 digits before its point");
}

function exact(units: bigint, places: number): Decimal {
  return places <= MOST_PLACES && units < TOO_LARGE && units > TOO_SMALL
    ? new Decimal(units, places)
    : fitted(units, places);
}

/** `dec("19.99")`. It refuses a number that it would have to round. */
export function dec(value: Operand): Decimal {
  if (value instanceof Decimal) return value;
  if (typeof value === "number") {
    return Number.isSafeInteger(value)
      ? new Decimal(BigInt(value), 0)
      : fail(`the float ${String(value)} is not exact; write it as text, like "0.15"`);
  }
  const parts = /^([+-]?(?=\.?\d)\d*)(?:\.(\d*))?(?:e([+-]?\d{1,2}))?$/i.exec(String(value));
  const [, whole = "", fraction = "", exponent = "0"] = parts ?? [];
  const places = fraction.length - Number(exponent);
  const units = parts ? BigInt(whole + fraction) * power(Math.max(-places, 0)) : TOO_LARGE;
  if (places > MOST_PLACES || !fits(units)) fail(`"${String(value)}" is not a number of up to 28 digits, like 1234.56`);
  return new Decimal(units, Math.max(places, 0));
}

/** Up to 28 digits. Sums and products are exact while they fit; overflow and division by zero are errors. */
export class Decimal {
  // A call costs as much as several operations here, so the everyday paths below make few.
  declare readonly units: bigint;
  declare readonly places: number;

  /** For the SDK; use `dec`. */
  constructor(units: bigint, places: number) {
    this.units = units;
    this.places = places;
  }

  static sum(numbers: Iterable<Operand>): Decimal {
    return [...numbers].reduce<Decimal>((total, number) => total.plus(number), dec(0));
  }

  private unitsAt(places: number): bigint {
    return places > this.places ? this.units * power(places - this.places) : this.units;
  }

  plus(operand: Operand): Decimal {
    const { units, places } = operand instanceof Decimal ? operand : dec(operand);
    if (places <= this.places) return exact(this.units + units * (POWERS[this.places - places] as bigint), this.places);
    return exact(this.units * (POWERS[places - this.places] as bigint) + units, places);
  }

  minus(operand: Operand): Decimal {
    const { units, places } = operand instanceof Decimal ? operand : dec(operand);
    if (places <= this.places) return exact(this.units - units * (POWERS[this.places - places] as bigint), this.places);
    return exact(this.units * (POWERS[places - this.places] as bigint) - units, places);
  }

  times(operand: Operand): Decimal {
    const other = operand instanceof Decimal ? operand : dec(operand);
    return exact(this.units * other.units, this.places + other.places);
  }

  /** Without trailing zeros. */
  dividedBy(operand: Operand): Decimal {
    const other = dec(operand);
    if (other.units === 0n) fail("division by zero");
    const units = this.units * power(MOST_PLACES + other.places - this.places);
    return (
      other.units < 0n ? fitted(-units, MOST_PLACES, -other.units) : fitted(units, MOST_PLACES, other.units)
    ).normalized();
  }

  /** It has the sign of this number. */
  remainder(operand: Operand): Decimal {
    const other = dec(operand);
    if (other.units === 0n) fail("division by zero");
    return exact(this.unitsAt(other.places) % other.unitsAt(this.places), Math.max(this.places, other.places));
  }

  /** It keeps trailing zeros: 2.5 to two places is 2.50. */
  round(places: number, rounding: Rounding = "half-away-from-zero"): Decimal {
    if (places >>> 0 !== places || places > MOST_PLACES) fail(`a number has 0 to 28 places, not ${String(places)}`);
    return exact(
      places < this.places
        ? divide(this.units, POWERS[this.places - places] as bigint, rounding)
        : this.unitsAt(places),
      places,
    );
  }

  negated(): Decimal {
    return new Decimal(-this.units, this.places);
  }

  abs(): Decimal {
    return this.units < 0n ? this.negated() : this;
  }

  /** The same value without trailing zeros. */
  normalized(): Decimal {
    let { units, places } = this;
    for (; places > 0 && units % 10n === 0n; places--) units /= 10n;
    return new Decimal(units, places);
  }

  compare(operand: Operand): -1 | 0 | 1 {
    const other = dec(operand);
    const left = this.unitsAt(other.places);
    const right = other.unitsAt(this.places);
    return left < right ? -1 : left > right ? 1 : 0;
  }

  eq(other: Operand): boolean {
    return this.compare(other) === 0;
  }

  lt(other: Operand): boolean {
    return this.compare(other) < 0;
  }

  lte(other: Operand): boolean {
    return this.compare(other) <= 0;
  }

  gt(other: Operand): boolean {
    return this.compare(other) > 0;
  }

  gte(other: Operand): boolean {
    return this.compare(other) >= 0;
  }

  min(...others: Operand[]): Decimal {
    return others.reduce<Decimal>((least, other) => (least.gt(other) ? dec(other) : least), this);
  }

  max(...others: Operand[]): Decimal {
    return others.reduce<Decimal>((most, other) => (most.lt(other) ? dec(other) : most), this);
  }

  toFixed(places = 0): string {
    return this.round(places).toString();
  }

  toString(): string {
    const digits = String(this.abs().units).padStart(this.places + 1, "0");
    const point = digits.length - this.places;
    return (this.units < 0n ? "-" : "") + digits.slice(0, point) + (this.places ? "." : "") + digits.slice(point);
  }

  /** For `JSON.stringify`, which could write only a float. The SDK's `json.stringify` writes a number. */
  toJSON(): string {
    return this.toString();
  }

  /** Otherwise `a + b` would join texts, and `a < b` compare them. */
  valueOf(): never {
    return fail("a Decimal has no operators; use plus, minus, times, dividedBy, lt or gt, and a template for text");
  }
}

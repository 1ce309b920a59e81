/** The types of columns, inputs and elements, and their values on the way to and from the host. */

import type * as wit from "pricewright:logic/types@1.0.0";

import { Decimal, dec } from "./decimal.ts";
import { fail } from "./errors.ts";
import * as utf8 from "./utf8.ts";

/** As "2026-01-31", so that days compare with `<`. */
export type Day = string;
/** As "2026-01-31T16:30:00", on the tenant's clock. */
export type Moment = string;
export type Value = Decimal | string | number | bigint | boolean | null;
export type Kind = "boolean" | "integer" | "decimal" | "text" | "date" | "date-time";

export class Type<T> {
  /** Only for the type checker. */
  declare readonly example: T;
  readonly kind: Kind;
  readonly isOptional: boolean;
  readonly isBig: boolean;
  readonly columnName: string | undefined;
  readonly isRich: boolean;

  constructor(kind: Kind, isOptional = false, isBig = false, columnName?: string, isRich = false) {
    this.kind = kind;
    this.isOptional = isOptional;
    this.isBig = isBig;
    this.columnName = columnName;
    this.isRich = isRich;
  }

  /** It may be null. */
  get optional(): Type<T | null> {
    return new Type(this.kind, true, this.isBig, this.columnName, this.isRich);
  }

  /** For a field whose column has another name. */
  column(name: string): Type<T> {
    return new Type(this.kind, this.isOptional, this.isBig, name);
  }

  /** As the manifest has it. */
  field(name: string): { name: string; kind: Kind; optional: boolean } {
    return { name: this.columnName ?? name, kind: this.kind, optional: this.isOptional };
  }
}

export const decimal = new Type<Decimal>("decimal");
export const text = new Type<string>("text");
export const boolean = new Type<boolean>("boolean");
/** One beyond 2^53 is an error, and needs `bigInteger`. */
export const integer = new Type<number>("integer");
export const bigInteger = new Type<bigint>("integer", false, true);
export const date = new Type<Day>("date");
export const dateTime = new Type<Moment>("date-time");

const LOW_BITS = (1n << 64n) - 1n;

function decimalToWire({ units, places }: Decimal): wit.Decimal {
  return units >= 0n && units <= LOW_BITS
    ? { low: units, high: 0n, scale: places }
    : { low: units & LOW_BITS, high: units >> 64n, scale: places };
}

export function decimalOf({ low, high, scale }: wit.Decimal): Decimal {
  return new Decimal(high === 0n ? low : (high << 64n) | low, scale);
}

const padded = (number: number, length = 2): string => String(number).padStart(length, "0");

export function dayOf({ year, month, day }: wit.Date): Day {
  return `${padded(year, 4)}-${padded(month)}-${padded(day)}`;
}

export function momentOf({ date, micros }: wit.DateTime): Moment {
  const fraction = micros % 1_000_000n ? `.${padded(Number(micros % 1_000_000n), 6)}`.replace(/0+$/, "") : "";
  return `${dayOf(date)}T${new Date(Number(micros / 1000n)).toISOString().slice(11, 19)}${fraction}`;
}

function momentToWire(value: unknown): wit.DateTime {
  const parts =
    typeof value === "string"
      ? /^(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d):([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,6}))?)?)?$/.exec(value)
      : null;
  const [year = 0, month = 0, day = 0, hour = 0, minute = 0, second = 0] = (parts ?? [])
    .slice(1, 7)
    .map((part) => Number(part) || 0);
  const isLeap = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
  const days = [0, 31, isLeap ? 29 : 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31][month] ?? 0;
  if (year < 1 || day < 1 || day > days || hour > 23)
    fail(`${shown(value)} is no date; write it like "2026-01-31" or "2026-01-31T16:30:00"`);
  const micros = ((hour * 60 + minute) * 60 + second) * 1e6 + Number((parts?.[7] ?? "").padEnd(6, "0"));
  return { date: { year, month, day }, micros: BigInt(micros) };
}

function shown(value: unknown): string {
  return typeof value === "string" ? JSON.stringify(value.slice(0, 60)) : String(value);
}

function kindOf(value: unknown): Kind {
  if (typeof value === "string") return "text";
  if (typeof value === "boolean") return "boolean";
  return typeof value === "bigint" || Number.isInteger(value) ? "integer" : "decimal";
}

/** Without a kind, a text is text. */
export function toWire(value: unknown, kind: Kind = kindOf(value)): wit.Value {
  if (value === null || value === undefined) return { tag: "missing" };
  const isWhole = typeof value === "bigint" || Number.isSafeInteger(value);
  switch (kind) {
    case "text":
      if (typeof value === "string" && value.isWellFormed()) return { tag: kind, val: value };
      break;
    case "decimal":
      if (
        value instanceof Decimal ||
        typeof value === "number" ||
        typeof value === "bigint" ||
        typeof value === "string"
      )
        return { tag: kind, val: decimalToWire(dec(value)) };
      break;
    case "integer":
      if (!isWhole) break;
      if (BigInt.asIntN(64, BigInt(value as number)) !== BigInt(value as number))
        fail("overflow: a whole number has at most 64 bits");
      return { tag: kind, val: BigInt(value as number) };
    case "boolean":
      if (typeof value === "boolean") return { tag: kind, val: value };
      break;
    case "date":
      return { tag: kind, val: momentToWire(value).date };
    case "date-time":
      return { tag: kind, val: momentToWire(value) };
  }
  return fail(`${shown(value)} is no ${kind}`);
}

function wholeOf(number: bigint, isBig: boolean): number | bigint {
  if (isBig) return number;
  return Number.isSafeInteger(Number(number))
    ? Number(number)
    : fail(`${String(number)} is too large for the type integer; use bigInteger`);
}

export function fromWire(value: wit.Value, isBig = false): Value {
  switch (value.tag) {
    case "missing":
      return null;
    case "decimal":
      return decimalOf(value.val);
    case "integer":
      return wholeOf(value.val, isBig);
    case "date":
      return dayOf(value.val);
    case "date-time":
      return momentOf(value.val);
    default:
      return value.val;
  }
}

export type Cells = (row: number) => Value;

/** Reads a cell when it is asked for, so that each item pays for its own and meets only its own errors. */
export function cellsOf({ cells, missing }: wit.Column, isBig = false): Cells {
  const read = ((): Cells => {
    switch (cells.tag) {
      case "booleans":
        return (row) => cells.val[row] as boolean;
      case "integers":
        return (row) => wholeOf(cells.val[row] as bigint, isBig);
      case "decimals":
        return (row) => decimalOf(cells.val[row] as wit.Decimal);
      case "dates":
        return (row) => dayOf(cells.val[row] as wit.Date);
      case "date-times":
        return (row) => momentOf(cells.val[row] as wit.DateTime);
      default: {
        const { joined, ends } = cells.val;
        const bytes = utf8.bytesAsText(joined);
        const slice = (row: number) => bytes.slice(row ? ends[row - 1] : 0, ends[row]);
        return utf8.isAscii(bytes) ? slice : (row) => utf8.decode(slice(row));
      }
    }
  })();
  return missing ? (row) => (missing[row] ? null : read(row)) : read;
}

export function countOf(column: wit.Column | undefined): number {
  const cells = column?.cells.val ?? [];
  return "ends" in cells ? cells.ends.length : cells.length;
}

/** A logic's inputs. */

import * as batch from "pricewright:logic/batch@1.0.0";
import type * as wit from "pricewright:logic/types@1.0.0";

import type { DateRange } from "./calendar.ts";
import { Decimal, dec } from "./decimal.ts";
import * as json from "./json.ts";
import { Tiers } from "./prices.ts";
import { Expr } from "./queries.ts";
import { type Table, refuseStrangers, table } from "./tables.ts";
import { type Type, type Value, cellsOf, countOf, date, decimal } from "./types.ts";

/** They mean what `docs/inputs.md` says. */
interface Rules {
  default?: Value | readonly Value[];
  options?: readonly Value[];
  labels?: readonly string[];
  min?: Value;
  max?: Value;
  pattern?: string;
  table?: string;
  column?: string;
  filter?: Expr;
  matching?: Record<string, string>;
  when?: Record<string, Value | readonly Value[]>;
  label?: string;
  format?: "money" | "percent";
  description?: string;
  required?: boolean;
  readOnly?: boolean;
  hidden?: boolean;
}

type Reader<T> = (cell: Value, position: number) => T;

export class Input<T> {
  /** As the manifest has it, without its name. */
  readonly declared: object;
  readonly read: Reader<T>;
  readonly isBig: boolean;

  constructor(declared: object, read: Reader<T>, isBig = false) {
    this.declared = declared;
    this.read = read;
    this.isBig = isBig;
  }

  /** It may be left unanswered, and is then null. */
  get optional(): Input<T | null> {
    return new Input({ ...this.declared, optional: true }, this.read, this.isBig);
  }

  answer(column: wit.Column, row: number, position: number): T | null {
    const cell = cellsOf(column, this.isBig)(row);
    return cell === null ? null : this.read(cell, position);
  }
}

function asTyped(value: Rules["default"]): string | undefined {
  if (value === undefined || value === null || typeof value === "string") return value ?? undefined;
  return typeof value === "number" || value instanceof Decimal ? dec(value).toString() : json.stringify(value);
}

function declare<T>(form: object, rules: Rules, read: Reader<T>, isBig = false): Input<T> {
  refuseStrangers(
    rules,
    "default, options, labels, min, max, pattern, table, column, filter, matching, when, label, format, description, required, readOnly, hidden",
    "an input",
  );
  const { readOnly, ...same } = rules;
  const when = Object.entries(rules.when ?? {}).map(
    ([name, answers]) => [name, [answers].flat().map(asTyped)] as const,
  );
  const typed = {
    default: asTyped(rules.default),
    min: asTyped(rules.min),
    max: asTyped(rules.max),
    options: rules.options?.map(asTyped),
  };
  return new Input(
    { ...form, ...same, ...typed, when: Object.fromEntries(when), filter: rules.filter?.json, read_only: readOnly },
    read,
    isBig,
  );
}

function rowsOf<Row>(shape: Table<Row>, position: number): readonly Row[] {
  const columns = batch.inputRows(position);
  return Object.freeze(shape.rows(columns, countOf(columns[0])));
}

/** `input(text, { default: "gold" })`. Its methods make the other forms. */
export const input = Object.assign(
  <T>(type: Type<T>, rules: Rules = {}): Input<T> =>
    declare({ kind: type.kind, optional: type.isOptional }, rules, (cell) => cell as T, type.isBig),
  {
    list: <T>(type: Type<T>, rules: Rules = {}): Input<readonly T[]> =>
      declare({ kind: type.kind, form: "list" }, rules, (_, at) =>
        Object.freeze(rowsOf(table("", { value: type }), at).map((row) => row.value)),
      ),
    rows: <Row>(shape: Table<Row>, rules: Rules = {}): Input<readonly Row[]> =>
      declare({ kind: "text", form: "rows", columns: shape.layout.columns }, rules, (_, at) => rowsOf(shape, at)),
    tiers: (rules: Rules = {}): Input<Tiers> =>
      declare(
        { kind: "decimal", form: "tiers" },
        rules,
        (_, at) =>
          new Tiers(rowsOf(table("", { from: decimal, value: decimal }), at).map((row) => [row.from, row.value])),
      ),
    dateRange: (rules: Rules = {}): Input<DateRange> =>
      declare(
        { kind: "date", form: "date-range" },
        rules,
        (_, at) => rowsOf(table("", { first: date, last: date }), at)[0] as DateRange,
      ),
    filter: (rules: Rules): Input<Expr> =>
      declare({ kind: "text", form: "filter" }, rules, (cell) => new Expr(json.parse(cell as string))),
    time: (rules: Rules = {}): Input<string> =>
      declare({ kind: "text", form: "time" }, rules, (cell) => cell as string),
    longText: (rules: Rules = {}): Input<string> =>
      declare({ kind: "text", form: "long-text" }, rules, (cell) => cell as string),
  },
);

/** What a logic reads of a table. */

import type * as wit from "pricewright:logic/types@1.0.0";

import { fail } from "./errors.ts";
import { Type, type Value, cellsOf } from "./types.ts";

export type Columns = Record<string, Type<unknown>>;
export type RowOf<T> = T extends Table<infer Row> ? Row : never;
export type Values<C extends Columns> = { readonly [Name in keyof C]: C[Name]["example"] };

interface Options<C extends Columns> {
  /** Names of the fields, or other columns with their types. */
  key?: (keyof C & string)[] | Columns;
  validFrom?: string;
  validTo?: string;
  lower?: string;
  upper?: string;
  /** A row is valid while its edition is in force. */
  editions?: boolean;
}

function fieldsOf(table: string, columns: Columns): ReturnType<Type<unknown>["field"]>[] {
  const field = ([name, type]: [string, unknown]) =>
    type instanceof Type ? type.field(name) : fail(`${table}.${name} needs a type, such as decimal or text`);
  return Object.entries(columns).map(field);
}

export function refuseStrangers(options: object, known: string, owner: string): void {
  const stranger = Object.keys(options).find((name) => !known.split(", ").includes(name));
  if (stranger !== undefined) fail(`${owner} has no option "${stranger}"; there are ${known}`);
}

export class Table<Row> {
  /** Only for the type checker. */
  declare readonly example: Row;
  readonly name: string;
  readonly columns: [string, Type<unknown>][];
  /** As the manifest has it. */
  readonly layout;

  constructor(name: string, columns: Columns, options: Options<Columns>) {
    refuseStrangers(options, "key, validFrom, validTo, lower, upper, editions", `the table ${name}`);
    const { key = [], validFrom, validTo, lower, upper, editions } = options;
    const keyColumns = Array.isArray(key)
      ? (Object.fromEntries(key.map((part) => [part, columns[part]])) as Columns)
      : key;
    this.name = name;
    this.columns = Object.entries(columns);
    const validity = editions ? { valid_from: "@from", valid_to: "@to" } : { valid_from: validFrom, valid_to: validTo };
    this.layout = {
      table: name,
      columns: fieldsOf(name, columns),
      key: fieldsOf(name, keyColumns),
      ...validity,
      lower,
      upper,
    };
  }

  /** Makes a row of the host's columns when it is asked for. Rows are frozen, since items share them. */
  reader(columns: wit.Column[]): (row: number) => Row {
    const fields = this.columns.map(([name, type], at) => ({
      name,
      cells: cellsOf(columns[at] as wit.Column, type.isBig),
    }));
    return (at) => {
      const row: Record<string, Value> = {};
      for (let field = 0; field < fields.length; field++) {
        const { name, cells } = fields[field] as (typeof fields)[0];
        row[name] = cells(at);
      }
      return Object.freeze(row) as Row;
    };
  }

  rows(columns: wit.Column[], count: number): Row[] {
    const read = count ? this.reader(columns) : undefined;
    return read ? Array.from({ length: count }, (_, at) => read(at)) : [];
  }
}

export function table<C extends Columns>(name: string, columns: C, options: Options<C> = {}): Table<Values<C>> {
  return new Table(name, columns, options as Options<Columns>);
}

/** Reads by key, and what the host has already said, so that most of them need no call. */

import * as flow from "pricewright:logic/flow@1.0.0";
import * as tables from "pricewright:logic/tables@1.0.0";
import type * as wit from "pricewright:logic/types@1.0.0";

import { Decimal } from "./decimal.ts";
import { ask, fail } from "./errors.ts";
import type { Table } from "./tables.ts";
import { type Cells, type Day, type Kind, type Value, decimalOf, toWire } from "./types.ts";

/** For each table. When it is reached, the table's answers are forgotten. */
const MOST_REMEMBERED_CELLS = 20_000;

/** The rows for each item whose probe follows the same pattern. */
interface BatchAnswer {
  /** For each part of the probe, the items' column that supplied it, or else the part itself. */
  pattern: (Cells | Value)[];
  spans: (tables.Span | undefined)[];
  read: (row: number) => unknown;
}

/** For values that are not identical. */
function isSame(given: Value, expected: Value): boolean {
  if (given instanceof Decimal)
    return expected instanceof Decimal && given.units === expected.units && given.places === expected.places;
  return typeof expected === "bigint" && Number.isSafeInteger(given) && BigInt(given as number) === expected;
}

/** Answers by their probes, part by part, since making one text of a probe takes longer than a whole read. */
type Tree = Map<unknown, Tree> & { rows?: unknown[] };
const PLACES = Array.from({ length: 29 }, () => ({}));

function branchOf(tree: Tree, probe: Value[]): Tree {
  const below = (above: Tree, part: unknown): Tree => above.get(part) ?? (above.set(part, new Map()).get(part) as Tree);
  return probe.reduce(
    (above, part) =>
      part instanceof Decimal ? below(below(above, PLACES[part.places]), part.units) : below(above, part),
    tree,
  );
}

function rowsOf(read: BatchAnswer["read"], { start, count }: tables.Span): unknown[] {
  return count === 1 ? [read(start)] : Array.from({ length: count }, (_, at) => read(start + at));
}

class Reads {
  readonly handle: number;
  readonly isDated: boolean;
  private readonly table: Table<unknown>;
  private readonly kinds: Kind[];
  private forBatch: BatchAnswer[] = [];
  private remembered: Tree = new Map();
  private rememberedCells = 0;

  constructor(table: Table<unknown>, handle: number) {
    const { key, lower, valid_from } = table.layout;
    this.handle = handle;
    this.table = table;
    this.isDated = valid_from !== undefined;
    this.kinds = [
      ...key.map((part) => part.kind),
      ...(lower ? (["decimal"] as const) : []),
      ...(this.isDated ? (["date"] as const) : []),
    ];
  }

  forget(isAll: boolean): void {
    this.forBatch = [];
    if (isAll) this.remembered = new Map();
  }

  toWire(probe: Value[]): wit.Value[] {
    const { table, key, lower } = this.table.layout;
    if (probe.length !== this.kinds.length)
      fail(`${table} is read by (${[...key.map((part) => part.name), ...(lower ? ["an amount"] : [])].join(", ")})`);
    if (probe.includes(undefined as never)) fail(`a part of the key for ${table} is undefined; is a field misspelt?`);
    if (lower && probe[key.length] === null) fail(`the amount for ${table} is null`);
    return probe.map((part, at) => toWire(part, this.kinds[at]));
  }

  /** Undefined unless the host has answered it. */
  recall(probe: Value[], item: number): unknown[] | undefined {
    for (let nth = 0; nth < this.forBatch.length; nth++) {
      const { pattern, spans, read } = this.forBatch[nth] as BatchAnswer;
      const span = spans[item];
      let fits = pattern.length === probe.length;
      for (let at = 0; fits && at < pattern.length; at++) {
        const part = pattern[at] as Cells | Value;
        const expected = typeof part === "function" ? part(item) : part;
        fits = probe[at] === expected || isSame(probe[at] as Value, expected);
      }
      if (fits && span) return rowsOf(read, span);
    }
    let branch: Tree | undefined = this.remembered;
    for (let at = 0; branch && at < probe.length; at++) {
      const part = probe[at];
      branch = part instanceof Decimal ? branch.get(PLACES[part.places])?.get(part.units) : branch.get(part);
    }
    return branch?.rows;
  }

  ask(probe: Value[], expect: tables.Expect, items: Cells[]): unknown[] {
    const sent = this.toWire(probe);
    flow.beginBatchWork();
    try {
      const { rows, found, forBatch } = ask(() => tables.lookup(this.handle, sent, expect));
      const read = this.table.reader(rows);
      const own = rowsOf(read, found);
      if (forBatch) {
        const pattern = forBatch.sources.map(
          (source, at) => (typeof source === "number" ? items[source] : probe[at]) as Cells | Value,
        );
        this.forBatch.push({ pattern, spans: forBatch.spans, read });
      } else {
        if (this.rememberedCells > MOST_REMEMBERED_CELLS) [this.remembered, this.rememberedCells] = [new Map(), 0];
        this.rememberedCells += 5 * probe.length + own.length * rows.length;
        branchOf(this.remembered, probe).rows = own;
      }
      return own;
    } finally {
      flow.endBatchWork();
    }
  }
}

/** The items at hand, and the logic's tables. */
export class Batch {
  readonly reads: Map<Table<unknown>, Reads>;
  columns: Cells[] = [];
  targetDate: Day = "";
  item = 0;

  constructor(declared: Table<unknown>[]) {
    this.reads = new Map(declared.map((table, handle) => [table, new Reads(table, handle)]));
  }

  start(columns: Cells[], targetDate: Day): void {
    this.columns = columns;
    this.targetDate = targetDate;
    for (const reads of this.reads.values()) reads.forget(false);
  }

  forget(): void {
    for (const reads of this.reads.values()) reads.forget(true);
  }
}

/** A row of a bill of materials, with how much of its component one product needs through all levels. */
export interface Part<Row> {
  row: Row;
  quantity: Decimal;
  isLeaf: boolean;
}

/** Reads the rows that are valid on some day. A key has a value for each of its columns, and then a range's amount. */
export class Dated {
  protected readonly batch: Batch;
  private readonly day: Day | null;

  constructor(batch: Batch, day: Day | null) {
    this.batch = batch;
    this.day = day;
  }

  /** Adds the day to the probe, if the table needs one. */
  private readsOf(table: Table<unknown>, probe: Value[]): Reads {
    const reads =
      this.batch.reads.get(table) ??
      fail(`the logic does not declare the table ${table.name}; add it to its \`tables\``);
    if (reads.isDated) probe.push(this.day);
    return reads;
  }

  private read(table: Table<unknown>, probe: Value[], expect: tables.Expect, least: number, most: number): unknown[] {
    const reads = this.readsOf(table, probe);
    const found = reads.recall(probe, this.batch.item);
    return found && found.length >= least && found.length <= most
      ? found
      : reads.ask(probe, expect, this.batch.columns);
  }

  /** The one row. None or several are an error. */
  require<Row>(table: Table<Row>, ...key: Value[]): Row {
    return this.read(table, key, "one", 1, 1)[0] as Row;
  }

  lookup<Row>(table: Table<Row>, ...key: Value[]): Row | undefined {
    return this.read(table, key, "at-most-one", 0, 1)[0] as Row | undefined;
  }

  /** All of them, in the table's order. */
  rows<Row>(table: Table<Row>, ...key: Value[]): Row[] {
    return this.read(table, key, "any", 0, Infinity).slice() as Row[];
  }

  /** The row, with each null filled from the row that its field `parent` names. */
  requireInherited<Row extends Record<string, Value>>(table: Table<Row>, key: Value, parent: keyof Row): Row {
    const row = this.require(table, key);
    const above = row[parent] === null ? row : this.require(table, row[parent] as Value);
    return Object.fromEntries(Object.entries(row).map(([name, own]) => [name, own ?? above[name]])) as Row;
  }

  /** The amount times the factor of the row (from, to), or divided by that of the opposite row; unrounded. */
  convert<Factor extends string>(
    table: Table<Record<Factor, Decimal>>,
    factor: Factor,
    amount: Decimal,
    from: string,
    to: string,
  ): Decimal {
    if (from === to) return amount;
    const opposite = this.lookup(table, from, to) ? undefined : this.lookup(table, to, from);
    const rate = (opposite ?? this.require(table, from, to))[factor];
    if (rate.lte(0))
      fail(`${table.name} has the factor ${rate.toString()} between ${from} and ${to}; it must be above zero`);
    return opposite ? amount.dividedBy(rate) : amount.times(rate);
  }

  /** Every row below the product, once. */
  rollUp<Row>(
    table: Table<Row>,
    fields: { component: keyof Row; quantity: keyof Row; batch?: keyof Row },
    ...key: Value[]
  ): Part<Row>[] {
    const reads = this.readsOf(table, key);
    const position = (field: keyof Row) => {
      const at = table.columns.findIndex(([name]) => name === field);
      return at < 0 ? fail(`${table.name} has no field "${String(field)}"`) : at;
    };
    const columns = {
      component: position(fields.component),
      quantity: position(fields.quantity),
      batch: fields.batch === undefined ? undefined : position(fields.batch),
    };
    const bill = ask(() => tables.rollUp(reads.handle, reads.toWire(key), columns));
    const read = table.reader(bill.rows);
    return bill.quantities.map((quantity, at) => ({
      row: read(at),
      quantity: decimalOf(quantity),
      isLeaf: Boolean(bill.areLeaves[at]),
    }));
  }
}

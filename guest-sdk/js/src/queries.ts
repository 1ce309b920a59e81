/** Filters, joins and aggregates, which the host runs as SQL. `docs/queries.md` has their meaning. */

import * as queries from "pricewright:logic/queries@1.0.0";

import { dec } from "./decimal.ts";
import { ask, fail } from "./errors.ts";
import * as json from "./json.ts";
import { type Table, table } from "./tables.ts";
import { type Type, type Value, integer } from "./types.ts";

type Operand = Expr | Value;

function asJson(operand: Operand | undefined): unknown {
  if (operand === undefined) fail("a value in a query is undefined; is a field misspelt?");
  return operand instanceof Expr ? operand.json : typeof operand === "number" ? dec(operand) : operand;
}

function named(columns: Record<string, Operand>): object {
  return Object.fromEntries(Object.entries(columns).map(([name, value]) => [name, asJson(value)]));
}

/** A condition or a calculation on rows. Start with `col`. A plain value is a constant, never a column's name. */
export class Expr {
  readonly json: unknown;

  /** From our own JSON, or from AdvancedCriteria. */
  constructor(json: unknown) {
    this.json = json;
  }

  /** Any function by its name in JSON, as in `Expr.call("count")` or `Expr.call("and", ...conditions)`. */
  static call(name: string, ...operands: Operand[]): Expr {
    return new Expr([name, ...operands.map(asJson)]);
  }

  eq = (other: Operand): Expr => Expr.call("=", this, other);
  ne = (other: Operand): Expr => Expr.call("!=", this, other);
  lt = (other: Operand): Expr => Expr.call("<", this, other);
  lte = (other: Operand): Expr => Expr.call("<=", this, other);
  gt = (other: Operand): Expr => Expr.call(">", this, other);
  gte = (other: Operand): Expr => Expr.call(">=", this, other);
  and = (other: Operand): Expr => Expr.call("and", this, other);
  or = (other: Operand): Expr => Expr.call("or", this, other);
  plus = (other: Operand): Expr => Expr.call("+", this, other);
  minus = (other: Operand): Expr => Expr.call("-", this, other);
  times = (other: Operand): Expr => Expr.call("*", this, other);
  dividedBy = (other: Operand): Expr => Expr.call("/", this, other);
  like = (other: Operand): Expr => Expr.call("like", this, other);
  round = (other: Operand): Expr => Expr.call("round", this, other);
  concat = (other: Operand): Expr => Expr.call("concat", this, other);
  orElse = (other: Operand): Expr => Expr.call("coalesce", this, other);
  not = (): Expr => Expr.call("not", this);
  abs = (): Expr => Expr.call("abs", this);
  isMissing = (): Expr => Expr.call("is-missing", this);
  lower = (): Expr => Expr.call("lower", this);
  upper = (): Expr => Expr.call("upper", this);
  year = (): Expr => Expr.call("year", this);
  month = (): Expr => Expr.call("month", this);
  count = (): Expr => Expr.call("count", this);
  countDistinct = (): Expr => Expr.call("count-distinct", this);
  sum = (): Expr => Expr.call("sum", this);
  average = (): Expr => Expr.call("average", this);
  min = (): Expr => Expr.call("min", this);
  max = (): Expr => Expr.call("max", this);
  day = (): Expr => Expr.call("day", this);
  period = (unit: Operand): Expr => Expr.call("period", this, unit);
  bucket = (width: Operand): Expr => Expr.call("bucket", this, width);
  percentile = (share: Operand): Expr => Expr.call("percentile", this, share);
  measure = (): Expr => Expr.call("measure", this);
  perUnit = (): Expr => Expr.call("per-unit", this);
  percent = (): Expr => Expr.call("percent", this);
  isIn = (members: Iterable<Operand>): Expr => new Expr(["in", this.json, ...[...members].map(asJson)]);
  choose = (then: Operand, otherwise: Operand): Expr => Expr.call("if", this, then, otherwise);
}

export function col(name: string): Expr {
  return new Expr(["column", name]);
}

/** A table, and stages that each work on the result of the one before. Iterating over it streams all its rows. */
export class Query<Row> {
  private readonly shape: Table<Row>;
  private readonly from: string;
  private readonly stages: unknown[];

  constructor(shape: Table<Row>, from: string, stages: unknown[] = []) {
    this.shape = shape;
    this.from = from;
    this.stages = stages;
  }

  private with(stage: unknown): Query<Row> {
    return new Query(this.shape, this.from, [...this.stages, stage]);
  }

  filter(condition: Expr): Query<Row> {
    return this.with({
      filter: condition instanceof Expr ? condition.json : fail('a filter is a condition such as col("cost").gt(10)'),
    });
  }

  join(other: Table<unknown>, how: { using?: string[]; on?: Expr; alias?: string; left?: boolean }): Query<Row> {
    return this.with({ join: { table: other.name, ...how, on: how.on?.json } });
  }

  add(columns: Record<string, Operand>): Query<Row> {
    return this.with({ add: named(columns) });
  }

  select(...columns: string[]): Query<Row> {
    return this.with({ select: columns });
  }

  aggregate(by: string[], columns: Record<string, Expr>): Query<Row> {
    return this.with({ aggregate: { by, columns: named(columns) } });
  }

  /** The same with the totals of each shorter start of `by`, and the column `level`. */
  rollUp(by: string[], columns: Record<string, Expr>): Query<Row> {
    return this.with({ aggregate: { by, columns: named(columns), roll_up: true } });
  }

  /** Keeps the row's own fields, and of equal rows the first. */
  distinct(): Query<Row> {
    return this.select(...this.shape.layout.columns.map((column) => column.name)).with("distinct");
  }

  sort(...columns: string[]): Query<Row> {
    return this.with({ sort: columns });
  }

  skip(rows: number): Query<Row> {
    return this.with({ skip: rows });
  }

  take(rows: number): Query<Row> {
    return this.with({ take: rows });
  }

  readAs<Other>(shape: Table<Other>): Query<Other> {
    return new Query(shape, this.from, this.stages);
  }

  private text(): string {
    return json.stringify({ from: this.from, stages: this.stages, read: this.shape.layout.columns });
  }

  /** Up to `most` rows. Without it 200, and the item gets a warning if there are more. */
  find(most?: number): Row[] & { isTruncated: boolean } {
    if (most !== undefined && most >>> 0 !== most) fail(`\`find\` cannot give ${String(most)} rows`);
    const page = ask(() => queries.find(this.text(), most));
    return Object.assign(this.shape.rows(page.rows, page.count), { isTruncated: page.hasMore });
  }

  first(): Row | undefined {
    return this.find(1)[0];
  }

  /** One aggregate over all rows, as in `total(col("cost").sum(), decimal)`. Without rows it is null. */
  total<T>(aggregate: Expr, type: Type<T>): T | null {
    return (
      this.aggregate([], { total: aggregate })
        .readAs(table("", { total: type.optional }))
        .first()?.total ?? null
    );
  }

  count(): number {
    return this.total(Expr.call("count"), integer) ?? 0;
  }

  sql(): string {
    return ask(() => queries.sql(this.text()));
  }

  *[Symbol.iterator](): Generator<Row> {
    const handle = ask(() => queries.open(this.text()));
    try {
      for (let hasMore = true; hasMore;) {
        const page = ask(() => queries.next(handle));
        hasMore = page.hasMore;
        yield* this.shape.rows(page.rows, page.count);
      }
    } finally {
      queries.close(handle);
    }
  }
}

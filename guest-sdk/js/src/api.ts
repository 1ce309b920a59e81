/** What an element can ask of the host. */

import * as alerts from "pricewright:logic/alerts@1.0.0";
import * as context from "pricewright:logic/context@1.0.0";
import * as formulas from "pricewright:logic/formulas@1.0.0";
import * as listing from "pricewright:logic/listing@1.0.0";
import * as log from "pricewright:logic/log@1.0.0";
import type * as wit from "pricewright:logic/types@1.0.0";

import { Calendar } from "./calendar.ts";
import { type Context, Shared, describeContext } from "./context.ts";
import { Decimal, type Operand, dec } from "./decimal.ts";
import { ask, fail, sendable } from "./errors.ts";
import { apply } from "./functions.ts";
import * as json from "./json.ts";
import type { Logic } from "./logic.ts";
import * as outside from "./outside.ts";
import { type Expr, Query } from "./queries.ts";
import { type Batch, Dated } from "./reads.ts";
import type { Table } from "./tables.ts";
import { type Day, type Moment, type Value, fromWire, momentOf, toWire } from "./types.ts";

const MOST_BITS = (1n << 64n) - 1n;

function randomBelow(end: bigint): bigint {
  for (;;) {
    const bits = context.random();
    if (bits < MOST_BITS - (MOST_BITS % end)) return bits % end;
  }
}

/** Its reads give the rows that are valid on the target date. */
export class Api extends Dated {
  readonly targetDate: Day;
  /** For what helper functions share. It is empty at the start of each item. */
  readonly local = new Map<unknown, unknown>();
  private readonly logic: Logic<unknown>;
  private described: Context | undefined;

  constructor(batch: Batch, logic: Logic<unknown>) {
    super(batch, batch.targetDate);
    this.targetDate = batch.targetDate;
    this.logic = logic;
  }

  on(day: Day): Dated {
    return new Dated(
      this.batch,
      typeof day === "string" ? day.slice(0, 10) : fail(`${String(day)} is no date; write it like "2026-01-31"`),
    );
  }

  onAnyDay(): Dated {
    return new Dated(this.batch, null);
  }

  /** Starts with all rows of the table, or of the one that is named, whatever their validity. */
  query<Row>(table: Table<Row>, name = table.name): Query<Row> {
    return new Query(table, name);
  }

  /** The value of a formula that is text. It can read the logic's tables, and raise alerts. */
  evaluate(formula: string, given: Record<string, unknown> = {}): unknown {
    const isNested = (value: unknown) => typeof value === "object" && value !== null && !(value instanceof Decimal);
    const pair = ([name, value]: [string, unknown]): [string, wit.Value] => [
      name,
      isNested(value) ? { tag: "document", val: json.stringify(value) } : toWire(value),
    ];
    const result = ask(() => formulas.evaluate(sendable(formula, 70_000), Object.entries(given).map(pair)));
    return result.tag === "document" ? json.parse(result.val) : fromWire(result);
  }

  /** In a costing: rules this operation out. The current element is its last, unless the user has forced it in. */
  infeasible(reason: string): void {
    this.evaluate("infeasible(reason)", { reason });
  }

  /** In a costing: gives design advice, as in `advise({ messageId: "Too near the edge", current: distance })`. */
  advise(fields: Record<string, unknown>): void {
    this.evaluate("advise(fields)", { fields });
  }

  /** In a costing: sets a field of that state for the operations that follow. */
  keep(state: "global" | "perRouting" | "perCosting", name: string, value: unknown): void {
    this.evaluate("keep(state, name, value)", { state, name, value });
  }

  note(message: string): void {
    alerts.raise("note", sendable(message));
  }

  warning(message: string): void {
    alerts.raise("warning", sendable(message));
  }

  yellowAlert(message: string): void {
    alerts.raise("yellow", sendable(message));
  }

  redAlert(message: string): void {
    alerts.raise("red", sendable(message));
  }

  /** The price must not be used as it is. */
  criticalAlert(message: string): void {
    alerts.raise("critical", sendable(message));
  }

  log(message: string): void {
    log.write("info", sendable(message, 500_000));
  }

  /** A step of the calculation, which `explain` shows and a run ignores. */
  trace(message: string): void {
    log.write("trace", sendable(message));
  }

  get context(): Context {
    return (this.described ??= describeContext());
  }

  /** When the run started, on the tenant's clock. */
  now(): Moment {
    return momentOf(context.now());
  }

  shared<T = unknown>(name: string): Shared<T> {
    return new Shared(name);
  }

  /** The same run draws the same numbers. */
  randomBelow(end: number): number {
    return Number.isSafeInteger(end) && end > 0
      ? Number(randomBelow(BigInt(end)))
      : fail("no whole number is at least 0 and below that");
  }

  random(): Decimal {
    return new Decimal(randomBelow(10n ** 18n), 18);
  }

  uuid(): string {
    const bits = (((context.random() & ~0xf000n) | 0x4000n) << 64n) | (context.random() >> 2n) | (1n << 63n);
    return bits
      .toString(16)
      .padStart(32, "0")
      .replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
  }

  get calendar(): Calendar {
    return new Calendar(this.context.weeks);
  }

  formatNumber(number: Operand, pattern: string, locale = this.context.locale): string {
    return apply("format-number", dec(number), pattern, locale)[0] as string;
  }

  parseDate(text: string, pattern = ""): Day | null {
    return apply("parse-date", text, pattern)[0] as Day | null;
  }

  parseDateTime(text: string, pattern = ""): Moment | null {
    return apply("parse-date-time", text, pattern)[0] as Moment | null;
  }

  inZone(moment: Moment, from: string, to: string): Moment {
    return apply("in-zone", moment, from, to)[0] as Moment;
  }

  private mark(key: Value[], isDirty: boolean): void {
    ask(() => {
      listing.mark(
        key.map((part, at) => toWire(part, this.logic.items.layout.key[at]?.kind)),
        isDirty,
      );
    });
  }

  /** Has this item, or those whose key starts so, calculated again. It needs the logic's `dirtyPasses`. */
  markDirty(...key: Value[]): void {
    this.mark(key, true);
  }

  markClean(...key: Value[]): void {
    this.mark(key, false);
  }

  /** Lets this element finish. The later ones have no value, or keep their previous results. */
  stop({ keepPrevious = false } = {}): void {
    listing.stop(keepPrevious);
  }

  private positionOf(element: string): number {
    const at = this.logic.elements.findIndex(({ name }) => name === element);
    return at < 0 ? fail(`there is no element \`${element}\``) : at;
  }

  overrideOf(element: string): Value {
    const at = this.positionOf(element);
    const value = listing.overrideOf(at);
    return value ? fromWire(value, this.logic.elements[at]?.type?.isBig) : null;
  }

  removeOverride(element: string): void {
    listing.removeOverride(this.positionOf(element));
  }

  /** Sets a value in the list's header; null removes it. */
  output(name: string, value: Value, message = ""): void {
    listing.output(sendable(name), toWire(value), sendable(message));
  }

  writer<Row>(table: Table<Row>): outside.Writer<Row> {
    return new outside.Writer(table, this.logic.options.writes ?? []);
  }

  /** Like a write, a message gives false where the context does not allow it. */
  mail({ replyTo, ...mail }: { to: string; subject: string; body: string; replyTo?: string }): boolean {
    return outside.send({ mail: { ...mail, reply_to: replyTo } });
  }

  event(name: string, data: unknown): boolean {
    return outside.send({ event: { name, data: data ?? null } });
  }

  trigger(job: string, filter?: Expr): boolean {
    return outside.send({ trigger: { job, filter: filter?.json } });
  }

  /** Only to what the tenant's allow-list names. Any status is a response. */
  http(method: string, url: string, request: outside.Request = {}): outside.Response {
    return outside.http(method, url, request);
  }

  /** Runs a deployed logic for its item of that key. The columns of `results` name the elements that are wanted. */
  call<Row>(results: Table<Row>, logic: string, request: outside.Call = {}): Row {
    return outside.call(results, logic, request);
  }
}

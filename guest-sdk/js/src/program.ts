/** What the component exports: the manifest, and the loop over a batch, which follows the steps of `wit/flow.wit`. */

import * as batch from "pricewright:logic/batch@1.0.0";
import * as caches from "pricewright:logic/caches@1.0.0";
import * as flow from "pricewright:logic/flow@1.0.0";
import type * as wit from "pricewright:logic/types@1.0.0";

import { Api } from "./api.ts";
import { Decimal } from "./decimal.ts";
import { describe, fail, sendable } from "./errors.ts";
import { host } from "./functions.ts";
import * as json from "./json.ts";
import { type Element, GIVEN, Logic } from "./logic.ts";
import { Batch } from "./reads.ts";
import { cellsOf, countOf, dayOf, fromWire, toWire } from "./types.ts";

const MISSING = { tag: "missing" } as const;
const SKIPPED = Symbol("skipped");
const MOST_UNITS = (1n << 63n) - 1n;
const LEAST_UNITS = -MOST_UNITS;
const CARRIED = GIVEN.indexOf("carried");

/** Behind every scope, so that a misspelt or later element is an error and never `undefined`. */
const UNKNOWN_NAMES = new Proxy(
  {},
  { get: (_, name) => (typeof name === "string" ? fail(`there is no earlier element "${name}"`) : undefined) },
);

/** What each element gets: a view of the values before its own. Making one for every item would take too long. */
function scopesOf(names: string[], values: unknown[]): object[] {
  const views = names.map((name, at): [string, PropertyDescriptor] => {
    const get = () =>
      values[at] === SKIPPED ? fail(`it needs the element \`${name}\`, which was skipped`) : values[at];
    const set = (state: unknown) => (values[at] = at === CARRIED ? state : fail(`"${name}" cannot be changed`));
    return [name, { get, set, enumerable: true }];
  });
  const scopeBefore = (end: number) => Object.create(UNKNOWN_NAMES, Object.fromEntries(views.slice(0, end))) as object;
  return names
    .map((_, at) => at)
    .slice(GIVEN.length)
    .map(scopeBefore);
}

function logTo(write: (line: string) => void): void {
  const shown = (part: unknown) =>
    typeof part === "object" && !(part instanceof Error) ? asJson(part) : sendable(part, 500_000);
  const log = (...parts: unknown[]) => {
    write(parts.map(shown).join(" "));
  };
  Object.assign(globalThis, { console: { log, info: log, warn: log, error: log, debug: log } });
}

// The build evaluates the logic's module next, and has no log.
logTo(() => undefined);

class Driver {
  private readonly logic: Logic<unknown>;
  private readonly batch: Batch;
  private readonly firstState: string | undefined;
  /** The given values and then the elements' results, for the item at hand. */
  private readonly values: unknown[];
  private readonly steps: (Element & { scope: never; isDecimal: boolean })[];
  /** Kept from batch to batch, since they can be a whole file. */
  private answers: unknown;

  constructor(logic: Logic<unknown>) {
    const { tables = [], carried } = logic.options;
    const names = [...GIVEN, ...logic.elements.map(({ name }) => name)];
    this.logic = logic;
    this.batch = new Batch(tables);
    this.firstState = carried === undefined ? undefined : json.stringify(carried, { toKeep: true });
    this.values = names.map(() => undefined);
    const scopes = scopesOf(names, this.values);
    this.steps = logic.elements.map((own, at) => ({
      ...own,
      scope: scopes[at] as never,
      isDecimal: own.type?.kind === "decimal",
    }));
  }

  calculate(count: number): void {
    const columns = batch.items();
    const inputs = batch.inputs();
    this.batch.start(
      columns.map((column) => cellsOf(column, true)),
      dayOf(batch.targetDate()),
    );
    const api = new Api(this.batch, this.logic);
    const readItem = this.logic.items.reader(columns);
    const inputsDiffer = countOf(inputs[0]) > 1;
    const declared = Object.entries(this.logic.options.inputs ?? {});
    const readAnswers = (row: number) =>
      Object.fromEntries(declared.map(([name, own], at) => [name, own.answer(inputs[at] as never, row, at)]));
    const start = (item: number) => {
      if (inputsDiffer || !this.answers) this.answers = Object.freeze(readAnswers(inputsDiffer ? item : 0));
      this.values[0] = api;
      this.values[1] = readItem(item);
      this.values[2] = this.answers;
    };
    logTo((line) => {
      api.log(line);
    });
    host.isThere = true;
    Math.random = () => api.randomBelow(2 ** 52) / 2 ** 52;
    let step = flow.proceed();
    for (let item = 0; item < count && step !== "stop"; item++) {
      this.batch.item = item;
      if (api.local.size) api.local.clear();
      step = this.calculateItem(api, item, step, start);
    }
  }

  /** Returns the step at the start of the next item. */
  private calculateItem(api: Api, item: number, first: flow.Step, start: (item: number) => void): flow.Step {
    const { steps, values, firstState } = this;
    const { endWithDecimal } = flow;
    let step = first;
    for (let at = 0, own = GIVEN.length; at < steps.length; at++, own++) {
      const element = steps[at] as (typeof steps)[0];
      let isDue = step === "compute";
      if (!isDue) {
        step = this.showState(api, at, step);
        if (step === "skip-item") return flow.proceed();
        if (step === "stop") return step;
        isDue = step === "compute";
      }
      let outcome: wit.Value = MISSING;
      try {
        if (at === 0) start(item);
        if (isDue) {
          if (firstState) values[CARRIED] = json.parse(caches.carried() ?? firstState);
          const value = element.compute(element.scope);
          if (firstState) caches.carry(json.stringify(values[CARRIED], { toKeep: true }));
          if (
            element.isDecimal &&
            value instanceof Decimal &&
            value.units <= MOST_UNITS &&
            value.units >= LEAST_UNITS
          ) {
            values[own] = value;
            step = endWithDecimal(item, at, value.units, value.places);
            continue;
          }
          outcome = outcomeOf(element, value);
          values[own] = element.type ? fromWire(outcome, element.type.isBig) : value;
        } else {
          values[own] = step === "take-override" ? fromWire(flow.overrideValue(), element.type?.isBig) : SKIPPED;
        }
      } catch (error) {
        return flow.failElement(item, at, describe(error, element.declaredAt));
      }
      step = flow.endElement(item, at, outcome);
    }
    return step;
  }

  private showState(api: Api, element: number, first: flow.Step): flow.Step {
    let step = first;
    for (; step === "show-state"; step = flow.proceed()) {
      this.batch.forget();
      const results = this.steps.slice(0, element).map(({ name }, at) => [name, this.values[GIVEN.length + at]]);
      const named = [...api.local, ...results.filter(([, value]) => value !== SKIPPED)];
      flow.showState(`{${named.map(([name, value]) => `${JSON.stringify(sendable(name))}:${asJson(value)}`).join()}}`);
    }
    if (step === "other") flow.abort("panic", "the host sent a step that this SDK does not know");
    return step;
  }
}

function outcomeOf({ type }: Element, value: unknown): wit.Value {
  if (value instanceof Promise) fail("an element is a plain function; nothing in a logic has to be awaited");
  if (type && value === undefined) fail("it gives undefined; is a field misspelt? For no value, give null");
  if (type && !type.isOptional && value === null) fail("it gives null; return a value, or make its type optional");
  if (type?.isRich && value !== null) return toWire(json.stringify(value));
  return type ? toWire(value, type.kind) : MISSING;
}

/** Exactly if it can be, and else as far as JSON goes. */
function asJson(value: unknown): string {
  let text;
  try {
    text = json.stringify(typeof value === "function" ? "a function" : value);
  } catch {
    text = looseJson(value);
  }
  return sendable(text) === text ? text : JSON.stringify(`${sendable(text, 1000)}…`);
}

function looseJson(value: unknown): string {
  try {
    const plain = (_: string, own: unknown) =>
      own instanceof Map || own instanceof Set
        ? [...own]
        : typeof own === "bigint" || typeof own === "function"
          ? String(own)
          : own;
    return JSON.stringify(value, plain);
  } catch {
    return JSON.stringify(sendable(value));
  }
}

export function programOf(logic: unknown): { manifest: () => string; calculate: (items: number) => void } {
  if (!(logic instanceof Logic))
    fail('the default export is no logic; write `export default logic("prices", { ... }).element(...)`');
  const driver = new Driver(logic as Logic<unknown>);
  const manifest = logic.manifest();
  return {
    manifest: () => manifest,
    calculate: (items) => {
      driver.calculate(items);
    },
  };
}

/** A logic and its elements, and the manifest that is made of them. */

import type { Api } from "./api.ts";
import { fail } from "./errors.ts";
import { Input } from "./inputs.ts";
import * as json from "./json.ts";
import { Table, refuseStrangers, table } from "./tables.ts";
import { Type } from "./types.ts";

/** What an element gets beside the earlier elements' results. */
export const GIVEN = ["api", "item", "inputs", "carried"];

type Inputs = Record<string, Input<unknown>>;

interface Options<Item, I extends Inputs, Carried> {
  /** It runs once for each row of this table, or without one once. */
  items?: Table<Item>;
  inputs?: I;
  /** Those that it reads by key. */
  tables?: Table<unknown>[];
  queries?: Table<unknown>[];
  writes?: Table<unknown>[];
  /** The carried state at the start of a run. */
  carried?: Carried;
  dirtyPasses?: boolean;
  description?: string;
}

interface Settings {
  hidden?: boolean;
  overridable?: boolean;
  format?: "money" | "percent";
  summary?: "sum" | "average" | "min" | "max";
  fuel?: number;
  timeoutMs?: number;
  description?: string;
}

export interface Element {
  name: string;
  /** Without one, its value stays inside the logic. */
  type: Type<unknown> | undefined;
  compute: (scope: never) => unknown;
  settings: Settings;
  /** The stack where it was declared, for errors that arise outside its own code. */
  declaredAt: string | undefined;
}

/** `Scope` is what the next element gets. */
export class Logic<Scope> {
  readonly name: string;
  readonly options: Options<unknown, Inputs, unknown>;
  readonly items: Table<unknown>;
  readonly elements: Element[] = [];

  constructor(name: string, options: Options<unknown, Inputs, unknown>) {
    refuseStrangers(options, "items, inputs, tables, queries, writes, carried, dirtyPasses, description", "a logic");
    const { items = table("@once", {}), tables = [], queries = [], writes = [], inputs = {} } = options;
    if (![items, ...tables, ...queries, ...writes].every((own) => own instanceof Table))
      fail("make each table of a logic with table(...)");
    if (!Object.values(inputs).every((own) => own instanceof Input)) fail("make each input of a logic with input(...)");
    this.name = name;
    this.options = options;
    this.items = items;
  }

  /** A step whose result is a column, and which later elements get under its name. */
  element<Name extends string, const T>(
    name: Name,
    type: Type<T>,
    compute: (scope: Scope) => NoInfer<T>,
    settings: Settings = {},
  ): Logic<Scope & Readonly<Record<Name, T>>> {
    if (!(type instanceof Type)) fail(`say what the element "${name}" gives, as in .element("${name}", decimal, ...)`);
    return this.add(name, type, compute, settings);
  }

  /** A step with no column, whose result may be of any type. */
  hidden<Name extends string, T>(
    name: Name,
    compute: (scope: Scope) => T,
    settings: Pick<Settings, "fuel" | "timeoutMs" | "description"> = {},
  ): Logic<Scope & Readonly<Record<Name, T>>> {
    return this.add(name, undefined, compute, { ...settings, hidden: true });
  }

  private add<Next>(name: string, type: Element["type"], compute: Element["compute"], settings: Settings): Logic<Next> {
    refuseStrangers(
      settings,
      "hidden, overridable, format, summary, fuel, timeoutMs, description",
      `the element "${name}"`,
    );
    if (GIVEN.includes(name)) fail(`an element cannot be named "${name}", which every element gets`);
    if (this.elements.some((own) => own.name === name)) fail(`there are two elements named "${name}"`);
    this.elements.push({ name, type, compute, settings, declaredAt: new Error().stack });
    return this as unknown as Logic<Next>;
  }

  manifest(): string {
    const { description, tables = [], queries = [], writes = [], inputs = {}, carried, dirtyPasses } = this.options;
    return json.stringify({
      format: 1,
      name: this.name,
      description,
      items: this.items.layout,
      tables: tables.map((own) => own.layout),
      queried: queries.map(({ layout: { table, columns, key } }) => ({ table, columns, key })),
      writes: writes.map(({ layout: { table, columns } }) => ({ table, columns })),
      inputs: Object.entries(inputs).map(([name, own]) => ({ name, ...own.declared })),
      elements: this.elements.map(({ name, type, settings: { timeoutMs, ...same } }) => ({
        ...type?.field(name),
        name,
        ...same,
        ...(type?.isRich && { format: "rich" }),
        timeout_ms: timeoutMs,
      })),
      carried: carried === undefined ? undefined : "changes",
      dirty_passes: dirtyPasses,
    });
  }
}

/** Starts a logic. Add its elements in order, and make it the default export of `logic.ts`. */
export function logic<Item, I extends Inputs, Carried = undefined>(
  name: string,
  options: Options<Item, I, Carried> = {},
): Logic<{
  readonly api: Api;
  readonly item: Item;
  readonly inputs: { readonly [Name in keyof I]: ReturnType<I[Name]["read"]> };
  readonly carried: Carried;
}> {
  return new Logic(name, options);
}

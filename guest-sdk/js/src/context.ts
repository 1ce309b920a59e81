/** Why the logic runs and for whom, and the tenant's shared cache. */

import * as caches from "pricewright:logic/caches@1.0.0";
import * as context from "pricewright:logic/context@1.0.0";

import { ask } from "./errors.ts";
import * as json from "./json.ts";

export interface Context {
  readonly purpose: string;
  readonly name: string | null;
  readonly tenant: string | null;
  /** 0 at first, and one more in each pass over dirty items. */
  readonly pass: number;
  readonly mayWrite: boolean;
  readonly isDistributed: boolean;
  readonly isFull: boolean;
  readonly timeZone: string;
  readonly locale: string;
  readonly weeks: "sunday" | "iso";
  readonly baseUrl: string | null;
  readonly user: { name: string; email: string | null; role: string; groups: string[] } | null;
}

export function describeContext(): Context {
  const inCamelCase = (name: string) => name.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());
  const fields = Object.entries(JSON.parse(context.describe()) as Record<string, unknown>);
  return Object.freeze(
    Object.fromEntries(fields.map(([name, value]) => [inCamelCase(name), value])),
  ) as unknown as Context;
}

/** A part of the tenant's shared cache, by a name. Keys and values are kept as JSON, and may vanish at any time. */
export class Shared<T> {
  private readonly name: string;

  constructor(name: string) {
    this.name = name;
  }

  get(key: unknown): T | undefined {
    const entry = caches.shared(json.stringify([this.name, key]));
    return entry ? (json.parse(entry) as T) : undefined;
  }

  /** `undefined` removes it. */
  set(key: unknown, value: T | undefined): void {
    ask(() => {
      caches.share(
        json.stringify([this.name, key]),
        value === undefined ? undefined : json.stringify(value, { toKeep: true }),
      );
    });
  }
}

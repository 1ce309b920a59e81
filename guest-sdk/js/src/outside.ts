/** What leaves the logic: writes, messages, HTTP, and calls of other logics. */

import * as effects from "pricewright:logic/effects@1.0.0";
import * as outside from "pricewright:logic/outside@1.0.0";

import { PricewrightError, ask, fail } from "./errors.ts";
import * as json from "./json.ts";
import type { Table } from "./tables.ts";
import { type Value, toWire } from "./types.ts";
import * as utf8 from "./utf8.ts";

function hasEffect(call: () => void): boolean {
  try {
    ask(call);
    return true;
  } catch (error) {
    if (error instanceof PricewrightError && error.code === "not-allowed") return false;
    throw error;
  }
}

export function send(message: object): boolean {
  return hasEffect(() => {
    effects.send(json.stringify(message));
  });
}

/** Each method gives false, and the item a warning, where the context does not allow writes. */
export class Writer<Row> {
  private readonly table: Table<Row>;
  private readonly handle: number;

  constructor(table: Table<Row>, declared: Table<unknown>[]) {
    this.table = table;
    this.handle = declared.indexOf(table);
    if (this.handle < 0) fail(`the logic does not declare the table ${table.name}; add it to its \`writes\``);
  }

  private write(kind: effects.WriteKind, row: Row): boolean {
    const cells = this.table.columns.map(([name, type]) => {
      const value = (row as Record<string, unknown>)[name];
      if (value === undefined || (value === null && !type.isOptional)) fail(`the row's "${name}" is ${String(value)}`);
      return toWire(value, type.kind);
    });
    return hasEffect(() => {
      effects.write(this.handle, kind, cells);
    });
  }

  add = (row: Row): boolean => this.write("add", row);
  addOrUpdate = (row: Row): boolean => this.write("add-or-update", row);
  update = (row: Row): boolean => this.write("update", row);
  delete = (row: Row): boolean => this.write("delete", row);
}

export interface Request {
  headers?: Record<string, string>;
  body?: string | Uint8Array;
  json?: unknown;
}

export interface Response {
  status: number;
  /** With names in lower case. */
  headers: [string, string][];
  body: Uint8Array;
  /** An error unless the status is one of success, so that no error page is taken for an answer. */
  text(): string;
  json(): unknown;
}

export function http(method: string, url: string, request: Request): Response {
  const hasJson = request.json !== undefined;
  const headers = Object.entries({ ...(hasJson ? { "content-type": "application/json" } : {}), ...request.headers });
  const content = hasJson ? json.stringify(request.json) : (request.body ?? "");
  const body = typeof content === "string" ? utf8.encode(content) : content;
  const response = ask(() => outside.http({ method, url, headers, body }));
  const text = () =>
    response.status >= 200 && response.status < 300
      ? utf8.decode(utf8.bytesAsText(response.body))
      : fail(`the server answered with the status ${String(response.status)}`);
  return { ...response, text, json: () => json.parse(text()) };
}

export interface Call {
  key?: Value[];
  inputs?: Record<string, unknown>;
  tenant?: string;
}

export function call<Row>(results: Table<Row>, logic: string, request: Call): Row {
  return results.reader(ask(() => outside.call(json.stringify({ logic, ...request, read: results.layout.columns }))))(
    0,
  );
}

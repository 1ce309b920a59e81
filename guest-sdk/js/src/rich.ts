/** Results that are more than a value. Each is a plain object; the manual is `docs/dashboards.md`. */

import { Type, type Value } from "./types.ts";

type Format = "money" | "percent" | "number";
type Colour = "red" | "orange" | "yellow" | "green" | "blue" | "grey" | "black" | "white" | `#${string}`;
type Amount = Exclude<Value, string | boolean | null>;

export interface Styled {
  value: Value;
  format?: Format;
  suffix?: string;
  colour?: Colour;
  background?: Colour;
  style?: readonly ("bold" | "italic" | "underline" | "struck" | "left" | "centre" | "right")[];
  icon?: "red" | "yellow" | "green" | "up" | "down" | "flat";
  image?: `data:image/${string}`;
  link?: string;
}

type Cell = Value | { value: Styled };

interface Rows {
  title?: string;
  /** By default all fields of the rows. */
  columns?: readonly (string | { name: string; label?: string; format?: Format; suffix?: string; on_cell?: string })[];
  rows: readonly (readonly Cell[] | Readonly<Record<string, Cell>>)[];
}

interface Chart extends Rows {
  kind: "bar" | "line" | "scatter" | "pie" | "waterfall" | "map";
  x: string;
  y: readonly string[];
  lines?: readonly string[];
  by?: string;
  stacked?: boolean;
  totals?: readonly string[];
  on_click?: string;
}

interface Gauge {
  title?: string;
  value: Amount;
  min: Amount;
  max: Amount;
  format?: Format;
  sectors?: readonly { to?: Amount; colour: Colour }[];
}

type Part =
  | { html: string }
  | { link: { label: string; to: string } }
  | { button: { label: string; event: string; data?: Record<string, Value> } };

interface Dashboard {
  title?: string;
  logic: string;
  inputs?: Record<string, Value>;
  show?: "embedded" | "tab" | "window";
  on?: string;
  /** Its inputs, and the event's columns that give them. */
  params?: Record<string, string>;
  close_on?: string;
}

export type Rich =
  | { value: Styled }
  | { matrix: Rows & { filter?: boolean; on_row?: string } }
  | { chart: Chart }
  | { gauge: Gauge }
  | { controller: { title?: string; parts: readonly Part[] } }
  | { dashboard: Dashboard };

/** An element's type. */
export const rich = new Type<Rich>("text", false, false, undefined, true);

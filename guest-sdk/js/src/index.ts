/** Write Pricewright logics in TypeScript or JavaScript. The manual is `docs/javascript.md`. */

export type { Api } from "./api.ts";
export { type DateRange, type Period, type Unit } from "./calendar.ts";
export type { Context } from "./context.ts";
export { Decimal, dec, type Operand, type Rounding } from "./decimal.ts";
export { PricewrightError } from "./errors.ts";
export { input } from "./inputs.ts";
export * as json from "./json.ts";
export { logic } from "./logic.ts";
export { Tiers, allocate, convertUnit, roundToStep, withEnding } from "./prices.ts";
export { Expr, type Query, col } from "./queries.ts";
export { type Rich, type Styled, rich } from "./rich.ts";
export { type RowOf, table } from "./tables.ts";
export {
  type Day,
  type Moment,
  type Value,
  bigInteger,
  boolean,
  date,
  dateTime,
  decimal,
  integer,
  text,
} from "./types.ts";

/** Days, and periods by their names: 2026-01-31, 2026-W05, 2026-M01, 2026-Q1 and 2026. */

import { apply } from "./functions.ts";
import type { Day, Value } from "./types.ts";

export type Unit = "day" | "week" | "month" | "quarter" | "year";

/** Both days are part of it. */
export interface DateRange {
  readonly first: Day;
  readonly last: Day;
}

export interface Period extends DateRange {
  readonly name: string;
  readonly unit: Unit;
}

export class Calendar {
  private readonly weeks: string;

  constructor(weeks: string) {
    this.weeks = weeks;
  }

  withIsoWeeks(): Calendar {
    return new Calendar("iso");
  }

  private ask(name: string, ...given: Value[]): Period[] {
    const parts = apply(name, this.weeks, ...given);
    const period = (at: number) =>
      ({ name: parts[at], unit: parts[at + 1], first: parts[at + 2], last: parts[at + 3] }) as Period;
    return Array.from({ length: parts.length / 4 }, (_, nth) => period(4 * nth));
  }

  period(name: string): Period {
    return this.ask("period", name)[0] as Period;
  }

  periodOf(day: Day, unit: Unit): Period {
    return this.ask("period-of", day, unit)[0] as Period;
  }

  periods(days: DateRange, unit: Unit): Period[] {
    return this.ask("periods", days.first, days.last, unit);
  }

  /** Moves the period's first day, and keeps its unit. A day is a period too. */
  add(name: string, count: number, unit: Unit): Period {
    return this.ask("period-add", name, count, unit)[0] as Period;
  }

  countDays({ first, last }: DateRange): number {
    return (
      (Date.parse(this.periodOf(last, "day").first) - Date.parse(this.periodOf(first, "day").first)) / 86_400_000 + 1
    );
  }
}

"""Periods by their names: 2026-01-31, 2026-W05, 2026-M01, 2026-Q1 and 2026."""

import dataclasses
from datetime import date, datetime
from itertools import batched
from typing import Literal

from .functions import apply
from .queries import Expr, col
from .wire import Value

type Unit = Literal["day", "week", "month", "quarter", "year"]


@dataclasses.dataclass(frozen=True)
class DateRange:
    """Both days are part of it."""

    first: date
    last: date

    def __contains__(self, day: date) -> bool:
        return self.first <= (day.date() if isinstance(day, datetime) else day) <= self.last

    def count_days(self) -> int:
        return (self.last - self.first).days + 1

    def filter(self, column: str) -> Expr:
        return (col(column) >= self.first) & (col(column) <= self.last)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Period:
    name: str
    unit: Unit
    days: DateRange


@dataclasses.dataclass(frozen=True)
class Calendar:
    weeks: Literal["sunday", "iso"]

    def _ask(self, function: str, *arguments: Value) -> list[Period]:
        parts = batched(apply(function, self.weeks, *arguments), 4)
        return [Period(name=name, unit=unit, days=DateRange(first, last)) for name, unit, first, last in parts]

    def period(self, name: str) -> Period:
        return self._ask("period", name)[0]

    def period_of(self, day: date, unit: Unit) -> Period:
        return self._ask("period-of", day, unit)[0]

    def periods(self, days: DateRange, unit: Unit) -> list[Period]:
        return self._ask("periods", days.first, days.last, unit)

    def add(self, name: str, count: int, unit: Unit) -> Period:
        """Moves the period's first day, and keeps its unit."""
        return self._ask("period-add", name, count, unit)[0]

"""What an element can ask of the host."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from wit_world.imports import alerts, formulas, log
from wit_world.imports import types as wit

from . import json
from .context import Surroundings
from .errors import ask, sendable
from .functions import apply
from .listing import Listing
from .outside import Outside
from .periods import Calendar
from .queries import Query
from .reads import Batch, Dated
from .tables import Table, table_of
from .wire import from_wire, to_wire


class Api(Dated, Surroundings, Listing, Outside):
    """An element gets it by taking the parameter `api`. Its reads give the rows that are valid on the target date."""

    def __init__(self, batch: Batch, elements: list[str], writes: Sequence[Table]) -> None:
        super().__init__(batch, batch.target_date)
        self._elements, self._writes = elements, writes
        self.target_date = batch.target_date
        # For what helper functions share. It is empty at the start of each item.
        self.local: dict[Any, Any] = {}

    def on(self, day: date) -> Dated:
        if not isinstance(day, date):
            raise TypeError(f"{day!r} is no date")
        return Dated(self._batch, day.date() if isinstance(day, datetime) else day)

    def on_any_day(self) -> Dated:
        return Dated(self._batch, None)

    def query[Row](self, row: type[Row], table: str | None = None) -> Query[Row]:
        """Starts with all rows of the class's table, or of the one that is named, whatever their validity."""
        return Query(row, table or table_of(row).layout["table"])

    def evaluate(self, formula: str, /, **given: object) -> Any:
        """The value of a formula that is text. It can read the logic's tables, and raise alerts."""
        is_nested = (list, tuple, dict)
        values = [
            (
                name,
                wit.Value_Document(json.dumps(value))
                if isinstance(value, is_nested) or hasattr(value, "__dict__")
                else to_wire(value),
            )
            for name, value in given.items()
        ]
        result = ask(formulas.evaluate, sendable(formula, 70_000), values)
        return json.loads(result.value) if isinstance(result, wit.Value_Document) else from_wire(result)

    def infeasible(self, reason: str) -> None:
        """In a costing: rules this operation out. The current element is its last, unless the user has forced it in."""
        self.evaluate("infeasible(reason)", reason=reason)

    def advise(self, fields: dict[str, object] | None = None, /, **more: object) -> None:
        """In a costing: gives design advice, as in `advise(messageId="Too near the edge", current=distance)`."""
        self.evaluate("advise(fields)", fields={**(fields or {}), **more})

    def keep(self, state: str, name: str, value: object) -> None:
        """In a costing: sets a field of `global`, `perRouting` or `perCosting` for the operations that follow."""
        self.evaluate("keep(state, name, value)", state=state, name=name, value=value)

    def note(self, message: object) -> None:
        alerts.raise_(alerts.Level.NOTE, sendable(message))

    def warning(self, message: object) -> None:
        alerts.raise_(alerts.Level.WARNING, sendable(message))

    def yellow_alert(self, message: object) -> None:
        alerts.raise_(alerts.Level.YELLOW, sendable(message))

    def red_alert(self, message: object) -> None:
        alerts.raise_(alerts.Level.RED, sendable(message))

    def critical_alert(self, message: object) -> None:
        """The price must not be used as it is."""
        alerts.raise_(alerts.Level.CRITICAL, sendable(message))

    def log(self, message: object) -> None:
        log.write(log.Level.INFO, sendable(message, 500_000))

    def trace(self, message: object) -> None:
        """A step of the calculation, which `explain` shows and a run ignores."""
        log.write(log.Level.TRACE, sendable(message))

    @property
    def calendar(self) -> Calendar:
        return Calendar(self.context.weeks)

    def format_number(self, number: Decimal | int, pattern: str, locale: str | None = None) -> str:
        return str(apply("format-number", number, pattern, locale or self.context.locale)[0])

    def parse_date(self, text: str, pattern: str = "") -> date | None:
        day: date | None = apply("parse-date", text, pattern)[0]
        return day

    def parse_date_time(self, text: str, pattern: str = "") -> datetime | None:
        moment: datetime | None = apply("parse-date-time", text, pattern)[0]
        return moment

    def in_zone(self, moment: datetime, source: str, target: str) -> datetime:
        moved: datetime = apply("in-zone", moment, source, target)[0]
        return moved

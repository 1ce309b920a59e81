"""Filters, joins and aggregates, which the host runs as SQL. `docs/queries.md` has their meaning."""

import dataclasses
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import Any, Self

from wit_world.imports import queries

from . import json
from .errors import Error, ask
from .tables import field_of, table_of
from .wire import Value, column_of, kind_of

type Operand = Expr | Value


class Expr:
    """A condition or a calculation on rows. Start with `col`, and join conditions with `&`, `|` and `~`."""

    def __init__(self, json: Any) -> None:
        self.json = json

    @staticmethod
    def call(function: str, *operands: Operand) -> Expr:
        """Any function by its name in JSON, as in `Expr.call("count")` or `Expr.call("and", *conditions)`."""
        return Expr([function, *map(_as_json, operands)])

    def __bool__(self) -> bool:
        raise Error(
            "a condition for the host is neither true nor false here; join conditions with & and |, each in brackets"
        )

    def __eq__(self, other: Operand) -> Expr:  # type: ignore[override]
        return Expr.call("=", self, other)

    def __ne__(self, other: Operand) -> Expr:  # type: ignore[override]
        return Expr.call("!=", self, other)

    def __lt__(self, other: Operand) -> Expr:
        return Expr.call("<", self, other)

    def __le__(self, other: Operand) -> Expr:
        return Expr.call("<=", self, other)

    def __gt__(self, other: Operand) -> Expr:
        return Expr.call(">", self, other)

    def __ge__(self, other: Operand) -> Expr:
        return Expr.call(">=", self, other)

    def __and__(self, other: Operand) -> Expr:
        return Expr.call("and", self, other)

    def __or__(self, other: Operand) -> Expr:
        return Expr.call("or", self, other)

    def __add__(self, other: Operand) -> Expr:
        return Expr.call("+", self, other)

    def __sub__(self, other: Operand) -> Expr:
        return Expr.call("-", self, other)

    def __mul__(self, other: Operand) -> Expr:
        return Expr.call("*", self, other)

    def __truediv__(self, other: Operand) -> Expr:
        return Expr.call("/", self, other)

    def like(self, other: Operand) -> Expr:
        return Expr.call("like", self, other)

    def round_to(self, other: Operand) -> Expr:
        return Expr.call("round", self, other)

    def concat(self, other: Operand) -> Expr:
        return Expr.call("concat", self, other)

    def or_else(self, other: Operand) -> Expr:
        return Expr.call("coalesce", self, other)

    def __radd__(self, other: Value) -> Expr:
        return Expr.call("+", other, self)

    def __rsub__(self, other: Value) -> Expr:
        return Expr.call("-", other, self)

    def __rmul__(self, other: Value) -> Expr:
        return Expr.call("*", other, self)

    def __rtruediv__(self, other: Value) -> Expr:
        return Expr.call("/", other, self)

    def __invert__(self) -> Expr:
        return Expr.call("not", self)

    def __abs__(self) -> Expr:
        return Expr.call("abs", self)

    def is_missing(self) -> Expr:
        return Expr.call("is-missing", self)

    def lower(self) -> Expr:
        return Expr.call("lower", self)

    def upper(self) -> Expr:
        return Expr.call("upper", self)

    def year(self) -> Expr:
        return Expr.call("year", self)

    def month(self) -> Expr:
        return Expr.call("month", self)

    def count(self) -> Expr:
        return Expr.call("count", self)

    def count_distinct(self) -> Expr:
        return Expr.call("count-distinct", self)

    def sum(self) -> Expr:
        return Expr.call("sum", self)

    def average(self) -> Expr:
        return Expr.call("average", self)

    def min(self) -> Expr:
        return Expr.call("min", self)

    def max(self) -> Expr:
        return Expr.call("max", self)

    def day(self) -> Expr:
        return Expr.call("day", self)

    def period(self, unit: Operand) -> Expr:
        return Expr.call("period", self, unit)

    def bucket(self, width: Operand) -> Expr:
        return Expr.call("bucket", self, width)

    def percentile(self, share: Operand) -> Expr:
        return Expr.call("percentile", self, share)

    def measure(self) -> Expr:
        return Expr.call("measure", self)

    def per_unit(self) -> Expr:
        return Expr.call("per-unit", self)

    def percent(self) -> Expr:
        return Expr.call("percent", self)

    def is_in(self, members: Iterable[Operand]) -> Expr:
        return Expr.call("in", self, *members)

    def choose(self, then: Operand, otherwise: Operand) -> Expr:
        return Expr.call("if", self, then, otherwise)


Filter = Expr


def col(name: str) -> Expr:
    return Expr(["column", name])


def _as_json(operand: Operand) -> Any:
    if isinstance(operand, Expr):
        return operand.json
    kind = None if operand is None else kind_of(operand)
    return [kind, operand] if isinstance(operand, date) else operand


class Found[Row](list[Row]):
    # Whether more rows match.
    is_truncated = False


@dataclasses.dataclass(frozen=True)
class Query[Row]:
    """A table, and stages that each work on the result of the one before. Iterating over it streams all its rows."""

    _row: type[Row]
    _table: str
    _stages: tuple[object, ...] = ()

    def _then(self, stage: object) -> Self:
        return dataclasses.replace(self, _stages=(*self._stages, stage))

    def filter(self, condition: Expr) -> Self:
        return self._then({"filter": condition.json})

    def join(
        self, table: type, *using: str, on: Expr | None = None, alias: str | None = None, left: bool = False
    ) -> Self:
        condition = None if on is None else on.json
        return self._then(
            {
                "join": {
                    "table": table_of(table).layout["table"],
                    "using": using,
                    "on": condition,
                    "alias": alias,
                    "left": left,
                }
            }
        )

    def add(self, **columns: Operand) -> Self:
        return self._then({"add": {name: _as_json(value) for name, value in columns.items()}})

    def select(self, *columns: str) -> Self:
        return self._then({"select": columns})

    def aggregate(self, *by: str, **columns: Expr) -> Self:
        return self._then({"aggregate": {"by": by, "columns": {name: value.json for name, value in columns.items()}}})

    def roll_up(self, *by: str, **columns: Expr) -> Self:
        """The same with the totals of each shorter start of `by`, and the column `level`."""
        named = {name: value.json for name, value in columns.items()}
        return self._then({"aggregate": {"by": by, "columns": named, "roll_up": True}})

    def distinct(self) -> Self:
        """Keeps the row's own fields, and of equal rows the first."""
        return self.select(*(column["name"] for column in table_of(self._row).layout["columns"]))._then("distinct")

    def sort(self, *columns: str) -> Self:
        return self._then({"sort": columns})

    def skip(self, rows: int) -> Self:
        return self._then({"skip": rows})

    def take(self, rows: int) -> Self:
        return self._then({"take": rows})

    def read_as[Other](self, row: type[Other]) -> Query[Other]:
        return Query(row, self._table, self._stages)

    def _json(self, read: Sequence[object] | None = None) -> str:
        return json.dumps(
            {"from": self._table, "stages": self._stages, "read": read or table_of(self._row).layout["columns"]}
        )

    def find(self, most: int | None = None) -> Found[Row]:
        """Up to `most` rows. Without it 200, and the item gets a warning if there are more."""
        if most is not None and not 0 <= most < 2**32:
            raise Error(f"`find` cannot give {most} rows")
        page = ask(queries.find, self._json(), most)
        found = Found[Row](table_of(self._row).rows(page.rows, page.count))
        found.is_truncated = page.has_more
        return found

    def first(self) -> Row | None:
        return next(iter(self.find(1)), None)

    def total[T](self, aggregate: Expr, kind: type[T]) -> T | None:
        """One aggregate over all rows, as in `total(col("cost").sum(), Decimal)`. Without rows it is None."""
        read = [field_of("total", kind) | {"optional": True}]
        total: T | None = column_of(ask(queries.find, self.aggregate(total=aggregate)._json(read), 1).rows[0])[0]
        return total

    def count(self) -> int:
        return self.total(Expr.call("count"), int) or 0

    def sql(self) -> str:
        return ask(queries.sql, self._json())

    def __iter__(self) -> Iterator[Row]:
        handle = ask(queries.open, self._json())
        try:
            has_more = True
            while has_more:
                page = ask(queries.next, handle)
                has_more = page.has_more
                yield from table_of(self._row).rows(page.rows, page.count)
        finally:
            queries.close(handle)

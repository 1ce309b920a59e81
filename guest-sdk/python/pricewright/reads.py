"""Reads by key, and what the host has already said, so that most of them need no call."""

import dataclasses
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from itertools import repeat
from typing import Any

from wit_world.imports import flow, tables
from wit_world.imports import types as wit
from wit_world.imports.tables import Expect

from .errors import Error, ask
from .tables import Table
from .wire import Value, column_of, decimal_of, to_wire

# For each table. When it is reached, the table's answers are forgotten.
MOST_REMEMBERED_CELLS = 20_000
type _Probe = tuple[Value, ...]


class _Reads:
    def __init__(self, handle: int, table: Table) -> None:
        layout = table.layout
        self.handle, self.table, self.is_dated = handle, table, layout["valid_from"] is not None
        self.kinds = (
            [part["kind"] for part in layout["key"]] + ["decimal"] * bool(layout["lower"]) + ["date"] * self.is_dated
        )
        self.for_batch: dict[_Probe, list[Any]] = {}
        self.remembered: dict[_Probe, list[Any]] = {}
        self.remembered_cells = 0

    def to_wire(self, probe: _Probe) -> list[wit.Value]:
        layout = self.table.layout
        if len(probe) != len(self.kinds):
            wanted = [part["name"] for part in layout["key"]] + ["an amount"] * bool(layout["lower"])
            raise Error(f"{layout['table']} is read by ({', '.join(wanted)})")
        if layout["lower"] and probe[len(layout["key"])] is None:
            raise Error(f"the amount for {layout['table']} is None")
        return [to_wire(part, kind) for part, kind in zip(probe, self.kinds)]

    def ask(self, probe: _Probe, expect: Expect, items: list[Sequence[Any]]) -> list[Any]:
        sent = self.to_wire(probe)
        flow.begin_batch_work()
        try:
            answer = ask(tables.lookup, self.handle, sent, expect)
            spans = [span for span in answer.for_batch.spans if span] if answer.for_batch else [answer.found]
            rows = self.table.rows(answer.rows, max(span.start + span.count for span in spans))
            found = rows[answer.found.start : answer.found.start + answer.found.count]
            if answer.for_batch:
                parts = [
                    repeat(part) if source is None else items[source]
                    for part, source in zip(probe, answer.for_batch.sources)
                ]
                pairs = zip(zip(*parts), answer.for_batch.spans)
                self.for_batch |= {other: rows[span.start : span.start + span.count] for other, span in pairs if span}
            else:
                if self.remembered_cells > MOST_REMEMBERED_CELLS:
                    self.remembered, self.remembered_cells = {}, 0
                self.remembered[probe] = found
                self.remembered_cells += 5 + len(found) * len(answer.rows)
            return found
        finally:
            flow.end_batch_work()


class Batch:
    """The items at hand, and the logic's tables."""

    def __init__(self, declared: Sequence[Table]) -> None:
        self.reads = {table.row: _Reads(handle, table) for handle, table in enumerate(declared)}
        self.columns: list[Sequence[Any]] = []
        self.target_date = date.min

    def start(self, columns: list[Sequence[Any]], target_date: date) -> None:
        self.columns, self.target_date = columns, target_date
        for reads in self.reads.values():
            reads.for_batch = {}

    def forget(self) -> None:
        for reads in self.reads.values():
            reads.for_batch, reads.remembered = {}, {}


@dataclasses.dataclass(frozen=True, kw_only=True)
class Part[Row]:
    """A row of a bill of materials, with how much of its component one product needs through all levels."""

    row: Row
    quantity: Decimal
    is_leaf: bool


class Dated:
    """Reads the rows that are valid on some day. A key has a value for each of its columns, and then a range's amount."""

    def __init__(self, batch: Batch, day: date | None) -> None:
        self._batch, self._day = batch, day

    def _reads_of(self, row: type) -> _Reads:
        if row not in self._batch.reads:
            raise Error(f"the logic does not declare the table; add it to `Logic(tables=[{row.__name__}])`")
        return self._batch.reads[row]

    def _read(self, row: type, key: _Probe, expect: Expect, least: int, most: int) -> list[Any]:
        reads = self._batch.reads.get(row) or self._reads_of(row)
        probe = (*key, self._day) if reads.is_dated else key
        found = reads.for_batch.get(probe)
        if found is None:
            found = reads.remembered.get(probe)
        # A float equals the number that it stands for, and is refused only by `ask`.
        if found is None or not least <= len(found) <= most or float in map(type, key):
            return reads.ask(probe, expect, self._batch.columns)
        return found

    def require[Row](self, table: type[Row], *key: Value) -> Row:
        """The one row. None or several are an error."""
        row: Row = self._read(table, key, Expect.ONE, 1, 1)[0]
        return row

    def lookup[Row](self, table: type[Row], *key: Value) -> Row | None:
        found = self._read(table, key, Expect.AT_MOST_ONE, 0, 1)
        return found[0] if found else None

    def rows[Row](self, table: type[Row], *key: Value) -> list[Row]:
        """All of them, in the table's order."""
        return self._read(table, key, Expect.ANY, 0, 2**30).copy()

    def require_inherited[Row](self, table: type[Row], key: Value, *, parent: str) -> Row:
        """The row, with each None filled from the row that its field `parent` names."""
        row: Any = self.require(table, key)
        above = row if getattr(row, parent) is None else self.require(table, getattr(row, parent))
        return table(**{name: getattr(above, name) if own is None else own for name, own in vars(row).items()})

    def convert(self, table: type, amount: Decimal, source: str, target: str, *, factor: str) -> Decimal:
        """The amount times the factor of the row (source, target), or divided by that of the opposite row; unrounded."""
        if source == target:
            return amount
        opposite = None if self.lookup(table, source, target) else self.lookup(table, target, source)
        rate: Decimal = getattr(opposite or self.require(table, source, target), factor)
        if rate <= 0:
            raise Error(f"{table.__name__} has the factor {rate} between {source} and {target}; it must be above zero")
        return amount / rate if opposite else amount * rate

    def roll_up[Row](
        self, table: type[Row], *key: Value, component: str, quantity: str, batch: str | None = None
    ) -> list[Part[Row]]:
        """Every row below the product, once. The keywords name fields."""
        reads = self._reads_of(table)
        if unknown := {component, quantity, batch or quantity} - set(reads.table.names):
            raise Error(f"{table.__name__} has no field `{unknown.pop()}`")
        position = reads.table.names.index
        columns = tables.BillColumns(position(component), position(quantity), position(batch) if batch else None)
        bill = ask(tables.roll_up, reads.handle, reads.to_wire((*key, self._day) if reads.is_dated else key), columns)
        rows = reads.table.rows_of([column_of(column) for column in bill.rows], len(bill.quantities))
        return [
            Part(row=row, quantity=decimal_of(needed), is_leaf=is_leaf)
            for row, needed, is_leaf in zip(rows, bill.quantities, bill.are_leaves)
        ]

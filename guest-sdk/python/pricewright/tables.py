"""Classes that stand for the rows of a table."""

import dataclasses
import typing
from collections.abc import Callable, Mapping, Sequence
from types import NoneType, UnionType
from typing import Any, dataclass_transform

from wit_world.imports import types as wit

from .errors import Error
from .wire import KINDS, column_of


def without_none(annotation: Any) -> tuple[Any, bool]:
    """The type, and whether it was written with `| None`."""
    choices = typing.get_args(annotation) if typing.get_origin(annotation) in (typing.Union, UnionType) else ()
    others = [choice for choice in choices if choice is not NoneType]
    return (others[0], True) if len(others) == 1 else (annotation, False)


def field_of(name: str, annotation: object) -> dict[str, Any]:
    """As the manifest has it."""
    plain, optional = without_none(annotation)
    if plain not in KINDS:
        raise TypeError(
            f"`{name}` is {annotation}; use Decimal, int, str, bool, date or datetime, perhaps with `| None`. Money is never a float"
        )
    return {"name": name, "kind": KINDS[plain], "optional": optional}


@dataclasses.dataclass(frozen=True)
class Table:
    row: type
    # Of the class's fields, in the order of the layout's columns.
    names: list[str]
    layout: dict[str, Any]

    def rows(self, columns: Sequence[wit.Column], count: int) -> list[Any]:
        return self.rows_of([column_of(column) for column in columns], count)

    def rows_of(self, columns: Sequence[Sequence[Any]], count: int) -> list[Any]:
        """Without calling `__init__`, which takes several times as long on a frozen class."""
        rows: list[Any] = [object.__new__(self.row) for _ in range(count)]
        for name, values in zip(self.names, columns):
            for row, value in zip(rows, values):
                row.__dict__[name] = value
        return rows


_TABLES: dict[type, Table] = {}


def table_of(row: type) -> Table:
    if row not in _TABLES:
        raise Error(f"{getattr(row, '__name__', row)} is no table; put @table() before its class")
    return _TABLES[row]


def column(name: str) -> Any:
    """For a field whose column has another name: `price: Decimal = column("Price (EUR)")`."""
    return dataclasses.field(metadata={"column": name})


@dataclass_transform(frozen_default=True, field_specifiers=(column,))
def table[T](
    name: str | None = None,
    *,
    key: str | Sequence[str] | Mapping[str, object] = (),
    valid_from: str | None = None,
    valid_to: str | None = None,
    lower: str | None = None,
    upper: str | None = None,
    editions: bool = False,
) -> Callable[[type[T]], type[T]]:
    """Makes a frozen dataclass whose fields are columns. `key` names fields, or maps other columns to their types."""
    if isinstance(name, type):
        raise TypeError("write @table() with brackets")

    def declare(plain: type[T]) -> type[T]:
        row: Any = dataclasses.dataclass(frozen=True)(plain)
        hints = typing.get_type_hints(row)
        is_preset = any({own.default, own.default_factory} != {dataclasses.MISSING} for own in dataclasses.fields(row))
        if is_preset or hasattr(row, "__post_init__"):
            raise TypeError(f"a row of {row.__name__} has its cells as they are, with no default or __post_init__")
        columns = {
            field.name: field_of(field.metadata.get("column", field.name), hints[field.name])
            for field in dataclasses.fields(row)
        }
        parts = [key] if isinstance(key, str) else list(key)
        if not isinstance(key, Mapping) and (unknown := set(parts) - set(columns)):
            stranger = unknown.pop()
            raise TypeError(
                f'{row.__name__} has no field `{stranger}`; for another column, write key={{"{stranger}": str}}'
            )
        layout = {
            "table": name or row.__name__,
            "columns": list(columns.values()),
            "key": [field_of(part, key[part]) if isinstance(key, Mapping) else columns[part] for part in parts],
            "valid_from": "@from" if editions else valid_from,
            "valid_to": "@to" if editions else valid_to,
            "lower": lower,
            "upper": upper,
        }
        _TABLES[row] = Table(row, list(columns), layout)
        return plain

    return declare

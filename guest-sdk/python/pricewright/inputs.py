"""The class that holds a run's answers."""

import dataclasses
import typing
from collections.abc import Callable, Mapping, Sequence
from datetime import time
from typing import Any, Literal, dataclass_transform

from wit_world.imports import batch

from . import json
from .periods import DateRange
from .prices import Tiers
from .queries import Expr
from .tables import field_of, table_of, without_none
from .wire import column_of, kind_of


class Rows[Row](tuple[Row, ...]):
    """The answer to an input that is a table: `lines: Rows[Line]`, where `Line` is marked with `@table()`."""


def question(
    default: object = None,
    *,
    options: Sequence[object] = (),
    labels: Sequence[str] = (),
    min: object = None,
    max: object = None,
    pattern: str | None = None,
    table: str | None = None,
    column: str | None = None,
    filter: Expr | None = None,
    matching: Mapping[str, str] | None = None,
    when: Mapping[str, object] | None = None,
    label: str | None = None,
    format: Literal["money", "percent"] | None = None,
    description: str | None = None,
    required: bool = False,
    read_only: bool = False,
    hidden: bool = False,
    long: bool = False,
) -> Any:
    """An input with rules, which mean what `docs/inputs.md` says."""
    answers = {name: wanted if isinstance(wanted, list | tuple) else [wanted] for name, wanted in (when or {}).items()}
    rules = {
        "default": _as_typed(default),
        "options": [_as_typed(option) for option in options],
        "labels": list(labels),
        "min": _as_typed(min),
        "max": _as_typed(max),
        "pattern": pattern,
        "table": table,
        "column": column,
        "filter": filter.json if filter is not None else None,
        "matching": dict(matching or {}),
        "when": {name: [_as_typed(answer) for answer in wanted] for name, wanted in answers.items()},
        "label": label,
        "format": format,
        "description": description,
        "required": required,
        "read_only": read_only,
        "hidden": hidden,
    }
    return dataclasses.field(default=None, metadata={"rules": rules | ({"form": "long-text"} if long else {})})


def _as_typed(value: object) -> str | None:
    if value is None or isinstance(value, str):
        return value
    if not isinstance(value, list | tuple | time):
        kind_of(value)
    return json.dumps(value).strip('"')


@dataclass_transform(frozen_default=True, kw_only_default=True)
def inputs[T](plain: type[T]) -> type[T]:
    """Makes a frozen dataclass whose fields are the inputs. A field's value is its default, or a `question(...)`."""
    return dataclasses.dataclass(frozen=True, kw_only=True)(plain)


type _Reader = Callable[[Any, int], object]


def _columns(position: int) -> list[Sequence[Any]]:
    return [column_of(column) for column in batch.input_rows(position)]


def _form_of(name: str, plain: Any) -> tuple[dict[str, Any], _Reader]:
    """The part of the manifest that the type decides, and how an answer is read from its cell and its position."""
    origin, arguments = typing.get_origin(plain), typing.get_args(plain)
    if origin is Rows:
        rows = table_of(arguments[0])

        def read_rows(_: object, position: int) -> object:
            columns = _columns(position)
            return Rows(rows.rows_of(columns, len(columns[0])))

        return {"kind": "text", "form": "rows", "columns": rows.layout["columns"]}, read_rows
    if origin in (list, tuple, Sequence):
        # A tuple, since all items share it.
        return {"kind": field_of(name, arguments[0])["kind"], "form": "list"}, lambda _, at: tuple(_columns(at)[0])
    special: dict[object, tuple[dict[str, Any], _Reader]] = {
        time: ({"kind": "text", "form": "time"}, lambda text, _: time.fromisoformat(text)),
        Expr: ({"kind": "text", "form": "filter"}, lambda text, _: Expr(json.loads(text))),
        DateRange: (
            {"kind": "date", "form": "date-range"},
            lambda _, at: DateRange(*(days[0] for days in _columns(at))),
        ),
        Tiers: ({"kind": "decimal", "form": "tiers"}, lambda _, at: Tiers(zip(*_columns(at)))),
    }
    return special.get(plain) or ({"kind": field_of(name, plain)["kind"]}, lambda cell, _: cell)


class Form:
    def __init__(self, answers: type | None) -> None:
        self._answers = answers
        self._readers: dict[str, _Reader] = {}
        self.declarations: list[dict[str, Any]] = []
        if answers and not dataclasses.is_dataclass(answers):
            raise TypeError(f"put @inputs before the class {answers.__name__}")
        for field in dataclasses.fields(answers) if answers else ():
            plain, optional = without_none(typing.get_type_hints(answers)[field.name])
            declared, self._readers[field.name] = _form_of(field.name, plain)
            default = None if field.default is dataclasses.MISSING else field.default
            if field.default_factory is not dataclasses.MISSING:
                default = field.default_factory()
            rules = field.metadata.get("rules", {"default": _as_typed(default)})
            self.declarations.append({"name": field.name, "optional": optional} | declared | rules)

    def read(self, cells: Sequence[Any]) -> object:
        pairs = enumerate(zip(self._readers.items(), cells))
        answers = {name: None if cell is None else read(cell, at) for at, ((name, read), cell) in pairs}
        return self._answers(**answers) if self._answers else None

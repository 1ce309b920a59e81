"""JSON in which a number keeps all its digits, and a date is ISO text."""

import dataclasses
import json
from collections.abc import Mapping
from datetime import date, time
from decimal import Decimal
from typing import Any


def dumps(value: object) -> str:
    match value:
        case Decimal() if value.is_finite():
            return f"{value:f}"
        case date() | time():
            return f'"{value.isoformat()}"'
        case Mapping():
            return "{" + ",".join(f"{dumps(str(name))}:{dumps(entry)}" for name, entry in value.items()) + "}"
        case list() | tuple():
            return "[" + ",".join(map(dumps, value)) + "]"
        case _ if dataclasses.is_dataclass(value):
            return dumps({field.name: getattr(value, field.name) for field in dataclasses.fields(value)})
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


def loads(text: str | bytes) -> Any:
    """A number with a point is a `Decimal`."""
    return json.loads(text, parse_float=Decimal)

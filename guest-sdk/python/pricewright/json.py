"""JSON in which a number keeps all its digits, and a date is ISO text."""

import dataclasses
import json
from collections.abc import Mapping
from datetime import date, time
from decimal import Decimal
from typing import Any


class Rich(str):
    """What the functions of `rich` give: JSON, which stays JSON within other JSON."""


def dumps(value: object, *, to_keep: bool = False) -> str:
    """With `to_keep`, `loads` gives the same types back, and what it could not is an error."""
    match value:
        case Decimal() if value.is_finite():
            text = f"{value:f}"
            return f"{text}e0" if to_keep and "." not in text else text
        case Rich() if not to_keep:
            return value
        case float():
            raise TypeError(f"the float {value} is not exact; use a Decimal")
        case date() | time() if not to_keep:
            return f'"{value.isoformat()}"'
        case Mapping():
            if strangers := [name for name in value if not isinstance(name, str)]:
                raise TypeError(f"a key in JSON is text, and {strangers[0]!r} is not; use str(key)")
            return "{" + ",".join(f"{dumps(name)}:{dumps(own, to_keep=to_keep)}" for name, own in value.items()) + "}"
        case list() | tuple():
            return "[" + ",".join(dumps(entry, to_keep=to_keep) for entry in value) + "]"
        case _ if dataclasses.is_dataclass(value) and not to_keep:
            return dumps({field.name: getattr(value, field.name) for field in dataclasses.fields(value)})
        case str() | int() | None:
            return json.dumps(value, ensure_ascii=False)
    raise TypeError(f"a {type(value).__name__} would not come back from JSON; use numbers, texts, lists and dicts")


def loads(text: str | bytes) -> Any:
    """A number with a point is a `Decimal`."""
    return json.loads(text, parse_float=Decimal)

"""A logic and its elements, and the manifest that is made of them."""

import dataclasses
import difflib
import inspect
import typing
from collections.abc import Callable, Sequence
from typing import Any, Literal

from . import json
from .errors import AUTHORS_FOLDER
from .inputs import Form
from .tables import field_of, table, table_of, without_none
from .wire import KINDS

# The parameters that are not earlier elements. Their values come first, in this order.
GIVEN = ["api", "item", "inputs", "carried"]


@table("@once")
class _Once:
    pass


@dataclasses.dataclass(frozen=True)
class Element:
    function: Callable[..., Any]
    # Positions among the given values and the elements' results.
    arguments: list[int]
    declared: dict[str, Any]
    place: str


class Logic:
    """Runs once for each row of `items`, or without them once. It can only use the tables that it lists here."""

    def __init__(
        self,
        name: str,
        *,
        items: type = _Once,
        inputs: type | None = None,
        tables: Sequence[type] = (),
        queries: Sequence[type] = (),
        writes: Sequence[type] = (),
        dirty_passes: bool = False,
        description: str | None = None,
    ) -> None:
        self.name, self.description, self.dirty_passes = name, description, dirty_passes
        self.items, self.form = table_of(items), Form(inputs)
        self.tables, self.queries, self.writes = ([table_of(row) for row in rows] for rows in (tables, queries, writes))
        self.elements: list[Element] = []

    def element[Function: Callable[..., Any]](
        self,
        without_brackets: None = None,
        /,
        *,
        hidden: bool = False,
        overridable: bool = False,
        format: Literal["money", "percent"] | None = None,
        summary: Literal["sum", "average", "min", "max"] | None = None,
        fuel: int | None = None,
        timeout: float | None = None,
    ) -> Callable[[Function], Function]:
        """Marks a function whose result is a column. Its parameters' names say what it gets. `timeout` is in seconds."""
        if without_brackets:
            raise TypeError("write @logic.element() with brackets")

        def declare(function: Function) -> Function:
            name, hints = function.__name__, typing.get_type_hints(function)
            if name in GIVEN:
                raise TypeError(f"an element cannot be named `{name}`, which is a parameter's name")
            if inspect.unwrap(function).__code__.co_kwonlyargcount or inspect.iscoroutinefunction(function):
                raise TypeError(f"the element `{name}` must be a plain function, with no `async` and no `*`")
            if "return" not in hints and not hidden:
                raise TypeError(f"say what the element `{name}` gives, as in `def {name}(...) -> Decimal`")
            stays_inside = hidden and not overridable and without_none(hints.get("return"))[0] not in KINDS
            declared = ({"name": name} if stays_inside else field_of(name, hints.get("return"))) | {
                "hidden": hidden,
                "overridable": overridable,
                "format": "rich" if without_none(hints.get("return"))[0] is json.Rich else format,
                "summary": summary,
                "description": inspect.getdoc(function),
                "fuel": fuel,
                "timeout_ms": None if timeout is None else round(timeout * 1000),
            }
            code = inspect.unwrap(function).__code__
            place = f"{code.co_filename.removeprefix(AUTHORS_FOLDER)}:{code.co_firstlineno}"
            arguments = [self._position_of(parameter, name) for parameter in inspect.signature(function).parameters]
            self.elements.append(Element(function, arguments, declared, place))
            return function

        return declare

    def names(self) -> list[str]:
        return [element.declared["name"] for element in self.elements]

    def _position_of(self, parameter: str, element: str) -> int:
        known = GIVEN + self.names()
        if parameter not in known:
            like = difflib.get_close_matches(parameter, known, 1)
            remedy = f"did you mean `{like[0]}`?" if like else f"it can take {', '.join(known)}"
            raise TypeError(f"the element `{element}` takes `{parameter}`, which is no element above it; {remedy}")
        if parameter == "inputs" and not self.form.declarations:
            raise TypeError("this logic has no inputs; name their class in `Logic(inputs=...)`")
        return known.index(parameter)

    def manifest(self) -> str:
        carries = any(GIVEN.index("carried") in element.arguments for element in self.elements)
        manifest = {
            "format": 1,
            "name": self.name,
            "description": self.description,
            "items": self.items.layout,
            "tables": [own.layout for own in self.tables],
            "queried": [{part: own.layout[part] for part in ("table", "columns", "key")} for own in self.queries],
            "writes": [{part: own.layout[part] for part in ("table", "columns")} for own in self.writes],
            "inputs": self.form.declarations,
            "elements": [element.declared for element in self.elements],
            "carried": "changes" if carries else None,
            "dirty_passes": self.dirty_passes,
        }
        return json.dumps(manifest)

"""Calculations that the host does, so that they are the same in every language."""

from typing import Any

from wit_world.imports import functions

from .errors import Error, ask
from .wire import Value, from_wire, to_wire

# False while the build imports the logic.
has_host = False


def apply(name: str, *arguments: Value) -> list[Any]:
    if not has_host:
        raise Error(f"`{name}` is the host's, and so works only inside an element")
    return [from_wire(result) for result in ask(functions.apply, name, [to_wire(argument) for argument in arguments])]

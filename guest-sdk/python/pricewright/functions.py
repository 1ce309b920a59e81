"""Calculations that the host does, so that they are the same in every language."""

from typing import Any

from wit_world.imports import functions

from .errors import ask
from .wire import Value, from_wire, to_wire


def apply(name: str, *arguments: Value) -> list[Any]:
    return [from_wire(result) for result in ask(functions.apply, name, [to_wire(argument) for argument in arguments])]

"""The item's place in its list: further passes, overrides, and the list's header."""

from typing import Any

from wit_world.imports import listing

from .errors import Error, ask, sendable
from .wire import Value, from_wire, to_wire


class Listing:
    _elements: list[str]

    def mark_dirty(self, *key: Value) -> None:
        """Has this item, or those whose key starts so, calculated again. It needs `Logic(dirty_passes=True)`."""
        ask(listing.mark, [to_wire(part) for part in key], True)

    def mark_clean(self, *key: Value) -> None:
        ask(listing.mark, [to_wire(part) for part in key], False)

    def stop(self, *, keep_previous: bool = False) -> None:
        """Lets this element finish. The later ones have no value, or keep their previous results."""
        listing.stop(bool(keep_previous))

    def _position_of(self, element: str) -> int:
        if element not in self._elements:
            raise Error(f"there is no element `{element}`")
        return self._elements.index(element)

    def override_of(self, element: str) -> Any:
        value = listing.override_of(self._position_of(element))
        return None if value is None else from_wire(value)

    def remove_override(self, element: str) -> None:
        listing.remove_override(self._position_of(element))

    def output(self, name: str, value: Value, message: str = "") -> None:
        """Sets a value in the list's header; None removes it."""
        listing.output(sendable(name), to_wire(value), sendable(message))

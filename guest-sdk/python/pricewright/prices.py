"""Rounding, tiers, shares and units."""

from collections.abc import Iterable
from decimal import Decimal
from itertools import pairwise
from typing import Literal

from .errors import Error
from .functions import apply
from .wire import Value

type Rounding = Literal[
    "half-away-from-zero", "half-even", "half-toward-zero", "away-from-zero", "toward-zero", "ceiling", "floor"
]


def _number(function: str, *arguments: Value) -> Decimal:
    return Decimal(apply(function, *arguments)[0])


def round_to(number: Decimal, places: int, rounding: Rounding = "half-away-from-zero") -> Decimal:
    """For the default rounding, the built-in `round(number, places)` does the same, and faster."""
    return _number("round", number, places, rounding)


def round_to_step(number: Decimal, step: Decimal, rounding: Rounding = "half-away-from-zero") -> Decimal:
    return _number("round-to-step", number, step, rounding)


def with_ending(number: Decimal, ending: Decimal, rounding: Rounding = "half-away-from-zero") -> Decimal:
    """12.30 is 12.99 with the ending 0.99 and "ceiling"."""
    return _number("with-ending", number, ending, rounding)


def convert_unit(quantity: Decimal, source: str, target: str) -> Decimal:
    return _number("convert-unit", quantity, source, target)


def allocate(amount: Decimal, weights: Iterable[Decimal | int], places: int = 2) -> list[Decimal]:
    """Shares in proportion to the weights that add up to the amount exactly."""
    return apply("allocate", amount, places, *weights)


class Tiers:
    """Pairs of the least quantity and the value. Each holds up to the next."""

    def __init__(self, pairs: Iterable[tuple[Decimal, Decimal]]) -> None:
        self.pairs = tuple(sorted(pairs))
        for (start, _), (following, _) in pairwise(self.pairs):
            if start == following:
                raise Error(f"two tiers start at {start}; keep one of them")

    def at(self, quantity: Decimal | int) -> Decimal:
        for start, value in reversed(self.pairs):
            if start <= quantity:
                return value
        raise Error(f"no tier holds for {quantity}")

    def graduated(self, quantity: Decimal | int) -> Decimal:
        """Each part of the quantity times the value of its own tier."""
        ends = [*(min(start, Decimal(quantity)) for start, _ in self.pairs[1:]), Decimal(quantity)]
        parts = ((end - start) * value for (start, value), end in zip(self.pairs, ends) if end > start)
        return sum(parts, Decimal(0))

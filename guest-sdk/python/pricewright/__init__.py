"""Write Pricewright logics in Python. The manual is `docs/python.md`."""

from decimal import Decimal

from . import json, rich
from .api import Api
from .errors import Error
from .inputs import Rows, inputs, question
from .json import Rich
from .logic import Logic
from .outside import Response
from .periods import Calendar, DateRange, Period
from .prices import Rounding, Tiers, allocate, convert_unit, round_to, round_to_step, with_ending
from .queries import Expr, Filter, Found, Query, col
from .reads import Part
from .tables import column, table

__all__ = [
    "Api",
    "Calendar",
    "DateRange",
    "Decimal",
    "Error",
    "Expr",
    "Filter",
    "Found",
    "Logic",
    "Part",
    "Period",
    "Query",
    "Response",
    "Rich",
    "Rounding",
    "Rows",
    "Tiers",
    "allocate",
    "col",
    "column",
    "convert_unit",
    "inputs",
    "json",
    "question",
    "rich",
    "round_to",
    "round_to_step",
    "table",
    "with_ending",
]

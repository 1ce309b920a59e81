"""Values on their way to and from the host."""

import decimal
from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any

from wit_world.imports import types as wit

from .errors import Error
from .json import Rich

type Value = bool | int | Decimal | str | date | datetime | None

KINDS: dict[object, str] = {
    bool: "boolean",
    int: "integer",
    Decimal: "decimal",
    str: "text",
    Rich: "text",
    date: "date",
    datetime: "date-time",
}
MISSING = wit.Value_Missing()
MOST_PLACES = 28

# The product of two of the host's numbers is exact, `round` is commercial, and no float slips in.
decimal.setcontext(
    decimal.Context(
        prec=60,
        rounding=decimal.ROUND_HALF_UP,
        traps=[decimal.InvalidOperation, decimal.DivisionByZero, decimal.Overflow, decimal.FloatOperation],
    )
)
_EXACT = decimal.Context(prec=100, rounding=decimal.ROUND_HALF_EVEN)
_UNITS = [Decimal((0, (1,), -places)) for places in range(MOST_PLACES + 1)]


def decimal_to_wire(number: Decimal) -> wit.Decimal:
    """Rounds half to even at the last digit that fits."""
    exponent = number.as_tuple().exponent
    if not isinstance(exponent, int):
        raise Error(f"{number} is no amount")
    for places in range(min(max(-exponent, 0), MOST_PLACES), -1, -1) if number.adjusted() < 29 or not number else ():
        units = int(_EXACT.scaleb(_EXACT.quantize(number, _UNITS[places]), places))
        if abs(units) >> 96 == 0:
            return wit.Decimal(units & (2**64 - 1), units >> 64, places)
    raise Error(f"overflow: {number:.3e} has more than 28 digits before its point")


def decimal_of(number: wit.Decimal) -> Decimal:
    return _EXACT.multiply(number.high << 64 | number.low, _UNITS[number.scale])


def date_of(day: wit.Date) -> date:
    return date(day.year, day.month, day.day)


def moment_of(moment: wit.DateTime) -> datetime:
    return datetime(moment.date.year, moment.date.month, moment.date.day) + timedelta(microseconds=moment.micros)


def kind_of(value: object) -> str:
    if isinstance(value, float):
        raise Error(f'the float {value} is not exact; use a Decimal, as in Decimal("0.15")')
    kind = next((KINDS[known] for known in type(value).__mro__ if known in KINDS), None)
    if kind is None:
        raise Error(f"a {type(value).__name__} is no value; use Decimal, int, str, bool, date or datetime")
    return kind


def to_wire(value: Any, kind: str | None = None) -> wit.Value:
    """As `kind`, if one is given. A whole number is a decimal too, and a moment has a date."""
    if value is None:
        return MISSING
    own = kind_of(value)
    match kind or own, own:
        case "decimal", "decimal" | "integer":
            return wit.Value_Decimal(decimal_to_wire(Decimal(value)))
        case "text", "text":
            value.encode()  # Half of a surrogate pair is an error here, and would be a trap later.
            return wit.Value_Text(value)
        case "integer", "decimal" if value == value.to_integral_value():
            return to_wire(int(value))
        case "integer", "integer" if -(2**63) <= value < 2**63:
            return wit.Value_Integer(value)
        case "integer", "integer":
            raise Error("overflow: a whole number has at most 64 bits")
        case "boolean", "boolean":
            return wit.Value_Boolean(value)
        case "date", "date" | "date-time":
            return wit.Value_Date(wit.Date(value.year, value.month, value.day))
        case "date-time", "date-time" if value.tzinfo is None:
            micros = ((value.hour * 60 + value.minute) * 60 + value.second) * 1_000_000 + value.microsecond
            return wit.Value_DateTime(wit.DateTime(wit.Date(value.year, value.month, value.day), micros))
        case "date-time", "date-time":
            raise Error("a time is on the tenant's clock and has no zone; use api.in_zone")
    raise Error(f"{value!r} is no {kind}")


_READERS: dict[type, Callable[[Any], Value]] = {
    wit.Value_Decimal: decimal_of,
    wit.Value_Date: date_of,
    wit.Value_DateTime: moment_of,
    wit.Cells_Decimals: decimal_of,
    wit.Cells_Dates: date_of,
    wit.Cells_DateTimes: moment_of,
}


def from_wire(value: wit.Value) -> Any:
    if isinstance(value, wit.Value_Missing):
        return None
    read = _READERS.get(type(value))
    return read(value.value) if read else value.value


def column_of(column: wit.Column) -> Sequence[Any]:
    cells, read = column.cells.value, _READERS.get(type(column.cells))
    values: Sequence[Any]
    if isinstance(cells, wit.Texts):
        values = [cells.joined[start:end].decode() for start, end in zip([0, *cells.ends], cells.ends)]
    else:
        values = list(map(read, cells)) if read else cells
    if column.missing is None:
        return values
    return [None if is_missing else value for value, is_missing in zip(values, column.missing)]

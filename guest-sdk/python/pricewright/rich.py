"""Results that are more than a value. An element that gives one is `-> Rich`; the manual is `docs/dashboards.md`."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Literal

from . import json
from .json import Rich
from .wire import Value

type Format = Literal["money", "percent", "number"]
type Column = str | Mapping[str, str | None]
type Part = Mapping[str, object]
type Amount = Decimal | int


def _rich(kind: str, /, **settings: object) -> Rich:
    return Rich(json.dumps({kind: {name: own for name, own in settings.items() if own is not None}}))


def styled(
    value: Value,
    *,
    format: Format | None = None,
    suffix: str | None = None,
    colour: str | None = None,
    background: str | None = None,
    style: Sequence[Literal["bold", "italic", "underline", "struck", "left", "centre", "right"]] = (),
    icon: Literal["red", "yellow", "green", "up", "down", "flat"] | None = None,
    image: str | None = None,
    link: str | None = None,
) -> Rich:
    """A value with its looks, alone or as a cell."""
    looks = {"colour": colour, "background": background, "style": style, "icon": icon, "image": image, "link": link}
    return _rich("value", value=value, format=format, suffix=suffix, **looks)


def column(
    name: str,
    *,
    label: str | None = None,
    format: Format | None = None,
    suffix: str | None = None,
    on_cell: str | None = None,
) -> Column:
    return {"name": name, "label": label, "format": format, "suffix": suffix, "on_cell": on_cell}


def matrix(
    rows: Iterable[object],
    columns: Sequence[Column] = (),
    *,
    title: str | None = None,
    filter: bool = False,
    on_row: str | None = None,
) -> Rich:
    """A row is a table's row, a dict, or a list with a cell for each column."""
    return _rich("matrix", title=title, columns=columns, rows=list(rows), filter=filter, on_row=on_row)


def chart(
    kind: Literal["bar", "line", "scatter", "pie", "waterfall", "map"],
    rows: Iterable[object],
    columns: Sequence[Column] = (),
    *,
    x: str,
    y: str | Sequence[str],
    title: str | None = None,
    lines: Sequence[str] = (),
    by: str | None = None,
    stacked: bool = False,
    totals: Sequence[str] = (),
    on_click: str | None = None,
) -> Rich:
    series = {"x": x, "y": [y] if isinstance(y, str) else y, "lines": lines, "by": by, "stacked": stacked}
    return _rich(
        "chart", kind=kind, title=title, columns=columns, rows=list(rows), totals=totals, on_click=on_click, **series
    )


def gauge(
    value: Amount,
    min: Amount,
    max: Amount,
    *,
    title: str | None = None,
    format: Format | None = None,
    sectors: Sequence[tuple[Amount | None, str]] = (),
) -> Rich:
    """A sector is where it ends, and its colour."""
    bands = [{"to": to, "colour": colour} for to, colour in sectors]
    return _rich("gauge", title=title, value=value, min=min, max=max, format=format, sectors=bands)


def html(text: str) -> Part:
    """The host removes scripts, styles, forms and images from it."""
    return {"html": text}


def link(label: str, to: str) -> Part:
    return {"link": {"label": label, "to": to}}


def button(label: str, event: str, data: Mapping[str, Value] | None = None) -> Part:
    return {"button": {"label": label, "event": event, "data": data or {}}}


def controller(*parts: Part, title: str | None = None) -> Rich:
    return _rich("controller", title=title, parts=parts)


def dashboard(
    logic: str,
    *,
    title: str | None = None,
    inputs: Mapping[str, Value] | None = None,
    show: Literal["embedded", "tab", "window"] = "embedded",
    on: str | None = None,
    params: Mapping[str, str] | None = None,
    close_on: str | None = None,
) -> Rich:
    """`params` are its inputs, each with the column of the event `on` that gives it."""
    return _rich(
        "dashboard", title=title, logic=logic, inputs=inputs, show=show, on=on, params=params, close_on=close_on
    )

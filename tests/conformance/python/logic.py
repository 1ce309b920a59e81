"""Each item is a call, whose words `../cases.toml` gives. The Rust and TypeScript logics beside it do the same."""

import operator
from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal, getcontext
from typing import Any

from pricewright import (
    Api,
    DateRange,
    Error,
    Filter,
    Logic,
    Rich,
    Rows,
    Tiers,
    allocate,
    col,
    column,
    convert_unit,
    inputs,
    question,
    rich,
    round_to,
    round_to_step,
    table,
    with_ending,
)


@table(key="call")
class Ask:
    call: str


@table(key={"id": str})
class Sample:
    amount: Decimal | None
    count: int | None
    day: date | None
    moment: datetime | None
    flag: bool | None
    label: str | None = column("Größe (€)")


@table(key={"sku": str | None}, valid_from="valid_from")
class Cost:
    cost: Decimal


@table(lower="lower", upper="upper")
class Band:
    rate: Decimal


@table(key={"id": int})
class Customer:
    parent: int | None
    discount: Decimal | None


@table(key={"from": str, "to": str})
class Rate:
    rate: Decimal


@table(key={"parent": str})
class Bill:
    part: str
    quantity: Decimal


@table()
class Sale:
    sku: str
    amount: Decimal


@table()
class Stock:
    sku: str
    count: int | None


@table()
class Price:
    price: Decimal


@inputs
class Choices:
    rate: Decimal = question("0.10", max=1, format="percent")
    regions: list[str] | None
    tiers: Tiers | None
    days: DateRange | None
    lines: Rows[Sale] | None
    group: Filter | None = question(table="Sale")


OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "%": operator.mod}

logic = Logic(
    "conformance",
    items=Ask,
    inputs=Choices,
    tables=[Cost, Band, Customer, Rate, Bill, Sample],
    queries=[Sale],
    writes=[Stock],
    dirty_passes=True,
)


def joined(*parts: object) -> str:
    return " ".join(str(part).lower() if isinstance(part, bool) else str(part) for part in parts)


def sales(rows: Iterable[Sale]) -> str:
    return joined(*(f"{sale.sku}={sale.amount}" for sale in rows))


@logic.element(hidden=True)
def words(item: Ask) -> list[Any]:
    return item.call.split(" ")


@logic.element()
def number(api: Api, inputs: Choices, words: list[Any], carried: dict[str, Any]) -> Decimal | None:
    match words:
        case [a, sign, b] if sign in OPERATORS:
            return Decimal(OPERATORS[sign](Decimal(a), Decimal(b)))
        case ["step", a, step, how]:
            return round_to_step(Decimal(a), Decimal(step), how)
        case ["ending", a, ending, how]:
            return with_ending(Decimal(a), Decimal(ending), how)
        case ["unit", a, source, target]:
            return convert_unit(Decimal(a), source, target)
        case ["require"]:
            return api.require(Cost, None).cost
        case ["require", sku]:
            return api.require(Cost, sku).cost
        case ["require", sku, day]:
            return api.on(date.fromisoformat(day)).require(Cost, sku).cost
        case ["lookup", sku]:
            row = api.lookup(Cost, sku)
            return row.cost if row else None
        case ["band", amount]:
            return api.require(Band, Decimal(amount)).rate
        case ["inherit", id]:
            return api.require_inherited(Customer, int(id), parent="parent").discount
        case ["convert", a, source, target]:
            return api.convert(Rate, Decimal(a), source, target, factor="rate")
        case ["sum", sku]:
            return api.query(Sale).filter(col("sku") == sku).total(col("amount").sum(), Decimal)
        case ["rate"]:
            return inputs.rate
        case ["tier", quantity] if inputs.tiers:
            return inputs.tiers.at(Decimal(quantity))
        case ["graduated", quantity] if inputs.tiers:
            return inputs.tiers.graduated(Decimal(quantity))
        case ["formula", a, *formula]:
            value: Decimal | None = api.evaluate(" ".join(formula), a=Decimal(a), all=[Decimal("1.5"), 2])
            return value
        case ["shared", key, given]:
            if api.shared("shared").get(key) is None:
                api.shared("shared").set(key, Decimal(given))
            return Decimal(api.shared("shared").get(key) / 1)
        case ["carry", a]:
            carried["sum"] = carried.get("sum", 0) + Decimal(a)
            return Decimal(carried["sum"])
        case ["override"]:
            given_price: Decimal | None = api.override_of("price")
            return given_price
        case ["http", url]:
            return Decimal(api.http("GET", url).json())
        case ["call", name, key]:
            return api.call(Price, name, key).price
    return None


@logic.element()
def text(api: Api, inputs: Choices, words: list[Any]) -> str | None:
    all_sales = api.query(Sale)
    match words:
        case ["round", a, places]:
            return f"{round(Decimal(a), int(places)):zf}"
        case ["round", a, places, how]:
            return str(round_to(Decimal(a), int(places), how))
        case ["compare", a, b]:
            return joined(Decimal(a) < Decimal(b), Decimal(a) == Decimal(b))
        case ["allocate", a, *weights]:
            return joined(*allocate(Decimal(a), map(Decimal, weights)))
        case ["format", a, pattern, locale]:
            return api.format_number(Decimal(a), pattern, locale)
        case ["echo", *rest]:
            return joined(*rest)
        case ["today"]:
            return joined(api.target_date, api.now().isoformat())
        case ["period", name]:
            days = api.calendar.period(name).days
            return joined(days.first, days.last, days.count_days())
        case ["week", day]:
            return api.calendar.period_of(date.fromisoformat(day), "week").name
        case ["months", name, count]:
            return api.calendar.add(name, int(count), "month").name
        case ["parse", written, pattern]:
            parsed = api.parse_date(written, pattern)
            return str(parsed) if parsed else None
        case ["zone", moment, source, target]:
            return api.in_zone(datetime.fromisoformat(moment), source, target).isoformat()
        case ["history", sku]:
            return joined(*(row.cost for row in api.on_any_day().rows(Cost, sku)))
        case ["code", sku]:
            try:
                api.require(Cost, sku)
            except Error as error:
                return error.code
        case ["bill", sku]:
            parts = api.roll_up(Bill, sku, component="part", quantity="quantity")
            return joined(*(f"{part.row.part}={part.quantity.normalize():f}" for part in parts if part.is_leaf))
        case ["top", count]:
            found = all_sales.sort("-amount").find(int(count))
            return joined(sales(found), found.is_truncated)
        case ["since", day]:
            return sales(all_sales.filter(col("day") >= date.fromisoformat(day)))
        case ["totals"]:
            return sales(all_sales.aggregate("sku", amount=col("amount").sum()).find())
        case ["rolled"]:
            dated = all_sales.add(sku=col("day").day().period("year"), amount=col("amount").bucket(Decimal("0.1")))
            medians = dated.roll_up("sku", amount=col("amount").percentile(Decimal("0.5")))
            return sales(medians.add(sku=col("sku").or_else("all"), amount=col("amount").round_to(1)).find())
        case ["joined"]:
            return str(all_sales.join(Cost, "sku").count())
        case ["sql"]:
            return joined("SELECT" in all_sales.sql())
        case ["column", name]:
            return sales(all_sales.sort(name).find())
        case ["regions"] if inputs.regions:
            return joined(*inputs.regions)
        case ["days"] if inputs.days:
            return joined(inputs.days.first, inputs.days.last)
        case ["lines"] if inputs.lines:
            return sales(inputs.lines)
        case ["group"] if inputs.group is not None:
            return sales(all_sales.filter(inputs.group).find())
        case ["context"]:
            return joined(api.context.purpose, api.context.locale, api.context.may_write, api.context.user is None)
        case ["draw"]:
            return joined(api.random_below(1000), api.random(), api.uuid())
        case ["alert", message]:
            for alert in api.note, api.warning, api.yellow_alert, api.red_alert, api.critical_alert:
                alert(message)
        case ["log", message]:
            api.trace(message)
            api.log(message)
        case ["meddle"]:
            getcontext().prec = 3
        case ["spin"]:
            while True:
                pass
        case ["recurse"]:
            return text(api, inputs, words)
        case ["fail", message]:
            raise Error(message)
        case ["again"] if api.context.pass_number == 0:
            api.mark_dirty()
        case ["again"]:
            return f"pass {api.context.pass_number}"
        case ["stop"]:
            api.stop()
        case ["unoverride"]:
            api.remove_override("price")
        case ["output", name, value]:
            api.output(name, Decimal(value))
        case ["add" | "put" | "update" as verb, sku, count]:
            write = {"add": api.add, "put": api.add_or_update, "update": api.update}[verb]
            return joined(write(Stock(sku, int(count) if count.isdigit() else None)))
        case ["delete", sku]:
            return joined(api.delete(Stock(sku, None)))
        case ["mail", to]:
            return joined(api.mail(to, "Größe", "Prices rose."))
        case ["event", name, a]:
            return joined(api.event(name, {"price": Decimal(a), "none": None}))
        case ["trigger", job]:
            return joined(api.trigger(job))
        case ["page", url]:
            return api.http("POST", url, body="größe".encode()).text()
        case _:
            return None
    return "done"


@logic.element(overridable=True)
def price() -> Decimal:
    return Decimal(10)


@logic.element()
def double(price: Decimal) -> Decimal:
    return price * 2


@logic.element(hidden=True)
def sample(api: Api, item: Ask) -> Sample | None:
    return api.lookup(Sample, item.call)


@logic.element()
def amount(sample: Sample | None) -> Decimal | None:
    return sample.amount if sample else None


@logic.element()
def count(sample: Sample | None) -> int | None:
    return sample.count if sample else None


@logic.element()
def day(sample: Sample | None) -> date | None:
    return sample.day if sample else None


@logic.element()
def moment(sample: Sample | None) -> datetime | None:
    return sample.moment if sample else None


@logic.element()
def flag(sample: Sample | None) -> bool | None:
    return sample.flag if sample else None


@logic.element()
def label(sample: Sample | None) -> str | None:
    return sample.label if sample else None


@logic.element()
def styled(item: Ask) -> Rich | None:
    shown = rich.styled(Decimal("0.10"), format="percent", colour="red", style=["bold"], icon="up")
    return shown if item.call == "rich" else None


@logic.element()
def matrix(api: Api, item: Ask) -> Rich | None:
    if item.call != "rich":
        return None
    rows = [*api.query(Sale).take(1).find(), ["größe", rich.styled(api.target_date, background="#eeeeee")]]
    return rich.matrix(rows, ["sku", rich.column("amount", format="money")], on_row="chosen")


@logic.element()
def chart(item: Ask) -> Rich | None:
    steps = [("list", Decimal("0.3")), ("off", Decimal("-0.1")), ("net", None)]
    shown = rich.chart("waterfall", steps, ["step", "amount"], x="step", y="amount", totals=["net"], on_click="step")
    return shown if item.call == "rich" else None


@logic.element()
def gauge(item: Ask) -> Rich | None:
    return rich.gauge(Decimal("2.5"), 0, 10, sectors=[(5, "red")]) if item.call == "rich" else None


@logic.element()
def controller(item: Ask) -> Rich | None:
    parts = rich.html("<b onclick='x()'>a</b>"), rich.link("Go", "/b"), rich.button("Shut", "shut", {"c": "d"})
    return rich.controller(*parts) if item.call == "rich" else None


@logic.element()
def dashboard(item: Ask) -> Rich | None:
    inputs, params = {"least": Decimal("1.50")}, {"product": "sku"}
    shown = rich.dashboard("detail", inputs=inputs, on="chosen", params=params, show="tab", close_on="shut")
    return shown if item.call == "rich" else None

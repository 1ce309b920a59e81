from decimal import Decimal

from pricewright import Api, Logic, inputs, question, table


@table(key="sku")
class Product:
    sku: str
    group: str
    currency: str
    weight: Decimal


@table(key={"sku": str}, valid_from="valid_from")
class ProductCost:
    cost: Decimal


@table(key={"currency": str})
class ExchangeRate:
    rate: Decimal


@table(key={"group": str})
class Markup:
    markup: Decimal


@table(lower="lower", upper="upper")
class Freight:
    freight: Decimal


@table(key={"group": str, "segment": str})
class Discount:
    discount: Decimal


@inputs
class Choices:
    segment: str = question("gold", description="The customer segment whose discounts apply.")


LEAST_MARGIN = Decimal("0.15")

logic = Logic(
    "list_price_python",
    items=Product,
    inputs=Choices,
    tables=[ProductCost, ExchangeRate, Markup, Freight, Discount],
    description="Cost-plus list prices in euros, and what is left of them after a segment's discount.",
)


@logic.element()
def group(item: Product) -> str:
    return item.group


@logic.element(format="money")
def cost(api: Api, item: Product) -> Decimal:
    """The cost on the target date, in the supplier's currency."""
    return api.require(ProductCost, item.sku).cost


@logic.element()
def fx(api: Api, item: Product) -> Decimal:
    return api.require(ExchangeRate, item.currency).rate


@logic.element(format="money")
def cost_eur(cost: Decimal, fx: Decimal) -> Decimal:
    return round(cost * fx, 4)


@logic.element(format="percent")
def markup(api: Api, group: str) -> Decimal:
    return api.require(Markup, group).markup


@logic.element(format="money")
def freight(api: Api, item: Product) -> Decimal:
    return api.require(Freight, item.weight).freight


@logic.element(format="money", overridable=True)
def list_price(cost_eur: Decimal, markup: Decimal, freight: Decimal) -> Decimal:
    return round(cost_eur * (1 + markup) + freight, 2)


@logic.element(format="percent")
def discount(api: Api, inputs: Choices, group: str) -> Decimal:
    return api.require(Discount, group, inputs.segment).discount


@logic.element(format="money")
def net_price(list_price: Decimal, discount: Decimal) -> Decimal:
    return round(list_price * (1 - discount), 2)


@logic.element(format="money")
def margin(net_price: Decimal, cost_eur: Decimal) -> Decimal:
    return net_price - cost_eur


@logic.element(format="percent")
def margin_pct(api: Api, margin: Decimal, net_price: Decimal) -> Decimal:
    share = round(margin / net_price, 4)
    if share < LEAST_MARGIN:
        api.yellow_alert("low margin")
    return share

from decimal import Decimal

from pricewright import Api, Logic, inputs, question, table


@table(key="sku")
class Product:
    sku: str
    markup: Decimal


@table(key={"sku": str}, valid_from="valid_from")
class Cost:
    cost: Decimal


@inputs
class Choices:
    discount: Decimal = question(0, description="The share that comes off every price.")


logic = Logic("my_logic", items=Product, inputs=Choices, tables=[Cost])


@logic.element(format="money")
def cost(api: Api, item: Product) -> Decimal:
    """The cost on the target date."""
    return api.require(Cost, item.sku).cost


@logic.element(format="money", overridable=True)
def price(api: Api, item: Product, inputs: Choices, cost: Decimal) -> Decimal:
    if item.markup < Decimal("0.2"):
        api.yellow_alert("thin markup")
    return round(cost * (1 + item.markup) * (1 - inputs.discount), 2)

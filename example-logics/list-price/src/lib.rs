use pricewright_sdk::prelude::*;

#[derive(Row)]
#[row(key(sku))]
struct Product {
    sku: String,
    group: String,
    currency: String,
    weight: Decimal,
}

#[derive(Row)]
#[row(key(sku: String), valid_from = "valid_from")]
struct ProductCost {
    cost: Decimal,
}

#[derive(Row)]
#[row(key(currency: String))]
struct ExchangeRate {
    rate: Decimal,
}

#[derive(Row)]
#[row(key(group: String))]
struct Markup {
    markup: Decimal,
}

#[derive(Row)]
#[row(lower = "lower", upper = "upper")]
struct Freight {
    freight: Decimal,
}

#[derive(Row)]
#[row(key(group: String, segment: String))]
struct Discount {
    discount: Decimal,
}

#[derive(Inputs)]
struct Choices {
    /// The customer segment whose discounts apply.
    #[input(default = "gold")]
    segment: String,
}

/// Cost-plus list prices in euros, and what is left of them after a segment's discount.
#[logic(items = Product, inputs = Choices)]
mod list_price {
    #[element]
    fn group(item: &Product) -> String {
        item.group.clone()
    }

    /// The cost on the target date, in the supplier's currency.
    #[element(format = "money")]
    fn cost(api: &Api, item: &Product) -> Result<Decimal> {
        Ok(api.require::<ProductCost>(&item.sku)?.cost)
    }

    #[element]
    fn fx(api: &Api, item: &Product) -> Result<Decimal> {
        Ok(api.require::<ExchangeRate>(&item.currency)?.rate)
    }

    #[element(format = "money")]
    fn cost_eur(cost: Decimal, fx: Decimal) -> Decimal {
        (cost * fx).round_to(4)
    }

    #[element(format = "percent")]
    fn markup(api: &Api, group: &str) -> Result<Decimal> {
        Ok(api.require::<Markup>(group)?.markup)
    }

    #[element(format = "money")]
    fn freight(api: &Api, item: &Product) -> Result<Decimal> {
        Ok(api.require::<Freight>(item.weight)?.freight)
    }

    #[element(format = "money", overridable)]
    fn list_price(cost_eur: Decimal, markup: Decimal, freight: Decimal) -> Decimal {
        (cost_eur * (1 + markup) + freight).round_to(2)
    }

    #[element(format = "percent")]
    fn discount(api: &Api, inputs: &Choices, group: &str) -> Result<Decimal> {
        Ok(api.require::<Discount>((group, &inputs.segment))?.discount)
    }

    #[element(format = "money")]
    fn net_price(list_price: Decimal, discount: Decimal) -> Decimal {
        (list_price * (1 - discount)).round_to(2)
    }

    #[element(format = "money")]
    fn margin(net_price: Decimal, cost_eur: Decimal) -> Decimal {
        net_price - cost_eur
    }

    #[element(format = "percent")]
    fn margin_pct(api: &Api, margin: Decimal, net_price: Decimal) -> Decimal {
        let share = (margin / net_price).round_to(4);
        if share < dec!(0.15) {
            api.yellow_alert("low margin");
        }
        share
    }
}

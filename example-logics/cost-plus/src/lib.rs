use pricewright_sdk::prelude::*;

#[derive(Row)]
#[row(key(sku))]
struct Product {
    sku: String,
    markup: Decimal,
}

#[derive(Row)]
#[row(key(sku: String), valid_from = "valid_from")]
struct Cost {
    cost: Decimal,
}

#[logic(items = Product)]
mod cost_plus {
    #[element]
    fn cost(api: &Api, item: &Product) -> Result<Decimal> {
        Ok(api.require::<Cost>(&item.sku)?.cost) // the row that is valid on the target date
    }

    #[element(format = "money")]
    fn price(api: &Api, item: &Product, cost: Decimal) -> Decimal {
        if item.markup < dec!(0.2) {
            api.yellow_alert("thin markup");
        }
        (cost * (1 + item.markup)).round_to(2)
    }
}

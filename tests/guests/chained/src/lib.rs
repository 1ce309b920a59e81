//! Prices by region, from the list that it is chained from and from an approved list of other days.

use pricewright_sdk::prelude::*;

#[derive(Row)]
#[row(key(sku, region))]
struct Product {
    sku: String,
    region: String,
}

#[derive(Row)]
#[row(table = "@base", key(sku: String))]
struct Base {
    price: Decimal,
}

#[derive(Row)]
#[row(table = "Street", key(sku: String), editions)]
struct Approved {
    price: Decimal,
}

#[derive(Inputs)]
struct Choices {
    #[input(default = "2026-01-01")]
    days: Vec<Date>,
}

#[logic(items = Product, inputs = Choices)]
mod chained {
    #[element(overridable)]
    fn price(api: &Api, item: &Product) -> Result<Decimal> {
        Ok(api.require::<Base>(&item.sku)?.price + i64::from(item.region == "US"))
    }

    #[element]
    fn history(api: &Api, item: &Product, inputs: &Choices) -> Result<String> {
        let on = |&day: &Date| {
            Ok(api.on(day).lookup::<Approved>(&item.sku)?.map_or("none".to_owned(), |row| row.price.to_string()))
        };
        Ok(inputs.days.iter().map(on).collect::<Result<Vec<_>>>()?.join(" "))
    }
}

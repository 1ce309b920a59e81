use pricewright_sdk::prelude::*;

#[derive(Row)]
#[row(key(sku))]
struct Product {
    sku: String,
}

/// `quantity` of the component makes `batch` of the parent.
#[derive(Row)]
#[row(key(parent: String), component = component, quantity = quantity, batch = batch)]
struct Bill {
    component: String,
    quantity: Decimal,
    unit: String,
    batch: Option<Decimal>,
}

#[derive(Row)]
#[row(key(sku: String))]
struct Material {
    price: Decimal,
    currency: String,
    per_unit: String,
}

#[derive(Row)]
#[row(key(from: String, to: String), valid_from = "valid_from", factor = rate)]
struct ExchangeRate {
    rate: Decimal,
}

/// What the bought parts of a product cost in euros, through all levels of its bill of materials.
#[logic(items = Product)]
mod bom_cost {
    #[element(format = "money")]
    fn material_cost(api: &Api, item: &Product) -> Result<Decimal> {
        let parts = api.roll_up::<Bill>(&item.sku)?;
        if parts.is_empty() {
            fail!("{} has no bill of materials", item.sku);
        }
        let mut total = Decimal::ZERO;
        for part in parts.iter().filter(|part| part.is_leaf) {
            let material = api.require::<Material>(&part.row.component)?;
            let quantity = api.convert_unit(part.quantity, &part.row.unit, &material.per_unit)?;
            total += api.convert::<ExchangeRate>(quantity * material.price, &material.currency, "EUR")?;
        }
        Ok(total.round_to(2))
    }
}

use pricewright_sdk::prelude::*;

#[derive(Row)]
#[row(key(sku))]
struct SupplierQuote {
    sku: String,
    quote: Decimal,
}

#[derive(Row)]
#[row(key(sku), valid_from = "valid_from")]
struct Cost {
    sku: String,
    valid_from: Date,
    cost: Decimal,
}

#[derive(Inputs)]
struct Choices {
    /// A larger change is left for a person to decide.
    #[input(default = 0.1, min = 0)]
    tolerance: Decimal,
}

/// Takes suppliers' quotes over as the costs from the target date on.
#[logic(items = SupplierQuote, inputs = Choices)]
mod cost_update {
    #[element(format = "percent")]
    fn change(api: &Api, item: &SupplierQuote) -> Result<Option<Decimal>> {
        let before = api.on(api.target_date().yesterday()?).lookup::<Cost>(&item.sku)?;
        Ok(before.map(|before| (item.quote / before.cost - 1).round_to(4)))
    }

    #[element]
    fn taken(api: &Api, item: &SupplierQuote, inputs: &Choices, change: Option<Decimal>) -> Result<bool> {
        if change.is_some_and(|change| change.abs() > inputs.tolerance) {
            api.red_alert("beyond the tolerance");
            return Ok(false);
        }
        let cost = Cost { sku: item.sku.clone(), valid_from: api.target_date(), cost: item.quote };
        api.writer::<Cost>().add_or_update(&cost)
    }
}

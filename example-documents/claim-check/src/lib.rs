use pricewright_sdk::prelude::*;

#[derive(Row)]
#[row(table = "@lines", key(line))]
struct Claimed {
    line: i64,
    invoice: String,
    day: Date,
    quote: String,
    sku: String,
    quantity: Decimal,
    claimed: Decimal,
}

#[derive(Row)]
#[row(table = "@lines", key(invoice: String, sku: String))]
struct SameSale {
    line: i64,
}

#[derive(Row)]
#[row(table = "@header")]
struct Claim {
    customer: String,
}

#[derive(Row)]
#[row(key(sku))]
struct Product {
    sku: String,
}

#[derive(Row)]
#[row(key(document: String, sku: String))]
struct QuotePrice {
    customer: Option<String>,
    valid_from: Date,
    valid_to: Option<Date>,
    unit_price: Decimal,
    net_price: Decimal,
}

/// Checks what a distributor claims back for selling at a quoted price below the list's.
#[logic(items = Claimed)]
mod claim_check {
    #[element(hidden)]
    fn objection(api: &Api, item: &Claimed) -> Result<Option<String>> {
        if api.lookup::<Product>(&item.sku)?.is_none() {
            return Ok(Some(format!("there is no product {}", item.sku)));
        }
        let first = api.rows::<SameSale>((&item.invoice, &item.sku))?.iter().map(|other| other.line).min();
        Ok(first.filter(|&first| first < item.line).map(|first| format!("it repeats line {first}")))
    }

    #[element(format = "money")]
    fn amount_due(api: &Api, item: &Claimed, objection: &Option<String>) -> Result<Option<Decimal>> {
        let (customer, quote) = (&api.require::<Claim>(())?.customer, &item.quote);
        let price = api.lookup::<QuotePrice>((quote, &item.sku))?.filter(|own| own.customer.as_ref() == Some(customer));
        let objection = match (objection, price) {
            (Some(objection), _) => objection.clone(),
            (_, None) => format!("{customer} has no approved quote {quote} for {}", item.sku),
            (_, Some(price)) if item.day < price.valid_from => format!("{quote} starts on {}", price.valid_from),
            (_, Some(price)) => match price.valid_to.filter(|&last| last < item.day) {
                Some(last) => format!("{quote} expired on {last}"),
                None => return Ok(Some(((price.unit_price - price.net_price) * item.quantity).round_to(2))),
            },
        };
        api.critical_alert(objection);
        Ok(None)
    }

    /// A person decides on an amount that is too high.
    #[element]
    fn validation_state(api: &Api, item: &Claimed, amount_due: Option<Decimal>) -> String {
        let state = match amount_due {
            None => "AUTO_REJECTED",
            Some(due) if item.claimed <= due => "AUTO_VALIDATED",
            Some(due) => {
                api.red_alert(format!("{} more is claimed than is due", item.claimed - due));
                "NOT_VALIDATED"
            }
        };
        state.to_owned()
    }
}

use pricewright_sdk::prelude::*;

#[derive(Row)]
#[row(key(sku))]
struct Product {
    sku: String,
    /// A follower has a leader, and its price is a share of the leader's.
    leader: Option<String>,
    share: Option<Decimal>,
    cost: Decimal,
}

/// This list's results from the pass before.
#[derive(Row)]
#[row(table = "@previous", key(sku: String))]
struct Earlier {
    price: Decimal,
}

/// Prices the leaders from their costs in a first pass, and their followers from those prices in a second.
#[logic(items = Product)]
mod family_price {
    #[element(format = "money", overridable)]
    fn price(api: &Api, item: &Product) -> Result<Option<Decimal>> {
        let price = match (&item.leader, item.share) {
            (None, _) => item.cost * dec!(1.6),
            (Some(_), _) if api.context().pass == 0 => return api.mark_dirty().map(|()| None),
            (Some(leader), Some(share)) => api.require::<Earlier>(leader)?.price * share,
            (Some(_), None) => fail!("{} has a leader but no share", item.sku),
        };
        Ok(Some(price.with_ending(dec!(0.95), Rounding::Ceiling)))
    }

    #[element(format = "percent", summary = "min")]
    fn margin(item: &Product, price: Option<Decimal>) -> Option<Decimal> {
        price.map(|price| (1 - item.cost / price).round_to(4))
    }
}

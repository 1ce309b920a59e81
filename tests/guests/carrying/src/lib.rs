//! A running total in the first pass, and each item's share of it in the second.

use pricewright_sdk::prelude::*;

#[derive(Row)]
#[row(key(id: i64))]
struct Item {
    amount: Decimal,
    padding: Option<i64>,
}

#[derive(Default, serde::Serialize, serde::Deserialize)]
struct Totals {
    sum: Decimal,
    padding: String,
}

#[logic(items = Item, carried = Totals)]
mod carrying {
    #[element]
    fn total(api: &Api, item: &Item, carried: &mut Totals) -> Result<Decimal> {
        if api.context().pass == 0 {
            carried.sum += item.amount;
            carried.padding = "x".repeat(item.padding.unwrap_or(0) as usize);
            api.mark_dirty()?;
            api.log(carried.sum);
        }
        Ok(carried.sum)
    }

    #[element]
    fn share(item: &Item, carried: &Totals) -> Result<Decimal> {
        if item.amount < 0 {
            fail!("negative");
        }
        Ok((item.amount / carried.sum).round_to(4))
    }
}

//! A load's row logic that adds a row for each month of a contract.

use pricewright_sdk::prelude::*;

#[derive(Row)]
#[row(key(id))]
struct Contract {
    id: String,
    months: i64,
    /// What its rows are to name in place of its own id.
    owner: Option<String>,
}

#[derive(Row)]
#[row(table = "@target")]
struct Month {
    id: String,
    month: i64,
}

#[logic(items = Contract)]
mod spreading {
    #[element(hidden)]
    fn spread(api: &Api, item: &Contract) -> Result<()> {
        let id = item.owner.as_ref().unwrap_or(&item.id);
        if item.months < 0 {
            api.writer::<Month>().delete(&Month { id: id.clone(), month: 1 })?;
        }
        (1..=item.months).try_for_each(|month| api.writer::<Month>().add(&Month { id: id.clone(), month }).map(drop))
    }
}

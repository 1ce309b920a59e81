//! Asks a query for each product, written as if it were the only one.

use pricewright_sdk::prelude::*;

#[derive(Row)]
struct Product {
    sku: String,
    group: Option<String>,
}

#[derive(Row)]
struct Sale {
    amount: Option<Decimal>,
}

#[derive(Inputs)]
struct Choices {
    #[input(default = "sum")]
    shape: String,
}

#[logic(items = Product, inputs = Choices)]
mod summing {
    #[element]
    fn answer(api: &Api, item: &Product, inputs: &Choices) -> Result<String> {
        let (own, amount) = (api.query::<Sale>().filter(col("sku").equals(&item.sku)), || col("amount"));
        let sum = |value: Expr| [("amount", value.sum())];
        let query = match inputs.shape.as_str() {
            "sum" => own.aggregate(&[], sum(amount())),
            "count" => own.aggregate(&[], [("amount", Expr::count_rows())]),
            "rows" => own,
            "second" => own.sort(&["-amount"]).skip(1).take(1),
            "grouped" => own.aggregate(&["group"], sum(amount())).filter(amount().above(5)),
            "two-keys" => {
                own.filter(col("group").equals(item.group.clone()).and(amount().above(2))).aggregate(&[], sum(amount()))
            }
            "unsold" => own.aggregate(&[], [("amount", Expr::count_rows())]).filter(amount().equals(0)),
            "distinct" => own.distinct(),
            "top-sum" => own.sort(&["-amount"]).take(2).aggregate(&[], sum(amount())),
            "rolled" => own.roll_up(&["group"], sum(amount())),
            "inverse" => own.aggregate(&[], sum(amount() / amount())),
            _ => own.aggregate(&[], [("amount", col("margin").per_unit())]),
        };
        let rows = query.page(0, 5)?;
        let shown = rows.iter().map(|row| row.amount.map_or("-".to_owned(), |amount| amount.to_string()));
        Ok(shown.chain(rows.is_truncated.then(|| "more".to_owned())).collect::<Vec<_>>().join(" "))
    }
}

//! Reads tables in every way that the SDK has. The input `read` picks the way, and `answer` shows what came.

use pricewright_sdk::prelude::*;

#[derive(Row)]
#[row(key(id))]
struct Item {
    id: String,
    #[row(column = "Product Code")]
    code: Option<String>,
    amount: Option<Decimal>,
    day: Option<Date>,
}

#[derive(Row)]
#[row(key(code: String))]
struct Plain {
    price: Decimal,
    successor: Option<String>,
}

#[derive(Row)]
#[row(key(code: String, count: i64, size: Decimal, day: Date, active: bool, region: String))]
struct Six {
    moment: DateTime,
}

#[derive(Row)]
#[row(key(code: String), valid_from = "from", valid_to = "to")]
struct Dated {
    price: Decimal,
}

#[derive(Row)]
#[row(lower = "lower", upper = "upper")]
struct Band {
    price: Decimal,
}

#[derive(Row)]
#[row(key(code: String), valid_from = "from", lower = "lower")]
struct Scale {
    price: Decimal,
}

#[derive(Row)]
#[row(table = "Plain", key(code: String))]
struct Unlisted {}

fn outside_the_module(api: &Api) -> Result<bool> {
    Ok(api.lookup::<Unlisted>("A")?.is_some())
}

#[derive(Inputs)]
struct Choices {
    read: String,
    #[input(default = 1.5)]
    factor: Decimal,
    #[input(default = "north", options("north", "south"))]
    region: String,
    until: Option<Date>,
}

#[logic(items = Item, inputs = Choices)]
mod reads {
    /// Of a type that cannot leave the logic.
    #[element(hidden)]
    fn parts(api: &Api, item: &Item, inputs: &Choices) -> Vec<String> {
        if inputs.read == "alerts" {
            api.note("n");
            api.warning("w");
            api.yellow_alert("y");
            api.red_alert("r");
            api.critical_alert("c");
        }
        vec![item.id.clone()]
    }

    #[element(overridable)]
    fn factor(inputs: &Choices) -> Decimal {
        inputs.factor
    }

    #[element]
    fn answer(api: &Api, item: &Item, inputs: &Choices, parts: &[String], factor: Decimal) -> Result<String> {
        let (code, amount) = (&item.code, item.amount.unwrap_or_default());
        let day = item.day.unwrap_or(api.target_date());
        let list = |prices: Vec<Decimal>| format!("{prices:?}");
        Ok(match inputs.read.as_str() {
            "require" => api.require::<Plain>(code)?.price.to_string(),
            "lookup" => format!("{:?}", api.lookup::<Plain>(code)?.map(|row| row.price)),
            "rows" => list(api.rows::<Plain>(code)?.iter().map(|row| row.price).collect()),
            "successor" => api.require::<Plain>(api.require::<Plain>(code)?.successor)?.price.to_string(),
            "alternate" => {
                let key = if amount > 0 { code.as_deref() } else { Some("A") };
                api.require::<Plain>(key)?.price.to_string()
            }
            "six" => api.require::<Six>((code, 7, amount, day, true, &inputs.region))?.moment.to_string(),
            "target-date" => api.require::<Dated>(code)?.price.to_string(),
            "own-date" => api.on(day).require::<Dated>(code)?.price.to_string(),
            "history" => list(api.on_any_day().rows::<Dated>(code)?.iter().map(|row| row.price).collect()),
            "band" => api.require::<Band>(amount)?.price.to_string(),
            "scale" => api.on(day).require::<Scale>((code, amount))?.price.to_string(),
            "unlisted" => outside_the_module(api)?.to_string(),
            "inputs" | "alerts" => format!("{} {factor} {} {:?}", parts[0], inputs.region, inputs.until),
            other => fail!("no way to read called {other}"),
        })
    }
}

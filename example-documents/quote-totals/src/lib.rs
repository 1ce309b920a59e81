use pricewright_sdk::prelude::*;

#[derive(Row)]
#[row(table = "@lines")]
struct Line {
    line: i64,
    amount: Decimal,
}

#[derive(Row)]
#[row(table = "@lines")]
struct Share {
    line: i64,
    allowance_share: Decimal,
}

#[derive(Inputs)]
struct Terms {
    /// An amount off the whole quote.
    #[input(default = 0, min = 0)]
    allowance: Decimal,
    #[input(default = "8%", min = 0, max = 1)]
    tax_rate: Decimal,
    #[input(default = 0, min = 0)]
    freight: Decimal,
    /// That the totals are rounded to.
    #[input(default = 2, min = 0, max = 4)]
    places: i64,
}

/// Adds up a quote's lines, and spreads its allowance over them.
#[logic(inputs = Terms)]
mod quote_totals {
    #[element(format = "money")]
    fn sub_total(api: &Api, inputs: &Terms) -> Result<Decimal> {
        let (lines, places) = (api.rows::<Line>(())?, inputs.places as u32);
        let amounts: Vec<Decimal> = lines.iter().map(|line| line.amount).collect();
        let sum = amounts.iter().fold(Decimal::ZERO, |sum, amount| sum + *amount).round_to(places);
        if inputs.allowance > sum {
            api.critical_alert("the allowance is more than the lines");
        } else if inputs.allowance > Decimal::ZERO {
            for (line, allowance_share) in lines.iter().zip(api.allocate(inputs.allowance, &amounts, places)?) {
                api.writer::<Share>().update(&Share { line: line.line, allowance_share })?;
            }
        }
        Ok(sum - inputs.allowance)
    }

    #[element(format = "money")]
    fn tax(inputs: &Terms, sub_total: Decimal) -> Decimal {
        (sub_total * inputs.tax_rate).round_to(inputs.places as u32)
    }

    #[element(format = "money")]
    fn total(inputs: &Terms, sub_total: Decimal, tax: Decimal) -> Decimal {
        sub_total + tax + inputs.freight
    }
}

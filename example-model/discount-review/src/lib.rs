use pricewright_sdk::prelude::*;

#[derive(Row)]
#[row(table = "SalesLine")]
struct Sums {
    at_list: Decimal,
    invoiced: Decimal,
    revenue: Decimal,
    cost: Decimal,
}

#[derive(Row)]
#[row(table = "@model/Segment")]
struct Segment {
    category: String,
    lines: i64,
    stretch: Decimal,
    target: Decimal,
    floor: Decimal,
}

/// Where the list prices go, and the discounts that follow from it.
#[logic]
mod discount_review {
    #[element(hidden, timeout = "60s")]
    fn sums(api: &Api) -> Result<Sums> {
        let columns = ["at_list", "invoiced", "revenue", "cost"].map(|name| (name, col(name).sum()));
        let lines = api.query::<Sums>().filter(col("at_list").above(0));
        lines.aggregate(&[], columns).first()?.ok_or_else(|| Error::new("there are no sales"))
    }

    #[element(format = "money")]
    fn revenue(sums: &Sums) -> Decimal {
        sums.revenue
    }

    #[element(format = "percent")]
    fn average_discount(sums: &Sums) -> Decimal {
        1 - sums.revenue / sums.at_list
    }

    #[element]
    fn margin(sums: &Sums) -> Styled {
        let share = 1 - sums.cost / sums.revenue;
        Styled::new(share).format("percent").icon(if share < dec!(0.2) { "red" } else { "green" })
    }

    #[element]
    fn price_waterfall(sums: &Sums) -> Chart {
        let steps = Matrix::new(&["step", "amount"])
            .row(("At list price", sums.at_list))
            .row(("Price concessions", sums.invoiced - sums.at_list))
            .row(("Offers", sums.revenue - sums.invoiced))
            .row(("Revenue", sums.revenue))
            .row(("Cost", -sums.cost))
            .row(("Margin", sums.revenue - sums.cost));
        Chart::waterfall(steps.format("amount", "money"), "step", "amount").totals(&["Revenue", "Margin"])
    }

    /// Choose a category to see its sales.
    #[element]
    fn guidance(api: &Api) -> Result<Matrix> {
        let grid = Matrix::of(&api.query::<Segment>().filter(col("depth").equals(1)).find()?).format("lines", "number");
        Ok(["stretch", "target", "floor"].iter().fold(grid, |grid, name| grid.format(name, "percent")).on_row("chosen"))
    }

    #[element]
    fn category() -> Dashboard {
        Dashboard::new("category_detail").on("chosen", &[("category", "category")])
    }
}

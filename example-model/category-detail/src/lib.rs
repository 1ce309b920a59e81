use pricewright_sdk::prelude::*;

#[derive(Row)]
#[row(table = "SalesLine")]
struct Quarter {
    quarter: String,
    revenue: Decimal,
    margin: Decimal,
}

#[derive(Row)]
#[row(table = "SalesLine")]
struct Region {
    region: String,
    revenue: Decimal,
}

#[derive(Inputs)]
struct Choice {
    category: String,
}

/// One category's sales.
#[logic(inputs = Choice)]
mod category_detail {
    #[element(timeout = "60s")]
    fn by_quarter(api: &Api, inputs: &Choice) -> Result<Chart> {
        let own = api.query::<Quarter>().filter(col("category").equals(&inputs.category));
        let rows =
            own.aggregate(&["quarter"], [("revenue", col("revenue").sum()), ("margin", col("margin").percent())]);
        let grid = Matrix::of(&rows.find()?).format("revenue", "money").format("margin", "percent");
        Ok(Chart::bar(grid, "quarter", &["revenue"]).with_line("margin"))
    }

    #[element(timeout = "60s")]
    fn by_region(api: &Api, inputs: &Choice) -> Result<Chart> {
        let own = api.query::<Region>().filter(col("category").equals(&inputs.category));
        let rows = own.aggregate(&["region"], [("revenue", col("revenue").sum())]).find()?;
        Ok(Chart::pie(Matrix::of(&rows).format("revenue", "money"), "region", "revenue"))
    }
}

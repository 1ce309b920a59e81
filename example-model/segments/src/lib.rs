use pricewright_sdk::prelude::*;

#[derive(Row)]
#[row(table = "@model/Discount")]
struct Discount {
    discount: Decimal,
}

#[derive(Row)]
#[row(table = "@fed")]
struct Segment {
    category: Option<String>,
    region: Option<String>,
    count: i64,
    high: Decimal,
    middle: Decimal,
    low: Decimal,
}

#[derive(Inputs)]
struct Shares {
    /// Of the lines that had at most the floor's discount.
    #[input(default = "90%", min = 0, max = 1)]
    floor_share: Decimal,
    #[input(default = "50%", min = 0, max = 1)]
    target_share: Decimal,
    #[input(default = "25%", min = 0, max = 1)]
    stretch_share: Decimal,
}

/// Feeds the percentiles of each category in each region, of each category, and of all lines.
#[logic(inputs = Shares)]
mod segments {
    #[element(hidden, timeout = "60s")]
    fn feed(api: &Api, inputs: &Shares) -> Result<()> {
        if inputs.floor_share < inputs.target_share || inputs.target_share < inputs.stretch_share {
            fail!("the shares must fall from the floor's to the stretch's");
        }
        let at = |share: Decimal| col("discount").percentile(share);
        let (high, middle, low) = (at(inputs.floor_share), at(inputs.target_share), at(inputs.stretch_share));
        let columns = [("count", Expr::count_rows()), ("high", high), ("middle", middle), ("low", low)];
        let lines =
            api.query::<Discount>().add("category", col("segment_category")).add("region", col("segment_region"));
        for segment in lines.roll_up(&["category", "region"], columns).read_as::<Segment>().stream()? {
            api.writer::<Segment>().add(&segment?)?;
        }
        Ok(())
    }
}

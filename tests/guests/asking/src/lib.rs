//! Has every kind of input, and no items.

use pricewright_sdk::prelude::*;

#[derive(Debug, Row)]
struct Line {
    sku: String,
    quantity: Option<Decimal>,
}

#[derive(Row)]
struct Product {
    sku: String,
}

#[derive(Debug, Inputs)]
struct Choices {
    #[input(default = 1, min = 1, max = 100, label = "Quantity")]
    quantity: i64,
    #[input(pattern = "[A-Z]{2}-\\d+")]
    code: Option<String>,
    #[input(long)]
    remark: Option<String>,
    #[input(default = 0.19, read_only, hidden)]
    tax: Decimal,
    urgent: Option<bool>,
    until: Option<DateTime>,
    #[input(min = "9:00", max = "17:00")]
    at: Option<Time>,
    days: Option<DateRange>,
    #[input(options("EU", "US"), labels("Europe", "America"))]
    regions: Option<Vec<String>>,
    #[input(max = 50)]
    tiers: Option<Tiers>,
    lines: Option<Rows<Line>>,
    #[input(table = "Product", column = "sku", filter = col("group").differs_from("Old"))]
    product: Option<String>,
    #[input(table = "Product")]
    group: Option<Filter>,
    #[input(options("steel", "wood", "glass"))]
    material: Option<String>,
    #[input(required, when(material = ("steel", "wood")), table = "Finish", column = "name", matching(material = material))]
    finish: Option<String>,
}

#[logic(inputs = Choices)]
mod asking {
    #[element]
    fn answers(inputs: &Choices) -> String {
        let Choices {
            quantity,
            code,
            remark,
            tax,
            urgent,
            until,
            at,
            days,
            regions,
            tiers,
            product,
            material,
            finish,
            ..
        } = inputs;
        let lines =
            inputs.lines.as_ref().map(|lines| lines.iter().map(|line| (&line.sku, line.quantity)).collect::<Vec<_>>());
        format!(
            "{quantity} {code:?} {remark:?} {tax} {urgent:?} {until:?} {at:?} {days:?} {regions:?} {tiers:?} {lines:?} {product:?} {material:?} {finish:?}"
        )
    }

    #[element]
    fn members(api: &Api, inputs: &Choices) -> Result<Option<String>> {
        let members = |group: &Filter| {
            api.query::<Product>().filter(group.clone()).stream()?.map(|row| Ok(row?.sku + ";")).collect()
        };
        inputs.group.as_ref().map(members).transpose()
    }
}

use pricewright_sdk::prelude::*;

#[derive(Row)]
#[row(table = "@lines", key(line))]
struct Line {
    line: i64,
    product: i64,
}

#[derive(Row)]
#[row(key(ProductID: i64), valid_from = "StartDate")]
struct ProductListPriceHistory {
    list_price: Decimal,
}

#[derive(Row)]
#[row(key(ProductID: i64))]
struct Product {
    product_subcategory_id: i64,
}

#[derive(Row)]
#[row(key(ProductSubcategoryID: i64))]
struct ProductSubcategory {
    product_category_id: i64,
}

#[derive(Row)]
#[row(key(ProductCategoryID: i64))]
struct ProductCategory {
    name: String,
}

#[derive(Row)]
struct Guidance {
    floor: Decimal,
    target: Decimal,
}

#[derive(Inputs)]
struct Terms {
    #[input(table = "SalesTerritory", column = "Group")]
    region: String,
    /// In place of the target.
    #[input(min = 0, max = 1)]
    discount: Option<Decimal>,
}

/// Prices a quote's line at its segment's target, and holds another discount against the floor.
#[logic(items = Line, inputs = Terms)]
mod guided_quote {
    #[element(hidden)]
    fn guidance(api: &Api, item: &Line, inputs: &Terms) -> Result<Guidance> {
        let subcategory = api.require::<Product>(item.product)?.product_subcategory_id;
        let category =
            api.require::<ProductCategory>(api.require::<ProductSubcategory>(subcategory)?.product_category_id)?;
        api.call::<Guidance>("@model/Guidance")
            .input("category", &category.name)
            .input("region", &inputs.region)
            .item(())
    }

    #[element(format = "percent")]
    fn granted(api: &Api, inputs: &Terms, guidance: &Guidance) -> Decimal {
        let discount = inputs.discount.unwrap_or(guidance.target);
        if discount > guidance.floor {
            api.critical_alert(format!("the discount is beyond the floor of {}", guidance.floor));
        } else if discount > guidance.target {
            api.yellow_alert(format!("the discount is beyond the target of {}", guidance.target));
        }
        discount
    }

    #[element(format = "money")]
    fn net_price(api: &Api, item: &Line, granted: Decimal) -> Result<Decimal> {
        Ok((api.require::<ProductListPriceHistory>(item.product)?.list_price * (1 - granted)).round_to(2))
    }
}

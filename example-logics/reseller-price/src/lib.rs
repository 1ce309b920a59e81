use pricewright_sdk::prelude::*;

#[derive(Row)]
#[row(table = "SalesOrderDetail", key(SalesOrderID: i64, SalesOrderDetailID: i64))]
struct Line {
    sales_order_id: i64,
    product_id: i64,
    special_offer_id: i64,
    order_qty: i64,
}

#[derive(Row)]
#[row(table = "SalesOrderHeader", key(SalesOrderID: i64))]
struct Order {
    order_date: Date,
}

#[derive(Row)]
#[row(table = "ProductListPriceHistory", key(ProductID: i64), valid_from = "StartDate", valid_to = "EndDate")]
struct ListPrice {
    list_price: Decimal,
}

#[derive(Row)]
#[row(key(SpecialOfferID: i64))]
struct OfferFactor {
    factor: Decimal,
}

#[derive(Row)]
#[row(key(SpecialOfferID: i64))]
struct SpecialOffer {
    discount_pct: Decimal,
}

/// Prices resellers' order lines as of the day of each order.
#[logic(items = Line)]
mod reseller_price {
    #[element(hidden)]
    fn order_date(api: &Api, item: &Line) -> Result<Date> {
        Ok(api.require::<Order>(item.sales_order_id)?.order_date)
    }

    /// The share of that day's list price that a reseller pays under the line's offer.
    #[element(format = "money")]
    fn unit_price(api: &Api, item: &Line, order_date: Date) -> Result<Decimal> {
        let list_price = api.on(order_date).require::<ListPrice>(item.product_id)?.list_price;
        let factor = api.require::<OfferFactor>(item.special_offer_id)?.factor;
        Ok((list_price * factor).round_to(4))
    }

    #[element(format = "percent")]
    fn discount(api: &Api, item: &Line) -> Result<Decimal> {
        Ok(api.require::<SpecialOffer>(item.special_offer_id)?.discount_pct)
    }

    #[element(format = "money")]
    fn line_total(item: &Line, unit_price: Decimal, discount: Decimal) -> Decimal {
        (unit_price * (1 - discount) * item.order_qty).round_to(4)
    }
}

use pricewright_sdk::prelude::*;

#[derive(Row)]
#[row(key(sku))]
struct Product {
    sku: String,
    markup: Decimal,
}

#[derive(Row)]
#[row(key(sku: String), valid_from = "valid_from")]
struct Cost {
    cost: Decimal,
}

#[derive(Inputs)]
struct Choices {
    /// The share that comes off every price.
    #[input(default = "0")]
    discount: Decimal,
}

#[logic(items = Product, inputs = Choices)]
mod my_logic {
    /// The cost on the target date.
    #[element(format = "money")]
    fn cost(api: &Api, item: &Product) -> Result<Decimal> {
        Ok(api.require::<Cost>(&item.sku)?.cost)
    }

    #[element(format = "money", overridable)]
    fn price(api: &Api, item: &Product, inputs: &Choices, cost: Decimal) -> Decimal {
        if item.markup < dec!(0.2) {
            api.yellow_alert("thin markup");
        }
        (cost * (1 + item.markup) * (1 - inputs.discount)).round_to(2)
    }

    #[test]
    fn a_thin_markup_has_a_price_and_an_alert() {
        let api = Api::for_test("2026-01-01").with_row("frame", Cost { cost: dec!(219.00) });
        let frame = Product { sku: "frame".into(), markup: dec!(0.15) };
        let price = price(&api, &frame, &Choices { discount: dec!(0) }, cost(&api, &frame).unwrap());
        assert_eq!(price, dec!(251.85));
        assert_eq!(api.alerts(), ["thin markup"]);
    }
}

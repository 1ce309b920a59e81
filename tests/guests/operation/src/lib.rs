//! An operation of a costing that makes a hole.

use pricewright_sdk::prelude::*;

#[logic]
mod operation {
    #[element(hidden)]
    fn size(api: &Api) -> Result<Decimal> {
        let size: Decimal = api.formula("gcd.size").value()?;
        if size > api.formula("getAttributeValueAsNumber(op, 'most')").value::<Decimal>()? {
            api.infeasible("too large")?;
        } else if size < Decimal::ONE {
            api.advise(&("messageId", "${gcd} is small", "current", size, "unitType", "Length"))?;
        }
        Ok(size)
    }

    #[element]
    fn cost(api: &Api, size: Decimal) -> Result<Decimal> {
        let count = api.formula("safeGet(perRouting.count, 0)").value::<i64>()? + 1;
        api.keep("perRouting", "count", &count)?;
        Ok(size * Decimal::from(count))
    }
}

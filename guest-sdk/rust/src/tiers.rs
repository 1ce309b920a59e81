//! Values that change with a quantity.

use crate::{Decimal, Error, Result, fail};

/// Each tier holds from its own quantity up to the next one's.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tiers(Vec<(Decimal, Decimal)>);

impl Tiers {
    /// Pairs of the least quantity and the value, in any order.
    pub fn new(tiers: impl IntoIterator<Item = (Decimal, Decimal)>) -> Result<Self> {
        let mut tiers: Vec<_> = tiers.into_iter().collect();
        tiers.sort();
        if let Some(pair) = tiers.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            fail!("two tiers start at {}; keep one of them", pair[0].0);
        }
        Ok(Self(tiers))
    }

    /// Upwards.
    pub fn pairs(&self) -> &[(Decimal, Decimal)] {
        &self.0
    }

    /// The value of the highest tier that the quantity reaches. Below the first it is an error.
    pub fn at(&self, quantity: impl Into<Decimal>) -> Result<Decimal> {
        let quantity = quantity.into();
        let reached = self.0.iter().rfind(|(from, _)| *from <= quantity);
        reached.map(|&(_, value)| value).ok_or_else(|| Error::new(format_args!("no tier holds for {quantity}")))
    }

    /// Each part of the quantity times the value of its own tier, as with a tax. What lies below the first counts nothing.
    pub fn graduated(&self, quantity: impl Into<Decimal>) -> Decimal {
        let quantity = quantity.into();
        let ends = self.0.iter().skip(1).map(|&(from, _)| from).chain([quantity]);
        self.0.iter().zip(ends).map(|(&(from, value), end)| (end.min(quantity) - from).max(Decimal::ZERO) * value).sum()
    }
}

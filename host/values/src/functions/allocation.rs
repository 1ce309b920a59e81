//! Splits an amount so that the shares add up to it exactly.

use anyhow::{Context, Result, ensure};

use crate::Decimal;

/// Each share is rounded towards zero. What is left goes, a smallest unit each, to the shares that lost most, and
/// among equals to the earlier.
pub(super) fn allocate(amount: Decimal, places: i64, weights: &[Decimal]) -> Result<Vec<Decimal>> {
    const TOO_LARGE: &str = "the amount and the weights have too many digits together; round the weights";
    let places = u32::try_from(places).ok().filter(|&places| places <= 28).context("shares have 0 to 28 places")?;
    ensure!(
        amount.normalize().scale() <= places,
        "{amount} cannot be split into shares of {places} places; round it first"
    );
    ensure!(weights.iter().all(|weight| *weight >= Decimal::ZERO), "a weight is below zero");
    ensure!(weights.iter().any(|weight| !weight.is_zero()), "there is no weight above zero to split {amount} by");

    let units = |number: Decimal, places: u32| {
        let number = number.normalize();
        number.mantissa().abs().checked_mul(10i128.pow(places - number.scale())).context(TOO_LARGE)
    };
    let weight_places = weights.iter().map(|weight| weight.normalize().scale()).max().unwrap_or(0);
    let weights = weights.iter().map(|&weight| units(weight, weight_places)).collect::<Result<Vec<_>>>()?;
    let total = weights.iter().try_fold(0i128, |sum, &weight| sum.checked_add(weight)).context(TOO_LARGE)?;
    let whole = units(amount, places)?;
    let products =
        weights.iter().map(|weight| weight.checked_mul(whole).context(TOO_LARGE)).collect::<Result<Vec<_>>>()?;

    let mut shares: Vec<i128> = products.iter().map(|product| product / total).collect();
    let mut by_loss: Vec<usize> = (0..shares.len()).collect();
    by_loss.sort_by_key(|&at| -(products[at] % total));
    let left = whole - shares.iter().sum::<i128>();
    by_loss.into_iter().take(left as usize).for_each(|at| shares[at] += 1);
    let sign = amount.mantissa().signum();
    shares
        .into_iter()
        .map(|share| Decimal::try_from_i128_with_scale(share * sign, places).ok().context(TOO_LARGE))
        .collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(8), cases: 2000, ..Default::default() })]

        #[test]
        fn shares_add_up_and_each_is_within_a_cent(
            cents in -10_000_000..10_000_000i64,
            weights in prop::collection::vec((0..100_000i64, 0..4u32), 0..12),
        ) {
            let weights: Vec<Decimal> = weights.into_iter().map(|(units, places)| Decimal::new(units, places)).chain([Decimal::ONE]).collect();
            let (amount, total) = (Decimal::new(cents, 2), weights.iter().sum::<Decimal>());
            let shares = allocate(amount, 2, &weights).unwrap();
            prop_assert_eq!(shares.iter().sum::<Decimal>(), amount);
            for (share, weight) in shares.iter().zip(&weights) {
                prop_assert!((share - amount * weight / total).abs() < Decimal::new(1, 2));
            }
        }
    }
}

//! Exact decimals, with NaN and the infinities beside them. A float is only ever a step within one function.

use std::fmt;

use pricewright_values::{Cell, Decimal, decimals};

use crate::error::refuse;
use crate::{ErrorKind, Result};

/// In the order in which they sort.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Number {
    MinusInfinity,
    Exact(Decimal),
    Infinity,
    NaN,
}

use Number::{Exact, Infinity, MinusInfinity, NaN};

/// What going through a float costs, or Euclid's algorithm, or a power.
pub(crate) const SLOW_STEPS: usize = 100;

/// Reads `-12.5` or `1.25e3`, unless that would round it.
pub(crate) fn parse(text: &str) -> Option<Decimal> {
    let Some((digits, exponent)) = text.split_once(['e', 'E']) else { return decimals::parse(text) };
    let number = decimals::parse(digits)?.normalize();
    let scale = i64::from(number.scale()) - i64::from(exponent.parse::<i16>().ok()?) * i64::from(!number.is_zero());
    let units = number.mantissa().checked_mul(10i128.checked_pow((-scale).max(0) as u32)?)?;
    Decimal::try_from_i128_with_scale(units, scale.max(0) as u32).ok()
}

#[inline]
pub(crate) fn fitting(number: Option<Decimal>) -> Result<Number> {
    number.map(Exact).ok_or_else(|| ErrorKind::Overflow.error("the result has more than 28 digits before its point"))
}

impl Number {
    pub(crate) const ZERO: Self = Exact(Decimal::ZERO);
    pub(crate) const ONE: Self = Exact(Decimal::ONE);

    #[inline]
    pub(crate) fn exact(self) -> Option<Decimal> {
        if let Exact(number) = self { Some(number) } else { None }
    }

    pub(crate) fn whole(self) -> Option<i64> {
        decimals::whole(self.exact()?)
    }

    /// The nearest float, which the library's own conversion does not always give.
    pub(crate) fn to_float(self) -> f64 {
        match self {
            Exact(number) => Cell::Decimal(number).to_string().parse().unwrap_or(f64::NAN),
            MinusInfinity => f64::NEG_INFINITY,
            Infinity => f64::INFINITY,
            NaN => f64::NAN,
        }
    }

    /// The shortest decimal that means the float.
    pub(crate) fn of_float(float: f64) -> Result<Self> {
        match float {
            f64::INFINITY => Ok(Infinity),
            f64::NEG_INFINITY => Ok(MinusInfinity),
            _ if float.is_nan() => Ok(NaN),
            _ => fitting(decimals::parse(&float.to_string()).or_else(|| decimals::parse(&format!("{float:.28}")))),
        }
    }

    #[inline]
    fn combine(
        self,
        other: Self,
        exact: fn(Decimal, Decimal) -> Option<Decimal>,
        wild: fn(f64, f64) -> f64,
    ) -> Result<Self> {
        match (self, other) {
            (Exact(left), Exact(right)) => fitting(exact(left, right)),
            _ => Self::of_float(wild(self.to_float(), other.to_float())),
        }
    }

    #[inline]
    pub(crate) fn plus(self, other: Self) -> Result<Self> {
        self.combine(other, Decimal::checked_add, |left, right| left + right)
    }

    #[inline]
    pub(crate) fn minus(self, other: Self) -> Result<Self> {
        self.combine(other, Decimal::checked_sub, |left, right| left - right)
    }

    #[inline]
    pub(crate) fn times(self, other: Self) -> Result<Self> {
        self.combine(other, Decimal::checked_mul, |left, right| left * right)
    }

    #[inline]
    pub(crate) fn over(self, divisor: Self) -> Result<Self> {
        // The library leaves a quotient with an arbitrary number of trailing zeros.
        let exact = |left: Decimal, right| left.checked_div(right).map(|quotient| quotient.normalize());
        self.combine(divisor.as_divisor()?, exact, |left, right| left / right)
    }

    /// It has the sign of the dividend.
    pub(crate) fn remainder(self, divisor: Self) -> Result<Self> {
        match (self, divisor.as_divisor()?) {
            (Exact(_), Infinity | MinusInfinity) => Ok(self),
            _ => self.combine(divisor, Decimal::checked_rem, |_, _| f64::NAN),
        }
    }

    #[inline]
    fn as_divisor(self) -> Result<Self> {
        if self.exact().is_some_and(|number| number.is_zero()) {
            refuse!(DivisionByZero, "division by zero");
        }
        Ok(self)
    }

    pub(crate) fn negated(self) -> Self {
        match self {
            Exact(number) if !number.is_zero() => Exact(-number),
            Infinity => MinusInfinity,
            MinusInfinity => Infinity,
            same => same,
        }
    }

    pub(crate) fn abs(self) -> Self {
        if self < Self::ZERO { self.negated() } else { self }
    }

    /// A whole exponent uses no float.
    pub(crate) fn power(self, exponent: Self) -> Result<Self> {
        if exponent < Self::ZERO {
            self.as_divisor()?;
        }
        let times = exponent.exact().filter(Decimal::is_integer).map(|times| times.normalize().mantissa());
        let (Exact(base), Some(times)) = (self, times) else {
            return self.through_floats(exponent, libm::pow);
        };
        let raised = |base: Decimal| whole_power(base, times.unsigned_abs());
        if times >= 0 {
            return fitting(raised(base));
        }
        // Of a number and its reciprocal, the larger keeps its digits when it is raised.
        let inverse_of_power = Some(base).filter(|base| base.abs() >= Decimal::ONE).and_then(raised);
        match inverse_of_power {
            Some(power) => Self::ONE.over(Exact(power)),
            None => fitting(Self::ONE.over(self)?.exact().and_then(raised)),
        }
    }

    /// For functions that are finite wherever their arguments are.
    pub(crate) fn through_floats(self, other: Self, function: impl Fn(f64, f64) -> f64) -> Result<Self> {
        let float = if self == NaN || other == NaN { f64::NAN } else { function(self.to_float(), other.to_float()) };
        let has_overflowed = float.is_infinite() && self.exact().and(other.exact()).is_some();
        if has_overflowed { fitting(None) } else { Self::of_float(float) }
    }
}

fn whole_power(mut base: Decimal, mut times: u128) -> Option<Decimal> {
    let mut power = Decimal::ONE;
    while times > 0 {
        if times % 2 == 1 {
            power = power.checked_mul(base)?;
        }
        times /= 2;
        if times > 0 {
            base = base.checked_mul(base)?;
        }
    }
    Some(power)
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Exact(number) => Cell::Decimal(*number).fmt(f),
            MinusInfinity => f.write_str("-Infinity"),
            Infinity => f.write_str("Infinity"),
            NaN => f.write_str("NaN"),
        }
    }
}

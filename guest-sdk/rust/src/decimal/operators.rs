//! Arithmetic and comparison, between decimals and with whole numbers.

use std::cmp::Ordering;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Rem, RemAssign, Sub, SubAssign};

use super::{Decimal, short_cuts};
use crate::abort;

#[cold]
#[track_caller]
fn impossible(left: Decimal, sign: char, right: Decimal) -> ! {
    let cause = if right.is_zero() { "division by zero" } else { "overflow" };
    abort::with_error(&format!("{cause}: {left} {sign} {right}"))
}

macro_rules! operator {
    ($sign:literal, $checked:ident, $Op:ident $op:ident, $OpAssign:ident $op_assign:ident) => {
        impl Decimal {
            #[doc = concat!("`", $sign, "`, with `None` where that would fail the item.")]
            #[inline]
            pub fn $checked(self, other: Self) -> Option<Self> {
                short_cuts::$checked(self.0, other.0).map(Self)
            }
        }

        impl $Op for Decimal {
            type Output = Self;

            #[inline]
            #[track_caller]
            fn $op(self, other: Self) -> Self {
                match self.$checked(other) {
                    Some(result) => result,
                    None => impossible(self, $sign, other),
                }
            }
        }

        operator!(@mixed $Op $op, Decimal, i64);
        operator!(@mixed $Op $op, i64, Decimal);

        impl<Other> $OpAssign<Other> for Decimal
        where
            Decimal: $Op<Other, Output = Decimal>,
        {
            #[inline]
            #[track_caller]
            fn $op_assign(&mut self, other: Other) {
                *self = $Op::$op(*self, other);
            }
        }
    };
    (@mixed $Op:ident $op:ident, $left:ty, $right:ty) => {
        impl $Op<$right> for $left {
            type Output = Decimal;

            #[inline]
            #[track_caller]
            fn $op(self, other: $right) -> Decimal {
                $Op::$op(Decimal::from(self), Decimal::from(other))
            }
        }
    };
}

operator!('+', checked_add, Add add, AddAssign add_assign);
operator!('-', checked_sub, Sub sub, SubAssign sub_assign);
operator!('*', checked_mul, Mul mul, MulAssign mul_assign);
operator!('/', checked_div, Div div, DivAssign div_assign);
operator!('%', checked_rem, Rem rem, RemAssign rem_assign);

impl Neg for Decimal {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl Sum for Decimal {
    fn sum<I: Iterator<Item = Self>>(numbers: I) -> Self {
        numbers.fold(Self::ZERO, |sum, number| sum + number)
    }
}

impl<'a> Sum<&'a Decimal> for Decimal {
    fn sum<I: Iterator<Item = &'a Self>>(numbers: I) -> Self {
        numbers.copied().sum()
    }
}

impl Ord for Decimal {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        short_cuts::compare(self.0, other.0)
    }
}

impl PartialOrd for Decimal {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq<i64> for Decimal {
    fn eq(&self, other: &i64) -> bool {
        *self == Self::from(*other)
    }
}

impl PartialEq<Decimal> for i64 {
    fn eq(&self, other: &Decimal) -> bool {
        other == self
    }
}

impl PartialOrd<i64> for Decimal {
    fn partial_cmp(&self, other: &i64) -> Option<Ordering> {
        Some(self.cmp(&Self::from(*other)))
    }
}

impl PartialOrd<Decimal> for i64 {
    fn partial_cmp(&self, other: &Decimal) -> Option<Ordering> {
        Some(Decimal::from(*self).cmp(other))
    }
}

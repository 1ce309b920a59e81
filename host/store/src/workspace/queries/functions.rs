//! What SQLite lacks: exact arithmetic, and letter case beyond ASCII. Its own sums overflow into floats.
//! `functions.sql` gives PostgreSQL the same, to the last place.

use pricewright_values::{Decimal, Value, decimals, functions};
use rusqlite::functions::{Aggregate, Context, FunctionFlags};
use rusqlite::types::ValueRef;
use rusqlite::{Connection, Error, Result};

use super::expressions::MOST_TEXT_BYTES;

/// Each takes 16 bytes.
const MOST_RANKED: usize = 20_000_000;

fn complaint(message: String) -> Error {
    Error::UserFunctionError(message.into())
}

pub(super) fn number(context: &Context<'_>, at: usize) -> Option<Decimal> {
    match context.get_raw(at) {
        ValueRef::Integer(whole) => Some(whole.into()),
        other => decimals::parse(other.as_str().ok()?),
    }
}

/// Without the sign that a zero can have.
fn text(number: Decimal) -> String {
    pricewright_values::Cell::Decimal(number).to_string()
}

fn plain_zero(number: Decimal) -> Decimal {
    if number.is_zero() { Decimal::ZERO } else { number }
}

/// Zeros at its end stay only as far as the dividend has more places than the divisor.
fn quotient(left: Decimal, right: Decimal) -> Option<Decimal> {
    let mut quotient = left.checked_div(right)?.normalize();
    quotient.rescale(quotient.scale().max(left.scale().saturating_sub(right.scale())));
    Some(plain_zero(quotient))
}

/// The greatest multiple of the width that is not above the number. A quotient could be rounded up to the next.
fn bucket_of(number: Decimal, width: Decimal) -> Option<Decimal> {
    let rest = number.checked_rem(width)?;
    let start = number.checked_sub(if rest < Decimal::ZERO { rest.checked_add(width)? } else { rest })?;
    Some(decimals::round(start, width.scale()))
}

pub(super) fn define(db: &Connection) -> Result<()> {
    let flags = FunctionFlags::SQLITE_UTF8 | FunctionFlags::SQLITE_DETERMINISTIC;
    type Operation = fn(Decimal, Decimal) -> Option<Decimal>;
    let operations: [(&str, char, Operation); 5] = [
        ("exact_add", '+', Decimal::checked_add),
        ("exact_subtract", '-', Decimal::checked_sub),
        ("exact_multiply", '*', |left, right| left.checked_mul(right).map(plain_zero)),
        ("exact_divide", '/', quotient),
        ("exact_bucket", '/', bucket_of),
    ];
    for (name, sign, operation) in operations {
        db.create_scalar_function(name, 2, flags, move |context| {
            let Some((left, right)) = number(context, 0).zip(number(context, 1)) else { return Ok(None) };
            let cause = if right.is_zero() { "division by zero" } else { "overflow" };
            operation(left, right)
                .map(|result| Some(text(result)))
                .ok_or_else(|| complaint(format!("{cause}: {left} {sign} {right}")))
        })?;
    }
    db.create_scalar_function("exact_round", 2, flags, |context| {
        let Some((number, places)) = number(context, 0).zip(context.get::<Option<i64>>(1)?) else { return Ok(None) };
        let places = u32::try_from(places)
            .ok()
            .filter(|&places| places <= 28)
            .ok_or_else(|| complaint("`round` takes 0 to 28 places".into()))?;
        Ok(Some(text(decimals::round(number, places))))
    })?;
    db.create_scalar_function(
        "exact_abs",
        1,
        flags,
        |context| Ok(number(context, 0).map(|number| text(number.abs()))),
    )?;
    db.create_scalar_function("exact_whole", 1, flags, |context| {
        let whole = |number| {
            decimals::whole(number)
                .ok_or_else(|| complaint(format!("overflow: {number} is too large for a whole number")))
        };
        number(context, 0).map(whole).transpose()
    })?;
    for (name, change) in
        [("unicode_lower", str::to_lowercase as fn(&str) -> String), ("unicode_upper", str::to_uppercase)]
    {
        db.create_scalar_function(name, 1, flags, move |context| Ok(context.get_raw(0).as_str().ok().map(change)))?;
    }
    db.create_scalar_function("bounded_concat", -1, flags, |context| {
        let mut joined = String::new();
        for at in 0..context.len() {
            joined += context.get_raw(at).as_str().unwrap_or_default();
            if joined.len() > MOST_TEXT_BYTES {
                return Err(complaint("`concat` gives a text of more than 64 KiB".into()));
            }
        }
        Ok(joined)
    })?;
    db.create_scalar_function("period_name", 2, flags, |context| {
        let Ok(day) = context.get_raw(0).as_str() else { return Ok(None) };
        let unit = context.get_raw(1).as_str().unwrap_or_default();
        let (weeks, unit) = unit.strip_prefix("iso-").map_or(("sunday", unit), |unit| ("iso", unit));
        let period = functions::apply("period-of", &[weeks, day, unit].map(|text| Value::Text(text.into())));
        Ok(period.map_err(|error| complaint(format!("{error:#}")))?.first().map(|name| name.cell().to_string()))
    })?;
    db.create_aggregate_function("exact_percentile", 2, flags, Percentile)?;
    db.create_aggregate_function("subtotals", -1, flags, super::subtotals::Subtotals)?;
    db.create_aggregate_function("exact_sum", 1, flags, Sum)
}

/// Between the two nearest values, as a spreadsheet's PERCENTILE.INC.
struct Percentile;

impl Aggregate<(Vec<Decimal>, Decimal), Option<String>> for Percentile {
    fn init(&self, context: &mut Context<'_>) -> Result<(Vec<Decimal>, Decimal)> {
        Ok((Vec::new(), number(context, 1).unwrap_or_default()))
    }

    fn step(&self, context: &mut Context<'_>, (numbers, _): &mut (Vec<Decimal>, Decimal)) -> Result<()> {
        numbers.extend(number(context, 0));
        match numbers.len() <= MOST_RANKED {
            true => Ok(()),
            false => Err(complaint("a percentile is of 20,000,000 values at most; filter or group them".into())),
        }
    }

    fn finalize(&self, _: &mut Context<'_>, all: Option<(Vec<Decimal>, Decimal)>) -> Result<Option<String>> {
        let Some((mut numbers, share)) = all.filter(|(numbers, _)| !numbers.is_empty()) else { return Ok(None) };
        let rank = share * Decimal::from(numbers.len() - 1);
        let at = decimals::whole(rank.floor()).map_or(0, |at| at as usize).min(numbers.len() - 1);
        // With their places as the tie-break, 1.5 and 1.50 give the same in any order of the rows.
        let order =
            |left: &Decimal, right: &Decimal| decimals::compare(*left, *right).then(left.scale().cmp(&right.scale()));
        let (_, &mut lower, above) = numbers.select_nth_unstable_by(at, order);
        let Some(upper) = above.iter().copied().min_by(order).filter(|_| !rank.fract().is_zero()) else {
            return Ok(Some(text(lower)));
        };
        let between =
            upper.checked_sub(lower).and_then(|gap| lower.checked_add(gap.checked_mul(rank.fract().normalize())?));
        between.map(|own| Some(text(own))).ok_or_else(|| complaint("overflow in a percentile".into()))
    }
}

/// Rounded once, if at all, so that the order of the rows changes nothing.
struct Sum;

/// The units of the numbers with 0, 1, … places.
type Units = [Option<i128>; 29];

fn overflow() -> Error {
    complaint("overflow in a sum".into())
}

fn total(all: &Units, places: usize) -> Option<Decimal> {
    let (power, mut whole, mut fraction) = (|exponent: usize| 10i128.pow(exponent as u32), 0i128, 0);
    for (own, units) in all.iter().enumerate().filter_map(|(own, units)| Some((own, (*units)?))) {
        whole = whole.checked_add(units.div_euclid(power(own)))?;
        fraction += units.rem_euclid(power(own)) * power(places - own);
    }
    (0..=places).rev().find_map(|kept| {
        let step = power(places - kept);
        let units = whole.checked_mul(power(kept))?.checked_add(fraction / step)?;
        let rounds_up = 2 * (fraction % step) + units.rem_euclid(2) > step;
        Decimal::try_from_i128_with_scale(units.checked_add(rounds_up.into())?, kept as u32).ok()
    })
}

impl Aggregate<Units, Option<String>> for Sum {
    fn init(&self, _: &mut Context<'_>) -> Result<Units> {
        Ok([None; _])
    }

    fn step(&self, context: &mut Context<'_>, all: &mut Units) -> Result<()> {
        if let Some(number) = number(context, 0) {
            let units = all[number.scale() as usize].get_or_insert(0);
            *units = units.checked_add(number.mantissa()).ok_or_else(overflow)?;
        }
        Ok(())
    }

    fn finalize(&self, _: &mut Context<'_>, all: Option<Units>) -> Result<Option<String>> {
        let sum = all.and_then(|all| Some(total(&all, all.iter().rposition(Option::is_some)?)));
        sum.map(|sum| sum.map(text).ok_or_else(overflow)).transpose()
    }
}

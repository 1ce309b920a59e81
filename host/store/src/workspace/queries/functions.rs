//! What SQLite lacks: exact arithmetic, and letter case beyond ASCII. Its own sums overflow into floats.

use pricewright_values::{Decimal, decimals};
use rusqlite::functions::{Aggregate, Context, FunctionFlags};
use rusqlite::types::ValueRef;
use rusqlite::{Connection, Error, Result};

use super::expressions::MOST_TEXT_BYTES;

fn complaint(message: String) -> Error {
    Error::UserFunctionError(message.into())
}

fn number(context: &Context<'_>, at: usize) -> Option<Decimal> {
    match context.get_raw(at) {
        ValueRef::Integer(whole) => Some(whole.into()),
        other => decimals::parse(other.as_str().ok()?),
    }
}

/// Without the sign that a zero can have.
fn text(number: Decimal) -> String {
    pricewright_values::Cell::Decimal(number).to_string()
}

pub(super) fn define(db: &Connection) -> Result<()> {
    let flags = FunctionFlags::SQLITE_UTF8 | FunctionFlags::SQLITE_DETERMINISTIC;
    type Operation = fn(Decimal, Decimal) -> Option<Decimal>;
    let operations: [(&str, char, Operation); 4] = [
        ("exact_add", '+', Decimal::checked_add),
        ("exact_subtract", '-', Decimal::checked_sub),
        ("exact_multiply", '*', Decimal::checked_mul),
        ("exact_divide", '/', Decimal::checked_div),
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
    db.create_aggregate_function("exact_sum", 1, flags, Sum)
}

struct Sum;

impl Aggregate<Option<Decimal>, Option<String>> for Sum {
    fn init(&self, _: &mut Context<'_>) -> Result<Option<Decimal>> {
        Ok(None)
    }

    fn step(&self, context: &mut Context<'_>, sum: &mut Option<Decimal>) -> Result<()> {
        if let Some(number) = number(context, 0) {
            *sum =
                Some(sum.unwrap_or_default().checked_add(number).ok_or_else(|| complaint("overflow in a sum".into()))?);
        }
        Ok(())
    }

    fn finalize(&self, _: &mut Context<'_>, sum: Option<Option<Decimal>>) -> Result<Option<String>> {
        Ok(sum.flatten().map(text))
    }
}

//! Calculations that every guest language needs and none should have to write. `wit/functions.wit` lists them.

mod allocation;
mod moments;
mod number_format;
mod periods;
mod rounding;
mod units;

use anyhow::{Context, Result, bail, ensure};

pub use self::moments::time_zone;
pub use self::number_format::check_locale;
use self::periods::{Calendar, Period, Unit};
use crate::{Date, DateTime, Decimal, Kind, Value, wording};

struct Arguments<'a>(std::slice::Iter<'a, Value>);

macro_rules! take {
    ($($name:ident $case:ident $type:ty;)*) => {$(
        fn $name(&mut self) -> Result<$type> {
            match self.0.next().context("an argument is lacking")?.converted(Kind::$case)? {
                Value::$case(value) => Ok(value),
                _ => bail!("an argument has no value"),
            }
        }
    )*};
}

impl Arguments<'_> {
    take! { integer Integer i64; decimal Decimal Decimal; text Text Box<str>; date Date Date; moment DateTime DateTime; }

    fn calendar(&mut self) -> Result<Calendar> {
        Calendar::named(&self.text()?)
    }

    fn unit(&mut self) -> Result<Unit> {
        Unit::named(&self.text()?)
    }
}

fn described(periods: impl IntoIterator<Item = Period>) -> Vec<Value> {
    let parts = |period: Period| {
        [
            Value::Text(period.name.into()),
            Value::Text(period.unit.name().into()),
            Value::Date(period.start),
            Value::Date(period.end),
        ]
    };
    periods.into_iter().flat_map(parts).collect()
}

pub fn apply(name: &str, arguments: &[Value]) -> Result<Vec<Value>> {
    let mut given = Arguments(arguments.iter());
    let results = match name {
        "period" => described([given.calendar()?.parse(&given.text()?)?]),
        "period-of" => described([given.calendar()?.period_of(given.date()?, given.unit()?)?]),
        "periods" => described(given.calendar()?.periods(given.date()?, given.date()?, given.unit()?)?),
        "period-add" => described([given.calendar()?.add(&given.text()?, given.integer()?, given.unit()?)?]),
        "parse-date" => vec![moments::parse_date(&given.text()?, &given.text()?)?.map_or(Value::Missing, Value::Date)],
        "parse-date-time" => {
            vec![moments::parse_date_time(&given.text()?, &given.text()?)?.map_or(Value::Missing, Value::DateTime)]
        }
        "in-zone" => vec![Value::DateTime(moments::in_zone(given.moment()?, &given.text()?, &given.text()?)?)],
        "format-number" => {
            vec![Value::Text(number_format::format(given.decimal()?, &given.text()?, &given.text()?)?.into())]
        }
        "convert-unit" => vec![Value::Decimal(units::convert(given.decimal()?, &given.text()?, &given.text()?)?)],
        "round" => vec![Value::Decimal(rounding::to_places(
            given.decimal()?,
            given.integer()?,
            rounding::mode(&given.text()?)?,
        )?)],
        "round-to-step" => vec![Value::Decimal(rounding::to_step(
            given.decimal()?,
            given.decimal()?,
            rounding::mode(&given.text()?)?,
        )?)],
        "with-ending" => vec![Value::Decimal(rounding::with_ending(
            given.decimal()?,
            given.decimal()?,
            rounding::mode(&given.text()?)?,
        )?)],
        "allocate" => {
            let (amount, places) = (given.decimal()?, given.integer()?);
            let weights = (0..given.0.len()).map(|_| given.decimal()).collect::<Result<Vec<_>>>()?;
            allocation::allocate(amount, places, &weights)?.into_iter().map(Value::Decimal).collect()
        }
        _ => bail!("there is no function {}", wording::quoted(name)),
    };
    ensure!(given.0.len() == 0, "`{name}` has too many arguments");
    Ok(results)
}

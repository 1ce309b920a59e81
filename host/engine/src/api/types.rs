//! `wit/types.wit`: converts values, and checks those that come from a guest.

use pricewright_sandbox::Fault;
use pricewright_values::{Cell, Cells, Column, Date, DateTime, Decimal, Value, dates};

use super::Host;
use super::wit::types as wit;
use crate::Limit;

#[inline]
pub(super) fn accept(host: &mut Host, value: wit::Value) -> Result<Value, Fault> {
    let checked = match value {
        wit::Value::Missing => Ok(Value::Missing),
        wit::Value::Boolean(flag) => Ok(Value::Boolean(flag)),
        wit::Value::Integer(number) => Ok(Value::Integer(number)),
        wit::Value::Decimal(number) => accept_decimal(number).map(Value::Decimal),
        wit::Value::Text(text) if text.len() > host.limits.size(Limit::ValueSize) => {
            return Err(host.exceed("a value is too large", Limit::ValueSize));
        }
        wit::Value::Text(text) => Ok(Value::Text(text.into_boxed_str())),
        wit::Value::Date(date) => accept_date(date).map(Value::Date),
        wit::Value::DateTime(moment) => accept_date_time(moment).map(Value::DateTime),
        wit::Value::Document(_) => Err("a document, which no element or key can hold".to_owned()),
    };
    checked.map_err(|what| host.breach(&format!("it sent {what}")))
}

pub(super) fn accept_all(host: &mut Host, values: Vec<wit::Value>) -> Result<Vec<Value>, Fault> {
    values.into_iter().map(|value| accept(host, value)).collect()
}

/// Roughly the memory that they take.
pub(super) fn bytes_of(values: &[Value]) -> usize {
    size_of_val(values)
        + values.iter().map(|value| if let Value::Text(text) = value { text.len() } else { 0 }).sum::<usize>()
}

#[inline(always)]
pub(super) fn checked_decimal(wit::Decimal { low, high, scale }: wit::Decimal) -> Option<Decimal> {
    let size = (i128::from(high) << 64 | i128::from(low)).unsigned_abs();
    let words = [size as u32, (size >> 32) as u32, (size >> 64) as u32];
    (size >> 96 == 0 && scale <= 28).then(|| Decimal::from_parts(words[0], words[1], words[2], high < 0, scale.into()))
}

fn accept_decimal(number: wit::Decimal) -> Result<Decimal, String> {
    checked_decimal(number).ok_or_else(|| match number.scale {
        0..=28 => "a decimal of more than 96 bits".to_owned(),
        scale => format!("a decimal with a scale of {scale}, where the most is 28"),
    })
}

fn accept_date(wit::Date { year, month, day }: wit::Date) -> Result<Date, String> {
    let date = dates::from_parts(year.into(), month.into(), day.into());
    date.ok_or_else(|| format!("the date {year:04}-{month:02}-{day:02}, which is no day of the years 1 to 9999"))
}

fn accept_date_time(wit::DateTime { date, micros }: wit::DateTime) -> Result<DateTime, String> {
    dates::at_micros(accept_date(date)?, micros)
        .ok_or_else(|| format!("a time of {micros} microseconds, which is a day or more"))
}

pub(super) fn value(cell: Cell<'_>) -> wit::Value {
    match cell {
        Cell::Missing => wit::Value::Missing,
        Cell::Boolean(flag) => wit::Value::Boolean(flag),
        Cell::Integer(number) => wit::Value::Integer(number),
        Cell::Decimal(number) => wit::Value::Decimal(decimal(number)),
        Cell::Text(text) => wit::Value::Text(text.to_owned()),
        Cell::Date(day) => wit::Value::Date(date(day)),
        Cell::DateTime(moment) => wit::Value::DateTime(date_time(moment)),
    }
}

pub(super) fn column(column: Column) -> wit::Column {
    let (cells, missing) = column.into_parts();
    let cells = match cells {
        Cells::Booleans(flags) => wit::Cells::Booleans(flags),
        Cells::Integers(numbers) => wit::Cells::Integers(numbers),
        Cells::Decimals(numbers) => wit::Cells::Decimals(numbers.into_iter().map(decimal).collect()),
        Cells::Dates(days) => wit::Cells::Dates(days.into_iter().map(date).collect()),
        Cells::DateTimes(moments) => wit::Cells::DateTimes(moments.into_iter().map(date_time).collect()),
        Cells::Texts(texts) => {
            let (joined, ends) = texts.into_parts();
            wit::Cells::Texts(wit::Texts { joined: joined.into_bytes(), ends })
        }
    };
    wit::Column { cells, missing }
}

#[inline]
pub(super) fn decimal(number: Decimal) -> wit::Decimal {
    let units = number.mantissa();
    wit::Decimal { low: units as u64, high: (units >> 64) as i64, scale: number.scale() as u8 }
}

pub(super) fn date(date: Date) -> wit::Date {
    wit::Date { year: date.year() as u16, month: date.month() as u8, day: date.day() as u8 }
}

pub(super) fn date_time(moment: DateTime) -> wit::DateTime {
    wit::DateTime { date: date(moment.date()), micros: dates::micros_of_day(moment) }
}

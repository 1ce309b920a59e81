//! Rounding, tiers, dates and alerts. What the SDKs have too comes from the functions that they share.

use pricewright_values::{Decimal, decimals};

use super::{Call, functions};
use crate::error::refuse;
use crate::number::Number;
use crate::operators::{later, order};
use crate::types::{ANY, DATE, NULL, NUMBER, TEXT, Type};
use crate::{ErrorKind, Level, Result, Value};

const DEFAULT_ROUNDING: &str = "half-away-from-zero";

functions! {
    "round" "number, number?, text?" |_| NUMBER => round;
    "roundToStep" "number, number, text?" |_| NUMBER => |call| rounded(call, "round-to-step");
    "withEnding" "number, number, text?" |_| NUMBER => |call| rounded(call, "with-ending");
    "tier" "list, number" |_| ANY => tier;
    "allocate" "number, list, number?" |_| NUMBER.listed() => allocate;
    "convertUnit" "number, text, text" |_| NUMBER => |call| Ok(shared(call, "convert-unit", call.arguments)?.remove(0));
    "formatNumber" "number, text, text?" |_| TEXT => format_number;
    "targetDate" "" |_| DATE => |call| call.evaluation.host.target_date().map(Value::Date);
    "year" "date" |_| NUMBER => |call| Ok(Decimal::from(call.day(0)?.year()).into());
    "month" "date" |_| NUMBER => |call| Ok(Decimal::from(call.day(0)?.month()).into());
    "day" "date" |_| NUMBER => |call| Ok(Decimal::from(call.day(0)?.day()).into());
    "addMonths" "date, number" |_| DATE => |call| later(call.day(0)?, jiff::Span::new().try_months(call.whole(1)?));
    "period" "date, text" |_| TEXT => period;
    "note" "text, any?" second => |call| alert(call, Level::Note);
    "warning" "text, any?" second => |call| alert(call, Level::Warning);
    "yellowAlert" "text, any?" second => |call| alert(call, Level::Yellow);
    "redAlert" "text, any?" second => |call| alert(call, Level::Red);
    "criticalAlert" "text, any?" second => |call| alert(call, Level::Critical);
    "postMessageAndReturnValue" "any, text" |given| given[0] => |call| {
        let message = call.text(1)?;
        call.evaluation.host.alert(Level::Note, message).map(|()| call.arguments[0].clone())
    };
    "trace" "text, any?" second => trace;
    "fail" "text" |_| NULL => fail;
}

fn second(given: &[Type]) -> Type {
    given.get(1).copied().unwrap_or(NULL)
}

pub(super) fn shared(call: &mut Call<'_, '_>, name: &str, arguments: &[Value]) -> Result<Vec<Value>> {
    call.evaluation.spend(20 + arguments.iter().map(|argument| argument.bytes() / 4).sum::<usize>())?;
    let arguments = arguments.iter().map(|argument| {
        if *argument == Value::Null { Err(argument.is_not("a value")) } else { Ok(argument.cell()?.to_value()) }
    });
    let arguments = arguments.collect::<Result<Vec<_>>>()?;
    let results = pricewright_values::functions::apply(name, &arguments);
    let results = results.map_err(|error| format!("{error:#}")).map_err(|message| {
        if message.starts_with("overflow") { ErrorKind::Overflow } else { ErrorKind::BadArgument }.error(message)
    })?;
    results.iter().map(|result| call.evaluation.made(result.cell().into())).collect()
}

fn round(call: &mut Call<'_, '_>) -> Result<Value> {
    match call.arguments {
        [Value::Number(Number::Exact(number))] => Ok(decimals::round(*number, 2).into()),
        [Value::Number(Number::Exact(number)), Value::Number(places)] if let Some(places @ 0..=28) = places.whole() => {
            Ok(decimals::round(*number, places as u32).into())
        }
        [_, places @ Value::Number(Number::Exact(number)), ..] if !number.is_integer() => {
            refuse!(BadArgument, "{places} is no number of places; for steps, use roundToStep")
        }
        _ => rounded(call, "round"),
    }
}

fn rounded(call: &mut Call<'_, '_>, name: &str) -> Result<Value> {
    let (number, measure) = (call.number(0)?, if call.has(1) { call.number(1)? } else { Number::ZERO });
    let mode = if call.has(2) { call.text(2)? } else { DEFAULT_ROUNDING };
    match (number, measure) {
        (Number::Exact(_), Number::Exact(_)) => {
            Ok(shared(call, name, &[Value::Number(number), Value::Number(measure), mode.into()])?.remove(0))
        }
        (_, Number::Exact(_)) => Ok(Value::Number(number)),
        _ => Ok(Value::Number(Number::NaN)),
    }
}

fn tier(call: &mut Call<'_, '_>) -> Result<Value> {
    let (amount, from) = (&call.arguments[1], Value::from("from"));
    let mut starts = Vec::new();
    amount.cell()?;
    for tier in call.entries(0)? {
        let start = call.evaluation.field(tier, &from)?;
        if order(&start, amount)?.is_le() {
            starts.push((start.number()?, tier));
        }
    }
    let highest = starts.iter().map(|(start, _)| *start).max();
    starts.retain(|(start, _)| Some(*start) == highest);
    match starts[..] {
        [(_, only)] => call.evaluation.field(only, &"value".into()),
        [] => refuse!(BadArgument, "no tier holds for {amount}"),
        [(start, _), ..] => refuse!(BadArgument, "two tiers start at {start}"),
    }
}

fn allocate(call: &mut Call<'_, '_>) -> Result<Value> {
    let places = call.arguments.get(2).cloned().unwrap_or(Decimal::TWO.into());
    let arguments = [&[call.arguments[0].clone(), places], call.entries(1)?].concat();
    arguments.iter().try_for_each(|argument| argument.number().map(drop))?;
    shared(call, "allocate", &arguments).and_then(|shares| call.evaluation.list(shares))
}

fn format_number(call: &mut Call<'_, '_>) -> Result<Value> {
    let [own_locale, _] = call.evaluation.host.customs()?;
    let arguments = [
        Value::Number(call.arguments[0].number()?),
        call.text(1)?.into(),
        if call.has(2) { call.text(2)? } else { &own_locale }.into(),
    ];
    Ok(shared(call, "format-number", &arguments)?.remove(0))
}

fn period(call: &mut Call<'_, '_>) -> Result<Value> {
    let [_, weeks] = call.evaluation.host.customs()?;
    let arguments = [weeks.as_str().into(), Value::Date(call.day(0)?), call.text(1)?.into()];
    Ok(shared(call, "period-of", &arguments)?.remove(0))
}

fn alert(call: &mut Call<'_, '_>, level: Level) -> Result<Value> {
    let message = call.text(0)?;
    call.evaluation.host.alert(level, message)?;
    Ok(call.arguments.get(1).cloned().unwrap_or_default())
}

fn trace(call: &mut Call<'_, '_>) -> Result<Value> {
    let (message, value) = (call.text(0)?, call.arguments.get(1));
    call.evaluation
        .host
        .trace(&|| value.map_or_else(|| message.to_owned(), |value| format!("{message}: {}", value.described())))?;
    Ok(value.cloned().unwrap_or_default())
}

fn fail(call: &mut Call<'_, '_>) -> Result<Value> {
    let message = call.text(0)?;
    refuse!(Failed, "{}", &message[..message.floor_char_boundary(64 << 10)])
}

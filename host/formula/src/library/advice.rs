//! Design advice: what in a part makes it dear, in words.

use indexmap::IndexMap;
use pricewright_values::{decimals, names, wording};

use super::nodes::act;
use super::{Call, functions};
use crate::error::refuse;
use crate::number::Number;
use crate::operation::{Deed, MESSAGES};
use crate::types::{MAP, NULL};
use crate::{Result, Value};

const GIVEN: [&str; 11] = [
    "attributeId",
    "messageId",
    "secondaryGcd",
    "current",
    "suggested",
    "suggestedMin",
    "suggestedMax",
    "unitType",
    "decimalPlaces",
    "category",
    "priority",
];
const CUSTOM: &str = "custom.";
const KEY_PREFIX: &str = "DtcMessages.";
const UNITS: [(&str, &str); 7] = [
    ("Length", "mm"),
    ("Angle", "º"),
    ("Area", "mm²"),
    ("Volume", "mm³"),
    ("Mass", "kg"),
    ("Time", "s"),
    ("Force", "kN"),
];
const MOST_FIELDS: usize = 100;
const MOST_TEXT_BYTES: usize = 16 << 10;

functions! {
    "dtcMessage" "any?..." |_| MAP => |call| call.spend_on_all().and_then(|()| message(call));
    "advise" "any..." |_| NULL => advise;
}

/// Null ones are left out.
struct Fields(IndexMap<String, Value>);

fn given_fields(arguments: &[Value]) -> Result<Fields> {
    let parts: Vec<&Value> = match arguments {
        [map @ Value::Map(_)] => map.pairs().flat_map(|(name, value)| [name, value]).collect(),
        [list @ Value::List(_)] => list.spread().iter().collect(),
        all => all.iter().collect(),
    };
    if parts.len() % 2 == 1 || parts.len() > 2 * MOST_FIELDS {
        refuse!(Signature, "advice is up to {MOST_FIELDS} names, each followed by its value; or a map of them");
    }
    let mut fields = IndexMap::new();
    for pair in parts.chunks(2) {
        let name = pair[0].spelled();
        if !(GIVEN.contains(&&*name) || name.starts_with(CUSTOM)) {
            let hint = names::hint(&wording::shortened(&name), &GIVEN);
            refuse!(
                BadArgument,
                "advice has no field {}; one of your own starts with {CUSTOM} {hint}",
                wording::quoted(&name)
            );
        }
        // A feature stands for its name.
        let value = pair[1].field("name").unwrap_or(pair[1]);
        value.to_json()?;
        if fields.insert(name.clone(), value.clone()).is_some() {
            refuse!(BadArgument, "the advice has {name} twice");
        }
    }
    fields.retain(|_, value| *value != Value::Null);
    Ok(Fields(fields))
}

impl Fields {
    /// None for at most three, without trailing zeros.
    fn places(&self) -> Result<Option<u32>> {
        match self.0.get("decimalPlaces").map(Value::number).transpose()?.map(Number::whole) {
            None | Some(Some(-1)) => Ok(None),
            Some(Some(places @ 0..=28)) => Ok(Some(places as u32)),
            _ => refuse!(BadArgument, "decimalPlaces is from 0 to 28, or -1"),
        }
    }

    fn shown(&self, value: &Value) -> Result<String> {
        Ok(match (value, self.places()?) {
            (Value::Number(Number::Exact(number)), None) => decimals::round(*number, 3).normalize().to_string(),
            (Value::Number(Number::Exact(number)), Some(places)) => {
                let digits = decimals::round(*number, places).normalize().to_string();
                let (whole, part) = digits.split_once('.').unwrap_or((&digits, ""));
                if places == 0 { digits } else { format!("{whole}.{part:0<0$}", places as usize) }
            }
            (Value::List(_), _) => {
                value.spread().iter().map(|own| self.shown(own)).collect::<Result<Vec<_>>>()?.join(", ")
            }
            (other, _) => other.field("name").unwrap_or(other).spelled(),
        })
    }

    fn amount(&self, name: &str) -> Result<Option<String>> {
        self.0.get(name).map(|value| self.shown(value)).transpose()
    }

    fn unit(&self) -> Result<String> {
        let Some(kind) = self.0.get("unitType").map(Value::spelled) else { return Ok(String::new()) };
        match UNITS.iter().find(|(own, _)| names::same(own, &kind)) {
            Some((_, unit)) => Ok(format!(" {unit}")),
            None => refuse!(BadArgument, "unitType is one of {}", UNITS.map(|(kind, _)| kind).join(", ")),
        }
    }

    fn suggestion(&self) -> Result<Option<String>> {
        Ok(match (self.amount("suggested")?, self.amount("suggestedMin")?, self.amount("suggestedMax")?) {
            (Some(only), ..) => Some(only),
            (None, Some(least), Some(most)) => Some(format!("{least} – {most}")),
            (None, least, most) => least.map(|least| format!(">= {least}")).or(most.map(|most| format!("<= {most}"))),
        })
    }

    fn put(&mut self, name: &str, text: Option<String>) {
        self.0.extend(text.map(|text| (name.to_owned(), text.as_str().into())));
    }

    /// What a placeholder brings in is not searched for further ones.
    fn filled(&self, call: &mut Call<'_, '_>, mut rest: &str) -> Result<String> {
        let mut text = String::new();
        while let Some((before, (name, after))) =
            rest.split_once("${").and_then(|(before, more)| Some((before, more.split_once('}')?)))
        {
            let value = self.amount(name)?;
            if value.is_none() {
                call.warn(|| format!("has no value for ${{{}}}", wording::shortened(name)))?;
            }
            text += &format!("{before}{}", value.unwrap_or_else(|| format!("${{{name}}}")));
            if text.len() > MOST_TEXT_BYTES {
                refuse!(Limit, "the text of advice has at most 16 KiB");
            }
            call.evaluation.spend(20)?;
            rest = after;
        }
        Ok(text + rest)
    }
}

fn message(call: &mut Call<'_, '_>) -> Result<Value> {
    let (mut fields, mut texts) = (given_fields(call.arguments)?, Value::Null);
    if call.evaluation.host.has_operation() {
        for (field, name) in [("gcd", "gcd"), ("process", "op"), ("vpe", "plant")] {
            let owner = call.evaluation.host.scoped(name)?;
            fields.put(field, owner.field("displayName").or(owner.field("name")).map(Value::spelled));
        }
        texts = call.evaluation.host.scoped(MESSAGES)?;
    }
    let unit = fields.unit()?;
    fields.put("currentText", fields.amount("current")?.map(|text| text + &unit));
    fields.put("suggestedText", fields.suggestion()?.map(|text| text + &unit));
    for (given, made) in [("attributeId", "attributeText"), ("messageId", "messageText")] {
        let Some(key) = fields.0.get(given).map(Value::spelled) else { continue };
        let text = texts.field(&format!("{KEY_PREFIX}{key}")).or(texts.field(&key)).map_or(key, Value::spelled);
        call.evaluation.spend(text.len() / 16)?;
        fields.put(made, Some(fields.filled(call, &text)?));
    }
    call.evaluation.made(Value::record(fields.0.iter().map(|(name, value)| (name.as_str(), value.clone())))?)
}

fn advise(call: &mut Call<'_, '_>) -> Result<Value> {
    call.spend_on_all()?;
    let advice = match call.arguments {
        [made] if made.field("process").is_some() => made.clone(),
        _ => message(call)?,
    };
    advice.to_json()?;
    act(call, Deed::Advise(advice))
}

//! Fields of maps, and elements of lists.

use pricewright_values::{names, wording};

use super::Evaluation;
use crate::error::refuse;
use crate::{Result, Value};

impl Evaluation<'_> {
    /// Of a list, that field of each element. Of null, null.
    pub fn field(&mut self, owner: &Value, name: &Value) -> Result<Value> {
        let Some(entries) = owner.entries() else { return self.entry(owner, name) };
        let fields = entries.iter().map(|entry| self.field(entry, name)).collect::<Result<_>>()?;
        self.list(fields)
    }

    #[inline(never)]
    pub fn scoped(&mut self, name: &str, fields: &[Value]) -> Result<Value> {
        let (whole, name) = (self.host.scoped(name)?, if name == crate::operation::NODE { "op" } else { name });
        let value = fields.iter().try_fold(whole, |owner, field| self.field(&owner, field))?;
        self.host.trace(&|| {
            let path: String = fields.iter().map(|field| format!(".{}", field.spelled())).collect();
            match value.entries() {
                Some(entries) => format!("{name}{path} has {}", wording::count(entries.len(), "element")),
                None if value.is_collection() => {
                    format!("{name}{path} is {}", value.field("name").unwrap_or(&value).described())
                }
                None => format!("{name}{path} = {value}"),
            }
        })?;
        Ok(value)
    }

    pub fn index(&mut self, owner: &Value, index: &Value) -> Result<Value> {
        let Some(entries) = owner.entries() else { return self.entry(owner, index) };
        let position = index.number()?.whole().and_then(|position| usize::try_from(position).ok());
        match position.and_then(|position| entries.get(position)) {
            Some(entry) => Ok(entry.clone()),
            None => refuse!(BadArgument, "there is no position {index} in a list of {}; the first is 0", entries.len()),
        }
    }

    fn entry(&mut self, owner: &Value, key: &Value) -> Result<Value> {
        const MOST_KEYS_IN_HINT: usize = 100;
        self.spend(1)?;
        self.walk(key)?;
        match (owner, owner.get(key.single()?)) {
            (_, Some(value)) => Ok(value.clone()),
            (Value::Null, _) => Ok(Value::Null),
            (Value::Map(map), _) => {
                let short = |key: &Value| {
                    if let Value::Text(text) = key { wording::shortened(text).into_owned() } else { key.spelled() }
                };
                let known: Vec<String> = map.entries.keys().take(MOST_KEYS_IN_HINT).map(short).collect();
                self.spend(150 * known.len())?;
                refuse!(
                    UnknownName,
                    "there is no field {}. {}",
                    wording::quoted(&short(key)),
                    names::hint(&short(key), &known)
                )
            }
            _ => Err(owner.is_not("a map")),
        }
    }
}

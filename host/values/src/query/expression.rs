//! What a query computes for a row. In JSON, a call is a list that starts with the function's name.

use anyhow::{Context, Result, bail, ensure};
use serde::Deserialize;
use serde_json::Value as Json;

use super::criteria;
use crate::{Kind, Value, names, wording};

const MOST_DEPTH: usize = 32;
const MANY: usize = 500;

#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "Json")]
pub enum Expression {
    Column(String),
    Constant(Value),
    Call(Function, Vec<Expression>),
}

macro_rules! functions {
    ($($function:ident $name:literal $least:literal $most:expr;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Function { $($function),* }

        /// With the least and the most arguments.
        const FUNCTIONS: &[(Function, &str, usize, usize)] = &[$((Function::$function, $name, $least, $most)),*];
    };
}

functions! {
    Equal "=" 2 2; NotEqual "!=" 2 2; Less "<" 2 2; AtMost "<=" 2 2; Greater ">" 2 2; AtLeast ">=" 2 2;
    In "in" 1 100_001; Like "like" 2 2; IsMissing "is-missing" 1 1;
    And "and" 0 MANY; Or "or" 0 MANY; Not "not" 1 1;
    Add "+" 2 2; Subtract "-" 2 2; Multiply "*" 2 2; Divide "/" 2 2; Round "round" 2 2; Abs "abs" 1 1;
    Lower "lower" 1 1; Upper "upper" 1 1; Concat "concat" 1 100; Year "year" 1 1; Month "month" 1 1;
    Day "day" 1 1; Period "period" 2 2; Bucket "bucket" 2 2;
    If "if" 3 3; Coalesce "coalesce" 2 100;
    Count "count" 0 1; CountDistinct "count-distinct" 1 1; Sum "sum" 1 1; Average "average" 1 1; Min "min" 1 1; Max "max" 1 1;
    Percentile "percentile" 2 2; Measure "measure" 1 1; PerUnit "per-unit" 1 1; Percent "percent" 1 1;
}

impl Function {
    pub fn name(self) -> &'static str {
        FUNCTIONS[self as usize].1
    }

    pub fn is_aggregate(self) -> bool {
        self as usize >= Function::Count as usize
    }

    pub fn of(self, arguments: impl IntoIterator<Item = Expression>) -> Expression {
        Expression::Call(self, arguments.into_iter().collect())
    }

    pub fn check_count(self, given: usize) -> Result<()> {
        let (_, name, least, most) = FUNCTIONS[self as usize];
        let wanted = if least == most { least.to_string() } else { format!("{least} to {most}") };
        ensure!(
            (least..=most).contains(&given),
            "`{name}` has {}, and takes {wanted}",
            wording::count(given, "argument")
        );
        Ok(())
    }
}

impl Expression {
    pub(super) fn from_json(json: &Json, depth: usize) -> Result<Self> {
        ensure!(depth <= MOST_DEPTH, "an expression is nested more than {MOST_DEPTH} deep");
        let (name, arguments) = match json {
            Json::Object(object) => return criteria::read(object, depth),
            Json::Array(parts) => match parts.split_first() {
                Some((Json::String(name), arguments)) => (name.as_str(), arguments),
                _ => bail!("a list in an expression starts with a function's name, as in [\"column\", \"price\"]"),
            },
            single => return Value::from_json(single).map(Self::Constant),
        };
        match (name, arguments) {
            ("column", [Json::String(column)]) => Ok(Self::Column(column.clone())),
            ("date", [text]) => Value::from_json(text)?.converted(Kind::Date).map(Self::Constant),
            ("date-time", [text]) => Value::from_json(text)?.converted(Kind::DateTime).map(Self::Constant),
            ("column" | "date" | "date-time", _) => bail!("`{name}` takes one text"),
            _ => {
                let known = || FUNCTIONS.iter().map(|about| about.1).collect::<Vec<_>>();
                let (function, ..) = FUNCTIONS.iter().find(|about| about.1 == name).with_context(|| {
                    format!("there is no function {}. {}", wording::quoted(name), names::hint(name, &known()))
                })?;
                function.check_count(arguments.len())?;
                let arguments = arguments.iter().map(|argument| Self::from_json(argument, depth + 1));
                Ok(Self::Call(*function, arguments.collect::<Result<_>>()?))
            }
        }
    }

    pub fn to_json(&self) -> Json {
        match self {
            Self::Column(name) => serde_json::json!(["column", name]),
            Self::Constant(value) => match value.cell().kind() {
                Some(kind @ (Kind::Date | Kind::DateTime)) => serde_json::json!([kind.name(), value.cell().to_json()]),
                _ => value.cell().to_json(),
            },
            Self::Call(function, arguments) => {
                [function.name().into()].into_iter().chain(arguments.iter().map(Self::to_json)).collect()
            }
        }
    }

    /// Reads a condition as people type it: JSON, or a column, a sign and a value, as in `price>=10` or `sku~BR-%`.
    /// Nothing after `=` means missing, and `|` separates alternatives.
    pub fn parse_condition(text: &str) -> Result<Self> {
        if text.trim_start().starts_with(['{', '[']) {
            return serde_json::from_str::<Json>(text).context("it is not valid JSON")?.try_into();
        }
        use Function::*;
        let signs =
            [("!=", NotEqual), ("<=", AtMost), (">=", AtLeast), ("=", In), ("<", Less), (">", Greater), ("~", Like)];
        let split =
            |at: usize| signs.iter().find_map(|&(sign, function)| Some((at, function, text[at..].strip_prefix(sign)?)));
        let (at, function, value) = text.find(['!', '<', '>', '=', '~']).and_then(split).with_context(|| {
            format!("{} is no condition; write it like price>=10 or group=Brakes, or as JSON", wording::quoted(text))
        })?;
        ensure!(
            !value.starts_with(['=', '<', '>']),
            "{} has an unknown sign; use =, !=, <, <=, >, >= or ~",
            wording::quoted(text)
        );
        let lower = value.to_lowercase();
        let goes_on = |word: &str| lower.split_once(word).is_some_and(|(_, rest)| rest.contains(['<', '>', '=', '~']));
        ensure!(
            ![" and ", " or ", "&", ",", ";"].into_iter().any(goes_on),
            "{} looks like two conditions; give each its own --where, or write JSON like [\"and\", A, B]",
            wording::quoted(text)
        );
        let constant = |text: &str| {
            Self::Constant(if text.trim().is_empty() { Value::Missing } else { Value::Text(text.trim().into()) })
        };
        let column = Self::Column(text[..at].trim().to_owned());
        Ok(match function {
            In => In.of([column].into_iter().chain(value.split('|').map(constant))),
            NotEqual => Not.of([In.of([column].into_iter().chain(value.split('|').map(constant)))]),
            other => other.of([column, constant(value)]),
        })
    }
}

impl TryFrom<Json> for Expression {
    type Error = anyhow::Error;

    fn try_from(json: Json) -> Result<Self> {
        // Serde shows only an error's outermost message.
        Self::from_json(&json, 0).map_err(|error| anyhow::anyhow!("{error:#}"))
    }
}

impl serde::Serialize for Expression {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.to_json().serialize(serializer)
    }
}

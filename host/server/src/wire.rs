//! What routes take and give. The same types make the OpenAPI document.

use axum::body::Bytes;
use axum::http::{HeaderValue, header};
use axum::response::{IntoResponse, Response};
use pricewright_engine::Format;
use pricewright_values::query::Expression;
use pricewright_values::{Date, Table, as_typed, dates};
use schemars::{JsonSchema, SchemaGenerator};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use crate::problem::{Answer, Problem};

pub const JSON: &str = "application/json";
const BINARY: &str = "application/octet-stream";
const USUAL_PAGE: u32 = 200;
const LARGEST_PAGE: u32 = 10_000;

pub type Object = Map<String, Value>;

pub trait Body: Sized {
    const IS_UPLOAD: bool = false;
    fn parse(bytes: Bytes) -> Answer<Self>;
    /// The OpenAPI content, if it has any.
    fn describe(schemas: &mut SchemaGenerator) -> Option<Value>;
}

pub trait Reply {
    /// Whether its route changes something, and so takes an idempotency key.
    const IS_WRITE: bool = false;
    fn respond(self) -> Response;
    fn describe(schemas: &mut SchemaGenerator) -> Value;

    /// What to give again for the same idempotency key.
    fn to_keep(&self) -> Option<String> {
        None
    }
}

pub struct Json<T>(pub T);

#[derive(Serialize, JsonSchema)]
pub struct Column {
    name: String,
    /// `boolean`, `integer`, `decimal`, `text`, `date` or `date-time`.
    kind: &'static str,
}

pub fn columns(table: &Table) -> Vec<Column> {
    table.fields.iter().map(|field| Column { name: field.name.clone(), kind: field.kind.name() }).collect()
}

pub fn objects(table: &Table) -> impl Iterator<Item = Object> {
    (0..table.len()).map(|row| table.row_to_json(row))
}

/// By column: `money`, `percent` or `rich`.
pub fn formats(all: &[(String, Format)]) -> Object {
    // Of two for one column, the first counts.
    all.iter().rev().map(|(name, format)| (name.clone(), json!(format))).collect()
}

/// A few rows, with their columns in order.
#[derive(Serialize, JsonSchema)]
pub struct Excerpt {
    columns: Vec<Column>,
    rows: Vec<Object>,
}

impl From<&Table> for Excerpt {
    fn from(table: &Table) -> Self {
        Self { columns: columns(table), rows: objects(table).collect() }
    }
}

/// A file as it was understood.
#[derive(Serialize, JsonSchema)]
pub struct Preview {
    pub table: String,
    /// With the columns of a row's first day and lower bound.
    pub key: Vec<String>,
    /// Its first 20 rows.
    #[serde(flatten)]
    pub excerpt: Excerpt,
}

/// For a route that takes no parameters.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Plain {}

impl Body for () {
    fn parse(bytes: Bytes) -> Answer<Self> {
        if matches!(bytes.trim_ascii(), b"" | b"{}") {
            Ok(())
        } else {
            Err(Problem::malformed("this route takes no body"))
        }
    }

    fn describe(_: &mut SchemaGenerator) -> Option<Value> {
        None
    }
}

impl Body for Bytes {
    const IS_UPLOAD: bool = true;

    fn parse(bytes: Bytes) -> Answer<Self> {
        Ok(bytes)
    }

    fn describe(_: &mut SchemaGenerator) -> Option<Value> {
        Some(json!({ BINARY: { "schema": { "type": "string", "format": "binary" } } }))
    }
}

impl<T: DeserializeOwned + JsonSchema> Body for Json<T> {
    fn parse(bytes: Bytes) -> Answer<Self> {
        let bytes = bytes.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(&bytes);
        let bytes = if bytes.trim_ascii().is_empty() { b"{}" } else { bytes };
        serde_json::from_slice(bytes).map(Json).map_err(|error| {
            // Keeping the path takes time, so only a faulty body is read that way.
            let located =
                serde_path_to_error::deserialize::<_, T>(&mut serde_json::Deserializer::from_slice(bytes)).err();
            Problem::malformed(format_args!(
                "the body is not valid: {}",
                located.map_or(error.to_string(), |own| own.to_string())
            ))
        })
    }

    fn describe(schemas: &mut SchemaGenerator) -> Option<Value> {
        Some(json!({ JSON: { "schema": schemas.subschema_for::<T>() } }))
    }
}

impl<T: Serialize + JsonSchema> Reply for Json<T> {
    fn respond(self) -> Response {
        let mut body = Vec::with_capacity(512);
        match serde_json::to_writer(&mut body, &self.0) {
            Ok(()) => ([(header::CONTENT_TYPE, HeaderValue::from_static(JSON))], body).into_response(),
            Err(error) => Problem::refused(error).into_response(),
        }
    }

    fn describe(schemas: &mut SchemaGenerator) -> Value {
        json!({ JSON: { "schema": schemas.subschema_for::<T>() } })
    }
}

/// What every write answers.
#[derive(Default, Serialize, JsonSchema)]
pub struct Done {
    /// The tenant's version that has the change. It is null if nothing was committed.
    pub version: Option<i64>,
    pub summary: String,
    pub notes: Vec<String>,
    /// The run that was started.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub run: Option<i64>,
    /// The number of the logic's version.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub number: Option<i64>,
    /// A new token's secret. It is given once, and not for a repeated request.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub secret: Option<String>,
    /// The document that was made or changed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub document: Option<String>,
    /// For a dry run, what would change; for an override, the item's new results; for a document, its header.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rows: Option<Vec<Object>>,
    /// For a dry run.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub previews: Option<Vec<Preview>>,
}

impl From<(i64, String)> for Done {
    fn from((version, summary): (i64, String)) -> Self {
        Self { version: Some(version), summary, ..Self::default() }
    }
}

impl Reply for Done {
    const IS_WRITE: bool = true;

    fn respond(self) -> Response {
        Json(self).respond()
    }

    fn describe(schemas: &mut SchemaGenerator) -> Value {
        <Json<Self> as Reply>::describe(schemas)
    }

    fn to_keep(&self) -> Option<String> {
        let mut kept = json!(self);
        kept.as_object_mut()?.shift_remove("secret");
        Some(kept.to_string())
    }
}

pub struct File {
    /// Without an extension.
    pub name: String,
    pub extension: &'static str,
    pub bytes: Vec<u8>,
}

const MEDIA_TYPES: [(&str, &str); 7] = [
    ("csv", "text/csv"),
    ("tsv", "text/tab-separated-values"),
    ("json", JSON),
    ("jsonl", "application/jsonl"),
    ("xlsx", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
    ("recording", BINARY),
    ("html", "text/html"),
];

/// A user's own file. No browser is to show it, whatever it holds.
pub struct Attached(pub String, pub Vec<u8>);

impl Reply for Attached {
    fn respond(self) -> Response {
        let name = percent_encoding::utf8_percent_encode(&self.0, percent_encoding::NON_ALPHANUMERIC);
        let disposition = format!("attachment; filename*=UTF-8''{name}");
        ([(header::CONTENT_TYPE, BINARY), (header::CONTENT_DISPOSITION, &disposition)], self.1).into_response()
    }

    fn describe(_: &mut SchemaGenerator) -> Value {
        json!({ BINARY: {} })
    }
}

impl Reply for File {
    fn respond(self) -> Response {
        let plain = |sign: char| if sign.is_ascii_alphanumeric() || sign == '-' { sign } else { '_' };
        let disposition =
            format!("attachment; filename=\"{}.{}\"", self.name.chars().map(plain).collect::<String>(), self.extension);
        let media_type = MEDIA_TYPES.iter().find(|(own, _)| *own == self.extension).map_or(BINARY, |(_, own)| own);
        ([(header::CONTENT_TYPE, media_type), (header::CONTENT_DISPOSITION, &disposition)], self.bytes).into_response()
    }

    fn describe(_: &mut SchemaGenerator) -> Value {
        MEDIA_TYPES.iter().map(|(_, own)| (*own, json!({}))).collect()
    }
}

#[derive(Clone, Copy, Default, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum FileFormat {
    #[default]
    Csv,
    Tsv,
    Json,
    Jsonl,
    Xlsx,
}

impl FileFormat {
    pub fn extension(self) -> &'static str {
        MEDIA_TYPES[self as usize].0
    }
}

#[derive(Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
#[schemars(with = "String", inline, extend("format" = "date"))]
pub struct Day(pub Date);

impl TryFrom<String> for Day {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        dates::parse(&text).map(|moment| Self(moment.date())).ok_or("write a day that exists, like 2026-01-31")
    }
}

/// An edition's first day, or `first` for the one that has none.
#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
#[schemars(with = "String", inline, extend("pattern" = "^(first|[0-9]{4}-[0-9]{2}-[0-9]{2})$"))]
pub struct Start(pub Option<Date>);

impl TryFrom<String> for Start {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        (text != "first").then(|| Day::try_from(text)).transpose().map(|day| Self(day.map(|day| day.0)))
    }
}

/// In UTC, as 2026-01-31T16:30:00Z.
pub fn moment(unix_seconds: i64) -> String {
    jiff::Timestamp::from_second(unix_seconds).unwrap_or_default().to_string()
}

/// For a body whose fields a manual's page describes.
pub fn definition<T: DeserializeOwned>(fields: Object) -> Answer<T> {
    serde_path_to_error::deserialize(Value::from(fields))
        .map_err(|error| Problem::malformed(format_args!("the body is not valid: {error}")))
}

pub fn answers(inputs: &Object) -> Vec<(String, String)> {
    inputs.iter().map(|(name, json)| (name.clone(), as_typed(json))).collect()
}

/// A typed condition such as `price>=10`, or an expression.
pub fn condition(json: Option<&Value>) -> Answer<Option<Expression>> {
    let parse = |json: &Value| json.as_str().map_or_else(|| json.clone().try_into(), Expression::parse_condition);
    Ok(json.map(parse).transpose().map_err(|error| error.context("`where`"))?)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Paging {
    /// The `next` of the page before. Give the same other parameters again.
    pub cursor: Option<String>,
    /// 200 by default.
    #[schemars(range(min = 1, max = LARGEST_PAGE))]
    pub limit: Option<u32>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "{T}Page")]
pub struct Page<T> {
    pub items: Vec<T>,
    /// The cursor of the next page, if there is one. All pages come from the first one's version.
    pub next: Option<String>,
}

/// Where a page starts.
pub struct Place {
    /// None on the first page.
    pub version: Option<i64>,
    pub offset: usize,
    pub limit: usize,
    /// Tells one query's cursors from another's.
    mark: String,
}

impl Paging {
    pub fn place(&self) -> Answer<Place> {
        let limit = Some(self.limit.unwrap_or(USUAL_PAGE)).filter(|limit| (1..=LARGEST_PAGE).contains(limit));
        let limit = limit.ok_or_else(|| Problem::malformed(format_args!("`limit` is 1 to {LARGEST_PAGE}")))? as usize;
        let Some(cursor) = &self.cursor else {
            return Ok(Place { version: None, offset: 0, limit, mark: String::new() });
        };
        let (cursor, mark) = cursor.split_at(cursor.find('-').unwrap_or(cursor.len()));
        let parts = cursor
            .split_once('.')
            .and_then(|(version, offset)| version.parse::<u32>().ok().zip(offset.parse::<u32>().ok()));
        let (version, offset) = parts.ok_or_else(|| Problem::malformed("`cursor` is not the `next` of a page"))?;
        Ok(Place { version: Some(version.into()), offset: offset as usize, limit, mark: mark.to_owned() })
    }
}

impl Place {
    /// With another query, a cursor would skip some rows and repeat others.
    pub fn of(self, query: &str) -> Answer<Self> {
        let mark = format!("-{}", &blake3::hash(query.as_bytes()).to_hex()[..8]);
        match self.version.is_none() || mark == self.mark {
            true => Ok(Self { mark, ..self }),
            false => {
                Err(Problem::malformed("`cursor` is of another query or day; give the first page's parameters again"))
            }
        }
    }

    /// `rest` starts with this page's first item.
    pub fn page<T>(&self, version: i64, rest: impl IntoIterator<Item = T>) -> Json<Page<T>> {
        let mut items: Vec<T> = rest.into_iter().take(self.limit + 1).collect();
        let next = (items.len() > self.limit).then(|| format!("{version}.{}{}", self.offset + self.limit, self.mark));
        items.truncate(self.limit);
        Json(Page { items, next })
    }

    pub fn page_of_all<T>(&self, version: i64, all: impl IntoIterator<Item = T>) -> Json<Page<T>> {
        self.page(version, all.into_iter().skip(self.offset))
    }

    /// For a list that is numbered and newest first: the number below which this page starts.
    pub fn before(&self) -> i64 {
        self.version.unwrap_or(i64::MAX)
    }

    /// `rest` has such a list's items with their numbers.
    pub fn page_below<T>(&self, rest: impl IntoIterator<Item = (i64, T)>) -> Json<Page<T>> {
        let (numbers, items): (Vec<i64>, Vec<T>) = rest.into_iter().unzip();
        self.page(numbers.get(self.limit - 1).copied().unwrap_or_default(), items)
    }
}

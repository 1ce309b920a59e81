//! Tables' rows as Pricefx's objects. An object's id is a hash of its key, and its version one of its values.

use std::collections::HashMap;

use pricewright_engine::lock;
use pricewright_jobs::Session;
use pricewright_store::workspace::{Edition, View, WriteKind};
use pricewright_values::query::{Expression, Function, Query, Stage};
use pricewright_values::{Table, Value as Cell, as_typed, key_of, names, wording};
use serde_json::{Value, json};

use super::fetching::{criteria, fetched, range, texts};
use super::{data, envelope};
use crate::api::Call;
use crate::problem::{Answer, Problem};
use crate::routes::tables::{commit_changes, on_one_table, run_query};
use crate::wire::Object;

const OWN_TABLES: [(&str, &str); 2] = [("P", "Product"), ("C", "Customer")];
const EXTENSIONS: [(&str, &str); 2] = [("PX", "ProductExtension"), ("CX", "CustomerExtension")];

/// Small enough for a float.
fn id_of(bytes: &[u8]) -> u64 {
    blake3::hash(bytes).as_bytes()[..6].iter().fold(0, |id, &byte| id << 8 | u64::from(byte))
}

fn by_id(places: &HashMap<u64, usize>, typed_id: &str) -> Option<usize> {
    places.get(&typed_id.split('.').next()?.parse().ok()?).copied()
}

fn table_id(edition: &Edition) -> u64 {
    id_of(
        format!("{} {}", names::fold(&edition.name), edition.first_day.map(|day| day.to_string()).unwrap_or_default())
            .as_bytes(),
    )
}

/// An import gives an extension the longer name only where the shorter one is taken.
pub fn extension_table(view: &View, kind: &str, name: &str) -> String {
    Some(format!("{kind}.{name}")).filter(|long| view.editions_of(long).is_ok()).unwrap_or_else(|| name.to_owned())
}

/// The column that has this name in Pricefx, or here.
pub fn column_of(edition: &Edition, name: &str) -> String {
    edition.shape.aliases.iter().find(|(_, alias)| alias == name).map_or(name, |(column, _)| column).to_owned()
}

pub fn alias_of<'a>(edition: &'a Edition, column: &'a str) -> &'a str {
    edition.shape.aliases.iter().find(|(own, _)| own == column).map_or(column, |(_, alias)| alias)
}

fn parameter_tables(view: &View) -> impl Iterator<Item = &Edition> {
    view.editions()
        .iter()
        .filter(|own| own.job.is_none() && OWN_TABLES.iter().all(|(_, name)| !names::same(name, &own.name)))
}

/// The objects of one type, or of one extension or parameter table.
struct Objects {
    session: Session,
    edition: Edition,
    code: String,
    /// The `name` that an extension's rows all have.
    extension: Option<String>,
}

impl Objects {
    fn of_type(call: &Call, code: &str, extension: Option<&str>) -> Answer<Self> {
        let session = call.session()?;
        let find = |known: &[(&str, &'static str)]| known.iter().find(|(own, _)| *own == code).map(|(_, name)| *name);
        let (table, extension) = match (find(&OWN_TABLES), find(&EXTENSIONS), extension) {
            (Some(table), ..) => (table.to_owned(), None),
            (_, Some(kind), Some(name)) => (extension_table(session.view()?, kind, name), Some(name.to_owned())),
            (_, Some(_), None) => return Err(Problem::refused("say which extension it is, with `name`")),
            _ => {
                return Err(Problem::missing(format_args!(
                    "the type {} is none of P, C, PX, CX and LT",
                    wording::quoted(code)
                )));
            }
        };
        let edition = session.view()?.edition_in_force(&table).map_err(Problem::or_missing)?.clone();
        Ok(Self { session, edition, code: code.to_owned(), extension })
    }

    fn of_parameter_table(call: &Call, id: &str) -> Answer<Self> {
        let today = call.session()?;
        let edition = parameter_tables(today.view()?)
            .find(|own| table_id(own).to_string() == id.trim_end_matches(".LT"))
            .cloned();
        let edition =
            edition.ok_or_else(|| Problem::missing("there is no parameter table of that id; fetch/LT lists them"))?;
        let session = today.on(edition.first_day.unwrap_or(pricewright_values::Date::constant(1, 1, 1)), true)?;
        match session.view()?.edition_in_force(&edition.name).is_ok_and(|own| own.first_day == edition.first_day) {
            true => Ok(Self { session, edition, code: "LTV".to_owned(), extension: None }),
            false => Err(Problem::refused(format_args!("{} is inactive; activate it first", edition.describe()))),
        }
    }

    fn id_at(&self, rows: &Table, row: usize) -> u64 {
        let key =
            self.edition.shape.identity().filter_map(|name| Some(rows.columns[rows.position_of(name).ok()?].get(row)));
        let key = Some(key_of(key)).filter(|key| !key.is_empty()).unwrap_or_else(|| key_of(rows.row(row)));
        id_of(&[names::fold(&self.edition.name).into_bytes(), key].concat())
    }

    fn object(&self, rows: &Table, row: usize) -> Object {
        let own = rows.row_to_json(row);
        let values: Object = own
            .iter()
            .filter(|(_, value)| !value.is_null())
            .map(|(name, value)| (name.clone(), value.clone()))
            .collect();
        let about = [
            ("typedId", format!("{}.{}", self.id_at(rows, row), self.code).into()),
            ("version", (id_of(Value::from(values).to_string().as_bytes()) >> 17).into()),
        ];
        let about = about
            .into_iter()
            .chain(self.extension.clone().map(|name| ("name", name.into())))
            .map(|(name, value)| (name.to_owned(), value));
        about.chain(own.into_iter().map(|(name, value)| (alias_of(&self.edition, &name).to_owned(), value))).collect()
    }

    fn all(&self, session: &Session) -> Answer<Table> {
        let view = session.view()?;
        Ok(view.export(view.edition_starting(&self.edition.name, self.edition.first_day)?, &[])?)
    }

    fn places(&self, rows: &Table) -> HashMap<u64, usize> {
        (0..rows.len()).map(|row| (self.id_at(rows, row), row)).collect()
    }

    /// `row` has our names.
    fn id_by_key(&self, rows: &Table, row: &Object) -> Option<u64> {
        let part = |name: &String| {
            let given = row.iter().find(|(own, _)| names::same(own, name))?.1;
            Cell::from_json_as(given, rows.fields[rows.position_of(name).ok()?].kind).ok()
        };
        let parts: Vec<Cell> = self.edition.shape.identity().map(part).collect::<Option<_>>()?;
        Some(id_of(&[names::fold(&self.edition.name).into_bytes(), key_of(parts.iter().map(Cell::cell))].concat()))
    }

    fn translated(&self, expression: Expression) -> Expression {
        match expression {
            Expression::Column(name) => match &self.extension {
                Some(own) if name == "name" => Expression::Constant(Cell::Text(own.as_str().into())),
                _ => Expression::Column(column_of(&self.edition, &name)),
            },
            Expression::Call(function, parts) => function.of(parts.into_iter().map(|part| self.translated(part))),
            constant => constant,
        }
    }

    fn fetch(&self, call: &Call, body: &Value) -> Answer<Value> {
        let filtered = Query::of(&self.edition.name).then(Stage::Filter(self.translated(criteria(body)?)));
        let order = |name: &str| {
            name.strip_prefix('-')
                .map_or_else(|| column_of(&self.edition, name), |name| format!("-{}", column_of(&self.edition, name)))
        };
        let sort: Vec<String> = texts(&body["sortBy"]).map(order).collect();
        let (start, most) = range(body)?;
        let page = (!sort.is_empty())
            .then_some(Stage::Sort(sort))
            .into_iter()
            .chain([Stage::Skip(start), Stage::Take(most)])
            .fold(filtered.clone(), Query::then);
        let counted = filtered.then(Stage::Aggregate {
            by: Vec::new(),
            roll_up: false,
            columns: pricewright_values::query::Named(vec![("rows".to_owned(), Function::Count.of([]))]),
        });
        let (rows, total) = (
            run_query(call, &self.session, &page)?,
            run_query(call, &self.session, &counted)?.columns[0].get(0).to_json(),
        );
        fetched(body, start, (0..rows.len()).map(|row| self.object(&rows, row)).collect(), total)
    }

    /// The row under our names. A `typedId` supplies the key, and a `version` must be the stored row's.
    fn row_of(&self, stored: &Table, places: &HashMap<u64, usize>, given: &Object) -> Answer<Object> {
        let is_bookkeeping = |name: &str| {
            ["typedId", "version", "createDate", "createdBy", "lastUpdateDate", "lastUpdateBy"].contains(&name)
                && stored.position_of(name).is_err()
                || name == "name" && self.extension.is_some()
        };
        let is_known = |name: &String, value: &Value| !value.is_null() || stored.position_of(name).is_ok();
        let cells = given
            .iter()
            .filter(|(name, _)| !is_bookkeeping(name))
            .map(|(name, value)| (column_of(&self.edition, name), value.clone()));
        let mut row: Object = cells.filter(|(name, value)| is_known(name, value)).collect();
        if self.extension.as_ref().zip(given.get("name")).is_some_and(|(own, name)| name != own) {
            return Err(Problem::refused("all rows of a request belong to one extension"));
        }
        let missing = |id: &str| Problem::missing(format_args!("there is no object {}", wording::quoted(id)));
        let at = match given.get("typedId").and_then(Value::as_str) {
            Some(id) => Some(by_id(places, id).ok_or_else(|| missing(id))?),
            None => self.id_by_key(stored, &row).and_then(|id| places.get(&id).copied()),
        };
        let Some(at) = at else { return Ok(row) };
        let seen = given.get("version").filter(|version| is_bookkeeping("version") && !version.is_null());
        if seen.is_some_and(|seen| as_typed(seen) != as_typed(&self.object(stored, at)["version"])) {
            return Err(Problem::refused("the object was changed meanwhile; fetch it again"));
        }
        for name in self.edition.shape.identity() {
            let column = stored.position_of(name)?;
            let (own, kind) = (stored.columns[column].get(at), stored.fields[column].kind);
            if !Cell::from_json_as(row.entry(name).or_insert(own.to_json()), kind)
                .is_ok_and(|given| given.cell() == own)
            {
                return Err(Problem::refused(format_args!(
                    "{name} identifies the object, and cannot change; delete it and add another"
                )));
            }
        }
        Ok(row)
    }

    /// All or none. Returns the objects as they are stored now, and as they were.
    fn write(&self, call: &Call, kind: WriteKind, objects: &[Object]) -> Answer<[Vec<Value>; 2]> {
        let before = self.all(&self.session)?;
        let places = self.places(&before);
        let changes = objects
            .iter()
            .map(|object| Ok((kind, self.row_of(&before, &places, object)?)))
            .collect::<Answer<Vec<_>>>()?;
        let is_attribute =
            |name: &str| name.strip_prefix("attribute").is_some_and(|number| number.parse::<u8>().is_ok());
        let (version, _) = commit_changes(&self.session, &self.edition.name, &changes, is_attribute)?;
        let after = self.all(&call.session_at(Some(version), None)?)?;
        let found = |rows: &Table, places: &HashMap<u64, usize>| {
            let object = |row: &Object| Some(self.object(rows, *places.get(&self.id_by_key(rows, row)?)?));
            changes.iter().map(|(_, row)| object(row).into()).collect()
        };
        Ok([found(&after, &self.places(&after)), found(&before, &places)])
    }
}

/// The parameter tables are few, so their criteria are applied to a small table of their own.
fn fetch_parameter_tables(call: &Call, body: &Value) -> Answer<Value> {
    use pricewright_values::{Cell as Plain, Kind};
    let session = call.session()?;
    let columns = [
        ("typedId", Kind::Text),
        ("id", Kind::Integer),
        ("uniqueName", Kind::Text),
        ("label", Kind::Text),
        ("validAfter", Kind::Date),
        ("status", Kind::Text),
    ];
    let mut table = Table::with_columns("the parameter tables", &columns);
    for edition in parameter_tables(session.view()?) {
        let (id, name, status) = (
            table_id(edition),
            Plain::Text(&edition.name),
            ["ACTIVE", "INACTIVE", "SIMULATION_ONLY"][edition.status as usize],
        );
        table.push_row([
            Plain::Text(&format!("{id}.LT")),
            Plain::Integer(id as i64),
            name,
            name,
            edition.first_day.map_or(Plain::Missing, Plain::Date),
            Plain::Text(status),
        ]);
    }
    let (sort, (start, most)) = (texts(&body["sortBy"]).map(String::from).collect::<Vec<_>>(), range(body)?);
    let query = (!sort.is_empty())
        .then_some(Stage::Sort(sort))
        .into_iter()
        .fold(Query::of("LT").then(Stage::Filter(criteria(body)?)), Query::then);
    let rows = run_query(call, &on_one_table(session, table), &query)?;
    fetched(
        body,
        start,
        (0..rows.len()).skip(start as usize).take(most as usize).map(|row| rows.row_to_json(row)).collect(),
        rows.len().into(),
    )
}

/// The objects of `add`, `update`, `integrate` and `delete`: one request with `data`, or a list of those.
fn objects_in(body: &Value) -> Answer<Vec<Object>> {
    let all = body.as_array().or(body["data"].as_array()).map_or(std::slice::from_ref(body), Vec::as_slice);
    let object = |own: &Value| {
        let fields = own.get("data").unwrap_or(own).as_object();
        let mut fields = fields.cloned().ok_or_else(|| Problem::malformed("`data` is an object of fields"))?;
        own["oldValues"].get("version").inspect(|&seen| _ = fields.entry("version").or_insert(seen.clone()));
        Ok(fields)
    };
    all.iter().map(object).collect()
}

/// The objects of `loaddata`. Without `joinFields`, the fields that the header lacks are emptied, as whole rows are written.
fn loaded_objects(body: &Value) -> Answer<Vec<Object>> {
    let (header, rows) = (texts(&body["data"]["header"]).collect::<Vec<_>>(), body["data"]["data"].as_array());
    let object = |row: &Value| {
        Some(
            header
                .iter()
                .map(|&name| name.to_owned())
                .zip(row.as_array().filter(|row| row.len() == header.len())?.iter().cloned())
                .collect::<Object>(),
        )
        .filter(|own| own.len() == header.len())
    };
    rows.and_then(|rows| rows.iter().map(object).collect())
        .ok_or_else(|| Problem::malformed("`data` has a `header` of distinct names, and as `data` rows of that length"))
}

fn load(call: &Call, target: &Objects, body: &Value, mut objects: Vec<Object>) -> Answer<Value> {
    let (options, edition) = (&body["data"]["options"], &target.edition);
    let joined: Vec<String> = texts(&options["joinFields"])
        .filter(|name| *name != "name" || target.extension.is_none())
        .map(|name| column_of(edition, name))
        .collect();
    let key: Vec<&String> = edition.shape.identity().collect();
    if !joined.is_empty() && (joined.len() != key.len() || key.iter().any(|name| names::find(name, &joined).is_empty()))
    {
        return Err(Problem::refused("`joinFields` must be the table's key"));
    }
    if joined.is_empty() && options["detectJoinFields"] != true {
        let given: Vec<String> = texts(&body["data"]["header"]).map(|name| column_of(edition, name)).collect();
        let lacking: Vec<_> = edition
            .fields()
            .into_iter()
            .filter(|field| names::find(&field.name, &given).is_empty() && !key.contains(&&field.name))
            .collect();
        objects.iter_mut().for_each(|object| {
            object.extend(lacking.iter().map(|field| (alias_of(edition, &field.name).to_owned(), Value::Null)))
        });
    }
    target.write(call, WriteKind::AddOrUpdate, &objects).map(|_| data(json!([objects.len()])))
}

pub fn route(call: &Call, path: &[&str], body: &Value) -> Answer<Value> {
    let unknown =
        || Problem::missing("Pricewright has no such route of Pricefx; docs/pricefx.md lists those that it has");
    let (verb, is_parameter, target, rest) = match *path {
        ["fetch", "LT"] | ["lookuptablemanager.fetch"] => return fetch_parameter_tables(call, body),
        ["fetch", "LT", id] => {
            return fetch_parameter_tables(call, &json!({ "data": { "id": id } }))
                .map(|own| if own["response"]["totalRows"] == 0 { data(Value::Null) } else { own });
        }
        ["productmanager.fetch" | "customermanager.fetch", "*", code, name] => {
            return Objects::of_type(call, code, Some(name))?.fetch(call, body);
        }
        [command, target, ref rest @ ..] => (
            command.trim_start_matches("lookuptablemanager."),
            command.starts_with("lookuptablemanager."),
            target,
            rest,
        ),
        _ => return Err(unknown()),
    };
    let open = |extension: Option<&str>| {
        if is_parameter { Objects::of_parameter_table(call, target) } else { Objects::of_type(call, target, extension) }
    };
    let kind = match (verb, rest) {
        ("fetch", []) => {
            let rules =
                body["data"]["criteria"].as_array().filter(|_| body["data"]["operator"] == "and").into_iter().flatten();
            let mut named = rules
                .filter(|rule| rule["fieldName"] == "name" && rule["operator"] == "equals")
                .map(|rule| &rule["value"]);
            return open(named.next().unwrap_or(&body["data"]["name"]).as_str())?.fetch(call, body);
        }
        ("fetch", [id]) => {
            let objects = open(None)?;
            let rows = objects.all(&objects.session)?;
            return Ok(data(by_id(&objects.places(&rows), id).map(|row| json!([objects.object(&rows, row)]))));
        }
        ("add", []) => WriteKind::Add,
        ("update", []) => WriteKind::Update,
        ("delete", []) => WriteKind::Delete,
        ("integrate", [] | ["batch" | "returnolddata"]) | ("loaddata", []) => WriteKind::AddOrUpdate,
        _ => return Err(unknown()),
    };
    let (objects, _turn) =
        (if verb == "loaddata" { loaded_objects(body) } else { objects_in(body) }?, lock(&call.tenant.editing));
    let target = open(objects.first().and_then(|first| first.get("name")?.as_str()))?;
    if verb == "loaddata" {
        return load(call, &target, body, objects);
    }
    let [now, then] = target.write(call, kind, &objects)?;
    Ok(match (kind, rest) {
        (WriteKind::Delete, _) => data(then),
        (_, ["returnolddata"]) => envelope(json!({ "data": now, "oldData": then }), 0),
        _ => data(now),
    })
}

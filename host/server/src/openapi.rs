//! The OpenAPI document, made of the routes' own types as they are added.

use axum::http::Method;
use schemars::generate::SchemaSettings;
use schemars::{JsonSchema, SchemaGenerator};
use serde_json::{Map, Value, json};

use crate::api::{Route, TENANT};
use crate::problem::{self, Problem};
use crate::wire::{Body, Reply};

const REFUSALS: [(u16, &str); 12] = [
    (400, "The request is malformed"),
    (401, "It has no valid token of this tenant"),
    (403, "The role is too low, it is for another user to do, or the tenant's storage is full"),
    (404, "There is no such thing"),
    (408, "The body came too slowly"),
    (409, "Another change came between, or the thing is in another state"),
    (412, "It was changed after the version in If-Match"),
    (413, "The body is too large"),
    (422, "It does not fit the tenant's tables or logics"),
    (428, "It needs If-Match"),
    (429, "The tenant is over a quota; see Retry-After"),
    (503, "The server is overloaded, or the request took too long"),
];

pub struct Document {
    schemas: SchemaGenerator,
    paths: Map<String, Value>,
}

impl Default for Document {
    fn default() -> Self {
        let settings = SchemaSettings::draft2020_12().with(|own| own.definitions_path = "/components/schemas".into());
        Self { schemas: settings.into_generator(), paths: Map::new() }
    }
}

fn in_query<Q: JsonSchema>() -> Vec<Value> {
    let inline = SchemaSettings::draft2020_12().with(|own| own.inline_subschemas = true);
    let schema = inline.into_generator().root_schema_for::<Q>().to_value();
    let describe = |(name, own): (&String, &Value)| {
        let is_required = schema["required"].as_array().is_some_and(|all| all.contains(&json!(name)));
        // A parameter that has no value is left out, and never null.
        let mut own = own.clone();
        for (list, null) in [("type", json!("null")), ("enum", Value::Null)] {
            own.get_mut(list)
                .and_then(Value::as_array_mut)
                .into_iter()
                .for_each(|all| all.retain(|entry| *entry != null));
        }
        own.as_object_mut().into_iter().for_each(|own| own.retain(|_, value| !value.is_null()));
        json!({ "name": name, "in": "query", "required": is_required, "description": own["description"].as_str().unwrap_or(""), "schema": own })
    };
    schema["properties"].as_object().into_iter().flatten().map(describe).collect()
}

fn header(name: &str, description: &str, pattern: &str) -> Value {
    json!({ "name": name, "in": "header", "description": description, "schema": { "type": "string", "pattern": pattern } })
}

impl Document {
    /// Returns the operation, which needs no token so far.
    pub fn add<Q: JsonSchema, B: Body, R: Reply>(&mut self, method: &Method, path: &str, summary: &str) -> &mut Value {
        let in_path = path.split('/').filter_map(|part| part.strip_prefix('{')?.strip_suffix('}'));
        let in_path =
            in_path.map(|name| json!({ "name": name, "in": "path", "required": true, "schema": { "type": "string" } }));
        let refusals = REFUSALS
            .iter()
            .map(|(status, _)| (status.to_string(), json!({ "$ref": format!("#/components/responses/{status}") })));
        let success = ("200".to_owned(), json!({ "description": "Done", "content": R::describe(&mut self.schemas) }));
        let words = path
            .trim_start_matches(TENANT)
            .split(|sign: char| !sign.is_ascii_alphanumeric())
            .filter(|word| !word.is_empty());
        let mut operation = json!({
            "operationId": words.fold(method.as_str().to_lowercase(), |id, word| format!("{id}_{word}")),
            "summary": summary,
            "parameters": in_path.chain(in_query::<Q>()).collect::<Value>(),
            "responses": std::iter::once(success).chain(refusals).collect::<Value>(),
        });
        if let Some(content) = B::describe(&mut self.schemas) {
            operation["requestBody"] = json!({ "required": true, "content": content });
        }
        let place = &mut self.paths.entry(path).or_insert(json!({}))[method.as_str().to_lowercase()];
        *place = operation;
        place
    }

    pub fn add_for_tenant<Q: JsonSchema, B: Body, R: Reply>(&mut self, route: &Route) {
        let operation = self.add::<Q, B, R>(&route.method, &format!("{TENANT}{}", route.path), route.summary);
        operation["security"] = json!([{ "token": [route.role.name()] }]);
        operation["tags"] = json!([route.path.split('/').nth(1)]);
        let headers = [
            R::IS_WRITE.then(|| {
                header("Idempotency-Key", "With the same key, it is carried out once in 24 hours", "^[!-~]{1,200}$")
            }),
            route.subject.map(|_| {
                header(
                    "If-Match",
                    "The ETag of what was read. It is refused if that has changed since",
                    "^\"[0-9]{1,9}\"$",
                )
            }),
        ];
        operation["parameters"]
            .as_array_mut()
            .into_iter()
            .for_each(|all| all.extend(headers.iter().flatten().cloned()));
    }

    pub fn finish(mut self) -> Value {
        let content = json!({ problem::MEDIA_TYPE: { "schema": self.schemas.subschema_for::<Problem>() } });
        let responses = REFUSALS.map(|(status, description)| {
            (status.to_string(), json!({ "description": description, "content": content }))
        });
        json!({
            "openapi": "3.1.0",
            "info": { "title": "Pricewright", "version": env!("CARGO_PKG_VERSION"), "description": "Read numbers as decimals, never as floats." },
            "paths": self.paths,
            "components": {
                "schemas": self.schemas.take_definitions(true),
                "responses": Value::from_iter(responses),
                "securitySchemes": { "token": { "type": "http", "scheme": "bearer", "description": "Each operation names the least role that it needs" } },
            },
        })
    }
}

//! HTTP, and calls to other logics.

use std::marker::PhantomData;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::declarations::Column;
use crate::host::outside;
use crate::rows::Rows;
use crate::{Api, Error, Result, Row, fail};

#[must_use]
pub struct Request {
    method: String,
    url: String,
    headers: Vec<(String, String)>,
    body: Vec<u8>,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Response {
    pub status: u16,
    /// With names in lower case.
    pub headers: Vec<(String, String)>,
    pub body: Vec<u8>,
}

impl Request {
    pub fn header(mut self, name: &str, value: &str) -> Self {
        self.headers.push((name.to_owned(), value.to_owned()));
        self
    }

    pub fn body(self, body: impl Into<Vec<u8>>) -> Self {
        Self { body: body.into(), ..self }
    }

    pub fn json(self, body: &impl Serialize) -> Result<Self> {
        Ok(self.header("content-type", "application/json").body(crate::json::encode(body)?))
    }

    /// Any status is a response.
    pub fn send(&self) -> Result<Response> {
        let headers: Vec<(&str, &str)> = self.headers.iter().map(|(name, value)| (&**name, &**value)).collect();
        let request = outside::Request { method: &self.method, url: &self.url, headers: &headers, body: &self.body };
        let outside::Response { status, headers, body } = outside::http(request).map_err(Error::from_host)?;
        Ok(Response { status, headers, body })
    }
}

impl Response {
    /// An error unless the status is one of success, so that no error page is taken for an answer.
    pub fn text(&self) -> Result<&str> {
        if !(200..300).contains(&self.status) {
            fail!("the server answered with the status {}", self.status);
        }
        Ok(std::str::from_utf8(&self.body)?)
    }

    /// See [`Response::text`].
    pub fn json<T: DeserializeOwned>(&self) -> Result<T> {
        crate::json::decode(self.text()?)
    }
}

/// A call of a deployed logic. The fields of `R` name the elements that are wanted.
#[must_use]
pub struct Call<R> {
    request: Value,
    results: PhantomData<R>,
}

impl<R: Row> Call<R> {
    /// Another tenant's logic, which that tenant has granted.
    pub fn of_tenant(mut self, tenant: &str) -> Self {
        self.request["tenant"] = tenant.into();
        self
    }

    pub fn input(mut self, name: &str, value: impl Serialize) -> Self {
        self.request["inputs"][name] = json!(value);
        self
    }

    /// Runs it for its item of that key: a value, a tuple, or `()` if it has no items. Its alerts become this item's.
    pub fn item(mut self, key: impl Serialize) -> Result<R> {
        self.request["key"] = match serde_json::to_value(key)? {
            Value::Null => json!([]),
            parts @ Value::Array(_) => parts,
            only => json!([only]),
        };
        Ok(R::read(Rows::new(outside::call(&self.request.to_string()).map_err(Error::from_host)?).row(0)))
    }
}

impl Api {
    /// Only to what the tenant's allow-list names: `api.http("GET", url).send()?.json()?`.
    pub fn http(&self, method: &str, url: &str) -> Request {
        Request { method: method.to_owned(), url: url.to_owned(), headers: Vec::new(), body: Vec::new() }
    }

    /// On this element's fuel and time: `api.call::<Prices>("list_price").item(&item.sku)?`.
    pub fn call<R: Row>(&self, logic: &str) -> Call<R> {
        Call { request: json!({ "logic": logic, "read": Column::list(R::table().columns) }), results: PhantomData }
    }
}

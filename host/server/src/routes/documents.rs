//! Quotes, contracts, rebate agreements and claims, and their types.

mod changing;
mod reading;

use axum::http::Method;
use pricewright_jobs::document::{self, Document, DocumentType};
use pricewright_store::workspace::{Record, Subject};
use serde_json::{Value, json};

use crate::api::{Api, Call, Route};
use crate::auth::Role::{Analyst, Developer, Viewer};
use crate::problem::{Answer, Problem};
use crate::wire::{Done, Json, Object, Page, Paging, Plain, definition};

pub fn add(api: &mut Api) {
    let of_type = |method, summary| {
        Route::new(method, "/document-types/{name}", Developer, summary)
            .changing(|name| Subject::Record(DocumentType::KIND, name))
    };
    api.add(Route::new(Method::GET, "/document-types", Viewer, "List the types of documents"), list_types);
    api.add(of_type(Method::PUT, "Define a type, with the fields of its TOML file, or change it"), define);
    api.add(of_type(Method::DELETE, "Remove a type that has no documents"), |call, Plain {}, ()| {
        let session = call.session_without_quota()?;
        let name = DocumentType::named(session.view()?, &call.name).map_err(Problem::or_missing)?.name;
        Ok(Done::from((document::undefine(session.view()?, &name)?, format!("removed the type {name}"))))
    });

    let get = |path, summary| Route::new(Method::GET, path, Viewer, summary);
    api.add(get("/documents", "List the documents, oldest first"), reading::list);
    api.add(get("/inbox", "List those whose open step one can decide"), reading::inbox);
    api.add(get("/documents/{name}", "Read its header, folders, steps and history"), reading::describe);
    api.add(get("/documents/{name}/lines", "Read a page of its lines"), reading::lines);
    api.add(get("/documents/{name}/file", "Download its lines"), reading::download);
    api.add(get("/documents/{name}/inputs", "Show the form of its header or of a line"), reading::form);
    api.add(get("/documents/{name}/attachment", "Download an attachment"), reading::attachment);
    let path = "/documents/{name}/explanation";
    api.add(Route::new(Method::POST, path, Viewer, "Show why a line or the header has its results"), reading::explain);

    let change = |method, path, role, summary| {
        Route::new(method, path, role, summary).changing(|name| Subject::Record(Document::KIND, name))
    };
    let post = |path, summary| change(Method::POST, path, Analyst, summary);
    api.add(Route::new(Method::POST, "/documents", Analyst, "Make a draft"), changing::create);
    api.add(
        change(Method::PATCH, "/documents/{name}", Analyst, "Change a draft, all or none; needs If-Match"),
        changing::edit,
    );
    api.add(change(Method::DELETE, "/documents/{name}", Analyst, "Delete a draft; needs If-Match"), changing::delete);
    let summary = "Upload CSV, XLSX or JSON in place of all its lines; needs If-Match";
    api.add(change(Method::PUT, "/documents/{name}/lines", Analyst, summary), changing::upload);
    api.add(
        post("/documents/{name}/calculation", "Calculate all its lines again; needs If-Match"),
        changing::calculate,
    );
    api.add(
        post("/documents/{name}/submission", "Freeze it, and start its approval; needs If-Match"),
        changing::submit,
    );
    api.add(
        change(Method::POST, "/documents/{name}/decision", Viewer, "Approve or deny its open step"),
        changing::decide,
    );
    api.add(post("/documents/{name}/withdrawal", "Take it back before it is decided"), changing::withdraw);
    api.add(post("/documents/{name}/revision", "Make a new draft of it"), changing::revise);
    api.add(post("/documents/{name}/accrual", "Calculate a rebate agreement's records again"), changing::accrue);
    api.add(change(Method::PUT, "/documents/{name}/attachment", Analyst, "Attach a file"), changing::attach);
    let summary = "Remove a draft's attachment; needs If-Match";
    api.add(change(Method::DELETE, "/documents/{name}/attachment", Analyst, summary), changing::detach);
}

fn list_types(call: &Call, paging: Paging, (): ()) -> Answer<Json<Page<Value>>> {
    let place = paging.place()?;
    let session = call.session_at(place.version, None)?;
    Ok(place.page_of_all(
        session.view()?.version(),
        session.view()?.records::<DocumentType>()?.iter().map(|own| json!(own)),
    ))
}

fn define(call: &Call, _: Plain, Json(fields): Json<Object>) -> Answer<Done> {
    let given: DocumentType = definition(fields)?;
    call.tenant.check_has_fuel()?;
    let _turn = pricewright_engine::lock(&call.tenant.editing);
    let version = document::define(&call.session()?, &DocumentType { name: call.name.clone(), ..given })?;
    Ok((version, format!("defined the type {}", call.name)).into())
}

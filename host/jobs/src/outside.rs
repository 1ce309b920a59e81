//! What a run may reach beyond its tables, by its tenant's settings.

mod allow_list;
pub(crate) mod http;
pub(crate) mod mail;

use std::collections::HashMap;
use std::sync::Mutex;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use pricewright_engine::{Callee, HttpRequest, HttpResponse, Limit, Message, Outside, Purpose, lock};
use pricewright_store::workspace::Refusal;
use pricewright_values::query::Expression;
use pricewright_values::{names, wording};

pub use self::allow_list::AllowList;
use crate::job::Job;
use crate::model::{self, Model};
use crate::{Session, Sources};

/// For a mail or an event.
const PATIENCE: Duration = Duration::from_secs(30);

pub(crate) struct Surroundings {
    session: Session,
    /// So that a run sees one version of another tenant.
    callees: Mutex<HashMap<(Option<String>, String), Callee>>,
}

impl Surroundings {
    pub fn new(session: Session) -> Self {
        Self { session, callees: Mutex::default() }
    }

    /// The refusal is the same whether or not the tenant exists.
    fn granted(&self, tenant: &str, logic: &str) -> Result<Session> {
        let (own, session) = (self.session.view()?.tenant(), &self.session);
        let version = session.other_versions.get().and_then(|all| all.get(tenant).copied());
        let open = |other| {
            Session::open(
                &session.runner,
                Sources {
                    tenant: Some(other),
                    version,
                    date: Some(session.date),
                    now: Some(session.now),
                    ..Sources::default()
                },
            )
        };
        let other = match own.workspace().tenant(tenant) {
            Err(error) if Refusal::is_outage(&error) => return Err(error),
            found => found.ok().map(open).transpose()?,
        };
        let grants = |other: &Session| {
            other.settings.grants().any(|(to, granted)| to == own.name() && names::same(granted, logic))
        };
        other.filter(grants).with_context(|| {
            format!(
                "the tenant {} has not granted {}; its setting `grants` needs {}/{logic}",
                wording::quoted(tenant),
                wording::quoted(logic),
                own.name()
            )
        })
    }
}

impl Outside for Surroundings {
    fn http(&self, request: HttpRequest) -> Result<HttpResponse> {
        http::call(&self.session.settings.allow_list()?, request)
    }

    fn callee(&self, tenant: Option<&str>, logic: &str) -> Result<Callee> {
        let (mut callees, key) = (lock(&self.callees), (tenant.map(str::to_owned), names::fold(logic)));
        if let Some(known) = callees.get(&key) {
            return Ok(known.clone());
        }
        let session = tenant.map_or_else(|| Ok(self.session.clone()), |tenant| self.granted(tenant, logic))?;
        let (session, name) = match logic.strip_prefix(model::PREFIX) {
            None => (Session { parameters: Vec::new(), ..session }, logic.to_owned()),
            Some(name) => {
                let model = Model::named(session.view()?, name)?;
                let evaluation = model.last()?.definition.evaluation.clone();
                (
                    session.in_model(&model)?,
                    evaluation.with_context(|| format!("the model {name} has no `evaluation`"))?,
                )
            }
        };
        let logic = session.deployed(&name)?.1;
        let (context, parameters) =
            (session.context(Purpose::Call, None, &())?, session.with_parameters(&logic.manifest, &[]));
        let callee = Callee { logic, context, parameters, catalog: session.catalog };
        Ok(callees.entry(key).or_insert(callee).clone())
    }

    fn check(&self, message: &Message) -> Result<()> {
        match message {
            Message::Mail { .. } => mail::compose(&self.session.settings, message).map(drop),
            Message::Event { .. } => {
                self.session.settings.allow_list()?.check_name(&http::parse_url(event_url(&self.session)?)?)
            }
            Message::Trigger { job, filter } => {
                filter.clone().map(Expression::try_from).transpose()?;
                Job::named(self.session.view()?, job)?.check_is_open()
            }
        }
    }
}

fn event_url(session: &Session) -> Result<&str> {
    session.settings.get("event-url").context("the tenant has nowhere to send events; set its `event-url`")
}

/// `id` lets the receiver of an event know one that arrives twice.
pub(crate) fn send(session: &Session, id: i64, message: &Message) -> Result<()> {
    let Message::Event { name, data } = message else { return mail::send(&session.settings, message, PATIENCE) };
    let body = serde_json::json!({ "id": id, "tenant": session.view()?.tenant().name(), "name": name, "data": data });
    let request = HttpRequest {
        method: "POST".to_owned(),
        url: event_url(session)?.to_owned(),
        headers: vec![("content-type".to_owned(), "application/json".to_owned())],
        body: body.to_string().into_bytes(),
        timeout: PATIENCE,
        most_response_bytes: session.runner.limits[Limit::HttpResponse],
    };
    let status = http::call(&session.settings.allow_list()?, request)?.status;
    if !(200..300).contains(&status) {
        bail!("the receiver answered with the status {status}");
    }
    Ok(())
}

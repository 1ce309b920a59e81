//! What a handler has: its caller, and that tenant's data on the request's terms.

use std::cell::Cell;
use std::sync::Arc;

use axum::http::{HeaderValue, header};
use axum::response::Response;
use pricewright_jobs::{Session, Sources};
use pricewright_store::workspace::{Tenant, Terms};

use crate::Server;
use crate::auth::{Caller, Grant};
use crate::meter::Gauge;
use crate::problem::Answer;
use crate::tenants::{Current, Hosted};
use crate::wire::Day;

pub struct Call {
    pub server: Arc<Server>,
    pub tenant: Arc<Hosted>,
    pub current: Arc<Current>,
    pub grant: Arc<Grant>,
    /// The path's parameter.
    pub name: String,
    pub terms: Terms,
    pub gauge: Arc<Gauge>,
    /// The version that it has read.
    seen: Cell<Option<i64>>,
}

impl Call {
    pub fn new(server: Arc<Server>, Caller { tenant, current, grant }: Caller, name: String) -> Self {
        let gauge = Gauge::new(&tenant, None);
        Self { server, tenant, current, grant, name, terms: Terms::default(), gauge, seen: Cell::new(None) }
    }

    fn signed_terms(&self) -> Terms {
        Terms { user: Some(self.grant.user.name.clone()), ..self.terms.clone() }
    }

    /// For commits that take room.
    pub fn store(&self) -> Tenant {
        self.tenant.on_terms(self.signed_terms())
    }

    /// For commits that a tenant must be able to make when it has no room left.
    pub fn store_without_quota(&self) -> Tenant {
        self.tenant.tenant.on_terms(self.signed_terms())
    }

    fn open(&self, tenant: Tenant, version: Option<i64>, date: Option<Day>) -> Answer<Session> {
        let date = date.map(|day| day.0);
        let sources =
            Sources { tenant: Some(tenant), version, date, meter: Some(self.gauge.clone()), ..Sources::default() };
        let session = Session::open(&self.server.quick_runner, sources)?;
        self.seen.set(Some(session.view()?.version()));
        Ok(Session { user: Some(self.grant.user.clone()), ..session })
    }

    /// By default the latest version, on the tenant's today.
    pub fn session_at(&self, version: Option<i64>, date: Option<Day>) -> Answer<Session> {
        self.open(self.store(), version, date)
    }

    pub fn session(&self) -> Answer<Session> {
        self.session_at(None, None)
    }

    pub fn session_without_quota(&self) -> Answer<Session> {
        self.open(self.store_without_quota(), None, None)
    }

    /// For work that burns no fuel of its own. It is charged about what a logic burns in that time.
    pub fn timed<T>(&self, work: impl FnOnce() -> Answer<T>) -> Answer<T> {
        self.tenant.check_has_fuel()?;
        let (started, answer) = (std::time::Instant::now(), work());
        self.tenant.charge(0, 0, started.elapsed().as_nanos() as u64);
        answer
    }

    /// The version that was read is the reply's ETag.
    pub fn tagged(&self, mut response: Response) -> Response {
        let tag = self.seen.get().and_then(|version| HeaderValue::try_from(format!("\"{version}\"")).ok());
        response.headers_mut().extend(tag.map(|tag| (header::ETAG, tag)));
        response
    }
}

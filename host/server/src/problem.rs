//! Errors as `application/problem+json`.

use std::fmt::Display;
use std::time::Duration;

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use pricewright_store::workspace::Refusal;
use schemars::JsonSchema;
use serde::Serialize;

pub const MEDIA_TYPE: &str = "application/problem+json";
const MOST_DETAIL_BYTES: usize = 16 << 10;

pub type Answer<T> = Result<T, Problem>;

#[derive(Debug, Serialize, JsonSchema)]
pub struct Problem {
    pub status: u16,
    title: &'static str,
    /// For people: what went wrong, and what to do.
    pub detail: String,
    #[serde(skip)]
    retry_after: Option<Duration>,
    /// The same work may succeed once a service is back.
    #[serde(skip)]
    pub is_outage: bool,
}

impl Problem {
    pub fn new(status: StatusCode, detail: impl Display) -> Self {
        let mut detail = format!("{detail:#}");
        detail.truncate(detail.floor_char_boundary(MOST_DETAIL_BYTES));
        let retry_after = matches!(status.as_u16(), 429 | 503).then_some(Duration::from_secs(1));
        Self {
            status: status.as_u16(),
            title: status.canonical_reason().unwrap_or_default(),
            detail,
            retry_after,
            is_outage: false,
        }
    }

    pub fn malformed(detail: impl Display) -> Self {
        Self::new(StatusCode::BAD_REQUEST, detail)
    }

    /// The same whether the tenant, the user or the token is unknown.
    pub fn unauthorized() -> Self {
        Self::new(StatusCode::UNAUTHORIZED, "that is no valid sign-in or token of this tenant")
    }

    pub fn forbidden(detail: impl Display) -> Self {
        Self::new(StatusCode::FORBIDDEN, detail)
    }

    pub fn missing(detail: impl Display) -> Self {
        Self::new(StatusCode::NOT_FOUND, detail)
    }

    pub fn conflict(detail: impl Display) -> Self {
        Self::new(StatusCode::CONFLICT, detail)
    }

    pub fn refused(detail: impl Display) -> Self {
        Self::new(StatusCode::UNPROCESSABLE_ENTITY, detail)
    }

    pub fn too_many(detail: impl Display, wait: Duration) -> Self {
        Self { retry_after: Some(wait), ..Self::new(StatusCode::TOO_MANY_REQUESTS, detail) }
    }

    pub fn unavailable(detail: impl Display) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, detail)
    }

    /// For the error of looking up what the path names.
    pub fn or_missing(error: anyhow::Error) -> Self {
        let problem = Self::from(error);
        if problem.status == 422 { Self::missing(problem.detail) } else { problem }
    }

    pub fn respond_with(&self, media_type: &'static str, body: Vec<u8>) -> Response {
        let status = StatusCode::from_u16(self.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        let mut response = (status, [(header::CONTENT_TYPE, media_type)], body).into_response();
        let wait = self
            .retry_after
            .map(|wait| (header::RETRY_AFTER, HeaderValue::from(wait.as_secs_f64().ceil().max(1.0) as u64)));
        let scheme = (self.status == 401).then_some((header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer")));
        response.headers_mut().extend(wait.into_iter().chain(scheme));
        response
    }
}

/// An error is about what was asked, unless the store says otherwise.
impl From<anyhow::Error> for Problem {
    fn from(error: anyhow::Error) -> Self {
        match error.downcast_ref() {
            Some(Refusal::Conflict(_)) => Self::conflict(error),
            Some(Refusal::Stale(_)) => Self::new(StatusCode::PRECONDITION_FAILED, error),
            Some(Refusal::Quota(_) | Refusal::Forbidden(_)) => Self::forbidden(error),
            Some(Refusal::Busy(_)) => Self::too_many(error, Duration::from_secs(5)),
            Some(Refusal::Unavailable(_)) => {
                tracing::error!(error = format!("{error:#}"), "the workspace is not available");
                Self::unavailable("the workspace is not available; the server's log says why")
            }
            Some(Refusal::Outage(_)) => {
                tracing::error!(error = format!("{error:#}"), "a service is out of reach");
                Self { is_outage: true, ..Self::unavailable("a service is out of reach; the server's log says which") }
            }
            None => Self::refused(error),
        }
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        self.respond_with(MEDIA_TYPE, serde_json::to_vec(&self).unwrap_or_default())
    }
}

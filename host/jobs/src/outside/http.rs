//! HTTP calls. Each hop is checked against the allow-list, and connects only to the addresses that were checked.

use std::io::Read;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Context, Result, bail, ensure};
use pricewright_engine::{HttpRequest, HttpResponse};
use pricewright_values::wording;
use ureq::http::{Request, Uri};
use ureq::tls::{RootCerts, TlsConfig};
use ureq::unversioned::resolver::{ResolvedSocketAddrs, Resolver};
use ureq::unversioned::transport::{DefaultConnector, NextTimeout};
use url::Url;

use super::AllowList;

const MOST_REDIRECTS: usize = 5;
const METHODS: [&str; 6] = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE"];
/// With these, a request could mean another host or hide a second one.
const OWN_HEADERS: [&str; 5] = ["host", "content-length", "transfer-encoding", "connection", "upgrade"];

#[derive(Debug)]
struct Checked(Vec<SocketAddr>);

impl Resolver for Checked {
    fn resolve(&self, _: &Uri, _: &ureq::config::Config, _: NextTimeout) -> Result<ResolvedSocketAddrs, ureq::Error> {
        let mut addresses = self.empty();
        self.0.iter().take(8).for_each(|&address| addresses.push(address));
        Ok(addresses)
    }
}

pub(crate) fn parse_url(text: &str) -> Result<Url> {
    let url = Url::parse(text).ok().filter(|url| ["http", "https"].contains(&url.scheme()));
    url.with_context(|| format!("{} is no URL that starts with https:// or http://", wording::quoted(text)))
}

pub(crate) fn call(list: &AllowList, mut request: HttpRequest) -> Result<HttpResponse> {
    ensure!(METHODS.contains(&request.method.as_str()), "the method is one of {}", METHODS.join(", "));
    if let Some((name, _)) =
        request.headers.iter().find(|(name, _)| OWN_HEADERS.iter().any(|own| name.eq_ignore_ascii_case(own)))
    {
        bail!("the host sets the header {name} itself; leave it out");
    }
    let (mut url, deadline) = (parse_url(&request.url)?, Instant::now() + request.timeout);
    for _ in 0..=MOST_REDIRECTS {
        request.timeout = deadline.saturating_duration_since(Instant::now());
        // The rest of a URL can hold a secret.
        let response =
            hop(list, &url, &request).with_context(|| format!("cannot call {}", url.origin().ascii_serialization()))?;
        let location = response.headers.iter().find(|(name, _)| name == "location");
        let Some((_, location)) = location.filter(|_| matches!(response.status, 301..=303 | 307 | 308)) else {
            return Ok(response);
        };
        let next = parse_url(url.join(location).context("a redirect leads to no URL")?.as_str())?;
        if next.origin() != url.origin() {
            request
                .headers
                .retain(|(name, _)| ["accept", "content-type"].iter().any(|kept| name.eq_ignore_ascii_case(kept)));
        }
        if response.status == 303 || response.status <= 302 && request.method == "POST" {
            (request.method, request.body) = ("GET".to_owned(), Vec::new());
        }
        url = next;
    }
    bail!("the call was redirected more than {MOST_REDIRECTS} times")
}

#[expect(deprecated, reason = "the provider with post-quantum key exchange takes minutes to build")]
pub fn tls() -> TlsConfig {
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    TlsConfig::builder().root_certs(RootCerts::PlatformVerifier).unversioned_rustls_crypto_provider(provider).build()
}

fn hop(list: &AllowList, url: &Url, request: &HttpRequest) -> Result<HttpResponse> {
    list.check_name(url)?;
    let mut addresses = url.socket_addrs(|| None).context("its name is not known")?;
    addresses.retain(|address| list.admits(url, address.ip()));
    ensure!(
        !addresses.is_empty(),
        "its name leads to no public address; add the address itself to the setting `http-allow` if that is meant"
    );

    let config = ureq::Agent::config_builder()
        .proxy(None)
        .max_redirects(0)
        .http_status_as_error(false)
        .timeout_global(Some(request.timeout))
        .user_agent("Pricewright")
        .tls_config(tls());
    let agent = ureq::Agent::with_parts(config.build(), DefaultConnector::default(), Checked(addresses));
    let head = Request::builder().method(request.method.as_str()).uri(&url[..url::Position::AfterQuery]);
    let head = request.headers.iter().fold(head, |head, (name, value)| head.header(name, value));
    let has_body = !request.body.is_empty() || request.method.starts_with('P');
    let response = if has_body { agent.run(head.body(&request.body[..])?) } else { agent.run(head.body(())?) };
    let (head, body) = response?.into_parts();

    let mut bytes = Vec::new();
    body.into_reader().take(request.most_response_bytes + 1).read_to_end(&mut bytes)?;
    ensure!(
        bytes.len() as u64 <= request.most_response_bytes,
        "its response is too large; raise the limit `http-response`"
    );
    let headers = head
        .headers
        .iter()
        .map(|(name, value)| (name.to_string(), String::from_utf8_lossy(value.as_bytes()).into_owned()));
    Ok(HttpResponse { status: head.status.as_u16(), headers: headers.collect(), body: bytes })
}

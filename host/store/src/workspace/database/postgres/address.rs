//! From a URL to how a server is reached.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, RootCertStore};
use rustls_platform_verifier::BuilderVerifierExt;
use tokio_postgres::Config;
use tokio_postgres::config::{Host, SslMode};
use tokio_postgres_rustls::MakeRustlsConnect;

const POOL_SIZE: usize = 20;
/// A server that is silent for so long counts as lost, and so does a process within a transaction.
pub(super) const SILENCE: Duration = Duration::from_secs(15);

pub(super) struct Address {
    pub config: Config,
    /// None without TLS.
    pub tls: Option<MakeRustlsConnect>,
    pub pool_size: usize,
}

#[expect(deprecated, reason = "the provider with post-quantum key exchange takes minutes to build")]
fn tls(roots: Option<&str>) -> Result<ClientConfig> {
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let builder = ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions()?;
    let Some(file) = roots.filter(|&own| own != "system") else {
        return Ok(builder.with_platform_verifier()?.with_no_client_auth());
    };
    let mut store = RootCertStore::empty();
    let certificates = CertificateDer::pem_file_iter(file).with_context(|| format!("cannot read {file}"))?;
    store.add_parsable_certificates(certificates.flatten());
    ensure!(!store.is_empty(), "{file} holds no certificate in the PEM format");
    Ok(builder.with_root_certificates(store).with_no_client_auth())
}

impl Address {
    pub fn of(url: &str) -> Result<Self> {
        let (place, options) = url.split_once('?').unwrap_or((url, ""));
        let is_ours =
            |option: &&str| ["sslmode=", "sslrootcert=", "pool_size="].iter().any(|own| option.starts_with(own));
        let (ours, others): (Vec<_>, Vec<_>) = options.split('&').partition(is_ours);
        let ours = ours.join("&");
        let given =
            |name: &str| url::form_urlencoded::parse(ours.as_bytes()).find(|own| own.0 == name).map(|own| own.1);
        let mut config: Config =
            format!("{place}?{}", others.join("&")).parse().context("write it like postgres://USER@HOST/DATABASE")?;
        if let (None, Ok(password)) = (config.get_password(), std::env::var("PGPASSWORD")) {
            config.password(password);
        }
        let is_local = |host: &Host| match host {
            Host::Tcp(name) => name == "localhost" || name.parse().is_ok_and(|own: std::net::IpAddr| own.is_loopback()),
            Host::Unix(_) => true,
        };
        let uses_tls = match given("sslmode").as_deref() {
            None => given("sslrootcert").is_some() || !config.get_hosts().iter().all(is_local),
            Some("disable") => false,
            Some("require" | "verify-ca" | "verify-full") => true,
            Some(_) => bail!("`sslmode` is verify-full or disable"),
        };
        config.ssl_mode(if uses_tls { SslMode::Require } else { SslMode::Disable }).application_name("pricewright");
        config
            .connect_timeout(SILENCE)
            .tcp_user_timeout(SILENCE)
            .keepalives_idle(SILENCE)
            .keepalives_interval(SILENCE / 3);
        let pool_size = given("pool_size").map_or(Some(POOL_SIZE), |text| text.parse().ok());
        Ok(Self {
            config,
            tls: uses_tls.then(|| tls(given("sslrootcert").as_deref()).map(MakeRustlsConnect::new)).transpose()?,
            pool_size: pool_size.filter(|size| (4..=1000).contains(size)).context("`pool_size` is from 4 to 1000")?,
        })
    }
}

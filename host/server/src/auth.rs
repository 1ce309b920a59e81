//! Who is asking: tokens, roles, and throttled passwords.

use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::http::{HeaderMap, header};
use jiff::Timestamp;
use pricewright_engine::User;
use pricewright_jobs::{ROLES, check_password, hash_secret, new_token};
use pricewright_store::workspace::Token;
use pricewright_values::names;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Server;
use crate::pool::Share;
use crate::problem::{Answer, Problem};
use crate::tenants::{Current, Hosted};

const FREE_ATTEMPTS: u32 = 5;
const LONGEST_WAIT: Duration = Duration::from_secs(900);

/// Each may do all that those before it may.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    Viewer,
    Analyst,
    Developer,
    Admin,
}

impl Role {
    pub fn named(name: &str) -> Self {
        [Self::Analyst, Self::Developer, Self::Admin]
            .into_iter()
            .find(|role| role.name() == name)
            .unwrap_or(Self::Viewer)
    }

    pub fn name(self) -> &'static str {
        ROLES[self as usize]
    }
}

/// What a token allows.
pub struct Grant {
    pub user: User,
    pub role: Role,
    pub token: Token,
}

impl Grant {
    pub fn of(user: &User, token: &Token) -> Self {
        let role = Role::named(&user.role).min(token.role.as_deref().map_or(Role::Admin, Role::named));
        Self { user: User { role: role.name().to_owned(), ..user.clone() }, role, token: token.clone() }
    }

    pub fn require(&self, role: Role) -> Answer<()> {
        let detail =
            || format!("that needs the role {}, and this sign-in or token has {}", role.name(), self.role.name());
        if self.role >= role { Ok(()) } else { Err(Problem::forbidden(detail())) }
    }
}

pub struct Caller {
    pub tenant: Arc<Hosted>,
    pub current: Arc<Current>,
    pub grant: Arc<Grant>,
}

/// What follows the scheme in the header `Authorization`.
pub fn credentials<'a>(headers: &'a HeaderMap, scheme: &str) -> Option<&'a str> {
    let (own, rest) = headers.get(header::AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    own.eq_ignore_ascii_case(scheme).then(|| rest.trim())
}

/// For each name that was tried, real or not: its attempts since the last right one, and when the last was.
pub struct Throttle(moka::sync::Cache<[u8; 32], (u32, Instant)>);

impl Default for Throttle {
    fn default() -> Self {
        let cache = moka::sync::Cache::builder().eviction_policy(moka::policy::EvictionPolicy::lru());
        Self(cache.max_capacity(500_000).time_to_live(4 * LONGEST_WAIT).build())
    }
}

impl Throttle {
    fn key(tenant: &str, user: &str) -> [u8; 32] {
        hash_secret(&format!("{tenant}/{}", names::fold(user)))
    }

    pub fn forgive(&self, tenant: &str, user: &str) {
        self.0.invalidate(&Self::key(tenant, user));
    }

    /// An attempt counts before it is checked, so that many at once gain nothing.
    pub fn admit(&self, tenant: &str, user: &str) -> Answer<()> {
        let mut wait = Duration::ZERO;
        self.0.entry(Self::key(tenant, user)).and_upsert_with(|known| {
            let (attempts, last) = known.map_or((0, Instant::now()), |known| known.into_value());
            let pause = attempts
                .checked_sub(FREE_ATTEMPTS)
                .map_or(Duration::ZERO, |more| Duration::from_secs(2 << more.min(20)));
            wait = pause.min(LONGEST_WAIT).saturating_sub(last.elapsed());
            if wait.is_zero() { (attempts + 1, Instant::now()) } else { (attempts, last) }
        });
        if wait.is_zero() {
            Ok(())
        } else {
            Err(Problem::too_many("too many wrong passwords for that user; wait, and try again", wait))
        }
    }
}

impl Server {
    /// Only the tenant's own tokens are looked at. The request counts towards its quota.
    pub async fn authenticate(self: &Arc<Self>, tenant: &str, secret: Option<&str>) -> Answer<Caller> {
        match self.caller(tenant, secret).await {
            // Another server may have just made the token. All who wait share one look, so strangers cannot flood the database.
            Err(problem) if problem.status == 401 && secret.is_some() && self.workspace.is_shared() => {
                let (asked, server) = (Instant::now(), self.clone());
                let mut looked = self.looked_for_token.clone().lock_owned().await;
                if *looked <= asked {
                    *looked = Instant::now();
                    let look = move || (server.look_for_changes(), looked).0;
                    tokio::task::spawn_blocking(look).await.map_err(Problem::unavailable)??;
                } else {
                    drop(looked);
                }
                self.caller(tenant, secret).await
            }
            outcome => outcome,
        }
    }

    async fn caller(&self, tenant: &str, secret: Option<&str>) -> Answer<Caller> {
        let (tenant, secret) = self.tenants.get(tenant).zip(secret).ok_or_else(Problem::unauthorized)?;
        let current = tenant.current(self).await?;
        let is_valid = |grant: &&Arc<Grant>| grant.token.expires.is_none_or(|end| Timestamp::now().as_second() < end);
        let grant =
            current.grants.get(&hash_secret(secret)).filter(is_valid).ok_or_else(Problem::unauthorized)?.clone();
        if let Some(wait) = tenant.requests.take_one() {
            return Err(Problem::too_many("the tenant is over its quota `requests-per-second`", wait));
        }
        tenant.charge(1, 0, 0);
        Ok(Caller { tenant, current, grant })
    }

    /// Returns the new token with its secret.
    pub async fn sign_in(self: &Arc<Self>, tenant: String, user: String, password: String) -> Answer<(Token, String)> {
        // Made-up tenants share one line, so that they cannot fill the queue.
        let owner = if self.tenants.get(&tenant).is_some() { tenant.as_str() } else { "" };
        let (server, share) = (self.clone(), Share { owner: owner.into(), running: 1, waiting: 20 });
        let check = move || {
            server.throttle.admit(&tenant, &user)?;
            server.look_for_changes()?;
            let hosted = server.tenants.get(&tenant);
            let hash = check_password(hosted.as_ref().map(|hosted| &hosted.tenant), &user, &password)?;
            let (token, secret) = new_token(&user, None, None, None)?;
            match hosted.zip(hash) {
                Some((hosted, hash)) if hosted.tenant.add_sign_in(&token, &hash)? => {
                    server.throttle.forgive(&tenant, &user);
                    hosted.refresh();
                    tracing::info!(tenant, user, "signed in");
                    Ok((token, secret))
                }
                // The name that was tried could be a password in the wrong field.
                _ => {
                    tracing::warn!(tenant = &*pricewright_values::wording::shortened(&tenant), "a sign-in has failed");
                    Err(Problem::unauthorized())
                }
            }
        };
        self.sign_ins.run(&share, check).await
    }
}

//! A tenant's users, with their passwords and tokens.

use std::sync::LazyLock;

use anyhow::{Result, anyhow, bail, ensure};
use argon2::Argon2;
use argon2::password_hash::phc::PasswordHash;
use argon2::password_hash::{PasswordHasher, PasswordVerifier};
use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use jiff::Timestamp;
use pricewright_engine::User;
use pricewright_store::workspace::{Record, Revision, Tenant, Token, View, check_name};
use pricewright_values::{names, wording};
use serde::{Deserialize, Serialize};

/// Each may do all that those before it may.
pub const ROLES: [&str; 4] = ["viewer", "analyst", "developer", "admin"];
const PASSWORD_SIGNS: std::ops::RangeInclusive<usize> = 12..=256;
const SIGN_IN_SECONDS: i64 = 12 * 3600;

#[derive(Serialize, Deserialize)]
pub struct Account(pub User);

impl Record for Account {
    const KIND: &'static str = "user";

    fn name(&self) -> &str {
        &self.0.name
    }
}

impl Account {
    pub fn named(view: &View, name: &str) -> Result<Self> {
        let Some(account) = view.record(name)? else {
            let known: Vec<String> = view.records::<Self>()?.into_iter().map(|account| account.0.name).collect();
            bail!(
                "there is no user {}; `pricewright user add` makes one. {}",
                wording::quoted(name),
                names::hint(name, &known)
            );
        };
        Ok(account)
    }

    /// Adds the user, or replaces the one of that name. Without a password, the old one stays. Returns the version and the summary.
    pub fn put(view: &View, mut user: User, password: Option<&str>) -> Result<(i64, String)> {
        [&user.name].into_iter().chain(&user.groups).chain(&user.email).try_for_each(|name| check_name(name))?;
        ensure!(ROLES.contains(&user.role.as_str()), "a role is one of {}", ROLES.join(", "));
        ensure!(user.groups.len() <= 100, "a user is in 100 groups at most");
        user.groups.sort();
        user.groups.dedup();
        let verb = if view.record::<Self>(&user.name)?.is_some() { "changed" } else { "added" };
        let summary = format!(
            "{verb} the user {} as {}{}{}",
            user.name,
            user.role,
            if user.groups.is_empty() { String::new() } else { format!(" in {}", user.groups.join(", ")) },
            password.map_or("", |_| ", with a new password")
        );
        let mut revision = Revision::default();
        revision.password = password.map(hash_password).transpose()?.map(|hash| (user.name.clone(), Some(hash)));
        revision.put(&Self(user))?;
        Ok((view.commit(summary.clone(), &revision)?, summary))
    }

    /// With the password and all tokens. Returns the version and the summary.
    pub fn remove(self, view: &View) -> Result<(i64, String)> {
        let (mut revision, summary) = (Revision::default(), format!("removed the user {}", self.0.name));
        revision.remove(&self);
        revision.password = Some((self.0.name, None));
        Ok((view.commit(summary.clone(), &revision)?, summary))
    }
}

/// With Argon2id, 19 MiB and two passes.
fn hash_password(password: &str) -> Result<String> {
    let (least, most) = PASSWORD_SIGNS.into_inner();
    ensure!(PASSWORD_SIGNS.contains(&password.chars().count()), "a password has {least} to {most} signs");
    Ok(Argon2::default().hash_password(password.as_bytes()).map_err(|error| anyhow!("{error}"))?.to_string())
}

/// The stored hash, if it is this password's. It takes as long where there is no such tenant or user.
pub fn check_password(tenant: Option<&Tenant>, user: &str, password: &str) -> Result<Option<String>> {
    static DECOY: LazyLock<String> = LazyLock::new(|| hash_password("nobody's password").unwrap_or_default());
    let stored = tenant.map(|tenant| tenant.password_hash(user)).transpose()?.flatten();
    let hash = PasswordHash::new(stored.as_ref().unwrap_or(&DECOY)).map_err(|error| anyhow!("{error}"))?;
    let fits = Argon2::default().verify_password(password.as_bytes(), &hash).is_ok();
    Ok(stored.filter(|_| fits))
}

/// For a digest of something that holds a password.
pub fn hash_slowly(digest: &[u8; 32], salt: &[u8; 32]) -> Result<[u8; 32]> {
    let mut hash = [0; 32];
    Argon2::default().hash_password_into(digest, salt, &mut hash).map_err(|error| anyhow!("{error}"))?;
    Ok(hash)
}

/// It has 120 random bits.
pub fn new_password() -> Result<String> {
    Ok(BASE64_URL_SAFE_NO_PAD.encode(random::<15>()?))
}

fn random<const BYTES: usize>() -> Result<[u8; BYTES]> {
    let mut bytes = [0; BYTES];
    getrandom::fill(&mut bytes).map_err(|error| anyhow!("the system gives no random numbers: {error}"))?;
    Ok(bytes)
}

/// A secret has 256 random bits, so a fast hash is enough.
pub fn hash_secret(secret: &str) -> [u8; 32] {
    *blake3::hash(secret.as_bytes()).as_bytes()
}

/// It is not stored yet. Without a label it is a sign-in, which lasts twelve hours. Also returns its secret.
pub fn new_token(
    user: &str,
    label: Option<String>,
    role: Option<String>,
    days: Option<u16>,
) -> Result<(Token, String)> {
    label.iter().try_for_each(|label| check_name(label))?;
    let bytes = random::<38>()?;
    let id: String = bytes[..6].iter().map(|byte| format!("{byte:02x}")).collect();
    let (secret, created) =
        (format!("pw_{id}_{}", BASE64_URL_SAFE_NO_PAD.encode(&bytes[6..])), Timestamp::now().as_second());
    let life = if label.is_some() { days.map(|days| i64::from(days) * 24 * 3600) } else { Some(SIGN_IN_SECONDS) };
    let expires = life.map(|life| created + life);
    Ok((Token { id, hash: hash_secret(&secret), user: user.to_owned(), label, role, created, expires }, secret))
}

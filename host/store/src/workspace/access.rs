//! The hashes of passwords and tokens. They have no versions, so no logic and no old version gives them away.

use anyhow::{Result, ensure};
use pricewright_values::{names, wording};

use super::Tenant;
use super::database::{Connection, Row, params};

/// For each user, and again for that user's sign-ins, of which the oldest then ends.
const MOST_TOKENS: i64 = 100;

#[derive(Clone)]
pub struct Token {
    pub id: String,
    pub hash: [u8; 32],
    /// Folded, once it is stored.
    pub user: String,
    /// One that came of signing in has none.
    pub label: Option<String>,
    /// It may do no more than this role, whatever its user's.
    pub role: Option<String>,
    pub created: i64,
    pub expires: Option<i64>,
}

pub(super) fn set_password(db: &Connection, tenant: i64, user: &str, hash: Option<&str>) -> Result<()> {
    let user = names::fold(user);
    let sql = "DELETE FROM tokens WHERE tenant = ? AND folded_user = ? AND (label IS NULL OR ?)";
    db.execute(sql, params![tenant, user, hash.is_none()])?;
    db.execute("DELETE FROM passwords WHERE tenant = ? AND folded_user = ?", params![tenant, user])?;
    hash.map(|hash| db.execute("INSERT INTO passwords VALUES (?, ?, ?)", params![tenant, user, hash])).transpose()?;
    Ok(())
}

fn password_of(db: &Connection, tenant: i64, user: &str) -> Result<Option<String>> {
    let sql = "SELECT hash FROM passwords WHERE tenant = ? AND folded_user = ?";
    db.find(sql, params![tenant, names::fold(user)])
}

impl Tenant {
    pub fn password_hash(&self, user: &str) -> Result<Option<String>> {
        self.database().read(|db| password_of(db, self.id, user))
    }

    /// Those that have not expired, oldest first.
    pub fn tokens(&self) -> Result<Vec<Token>> {
        let sql = "SELECT id, hash, folded_user, label, role, created, expires FROM tokens
                   WHERE tenant = ? AND (expires IS NULL OR expires > unixepoch()) ORDER BY number";
        let read = |row: &Row<'_>| {
            let (id, hash, user, label, role, created, expires) =
                (row.get(0)?, row.get(1)?, row.get(2)?, row.get(3)?, row.get(4)?, row.get(5)?, row.get(6)?);
            Ok(Token { id, hash, user, label, role, created, expires })
        };
        self.database().read(|db| db.all(sql, params![self.id], read))
    }

    fn count_token_change(&self, db: &Connection) -> Result<i64> {
        db.get(
            "UPDATE tenants SET token_changes = token_changes + 1 WHERE id = ? RETURNING token_changes",
            params![self.id],
        )
    }

    fn insert_token(
        &self,
        db: &Connection,
        Token { id, hash, user, label, role, created, expires }: &Token,
    ) -> Result<()> {
        let sql = "INSERT INTO tokens VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)";
        let number = self.count_token_change(db)?;
        db.execute(sql, params![self.id, id, hash, names::fold(user), label, role, created, expires, number]).map(drop)
    }

    /// It is no commit. False if the user's password is no longer the one that was checked.
    pub fn add_sign_in(&self, token: &Token, password_hash: &str) -> Result<bool> {
        self.write(|db| {
            if password_of(db, self.id, &token.user)?.as_deref() != Some(password_hash) {
                return Ok(false);
            }
            let sql = "DELETE FROM tokens WHERE tenant = ?1 AND folded_user = ?2 AND label IS NULL AND number <= (SELECT number FROM tokens
                       WHERE tenant = ?1 AND folded_user = ?2 AND label IS NULL ORDER BY number DESC LIMIT 1 OFFSET ?3)";
            db.execute(sql, params![self.id, names::fold(&token.user), MOST_TOKENS - 1])?;
            self.insert_token(db, token).map(|()| true)
        })
    }

    pub fn end_sign_in(&self, id: &str) -> Result<bool> {
        let sql = "DELETE FROM tokens WHERE tenant = ? AND id = ? AND label IS NULL";
        self.write(|db| self.count_token_change(db).and_then(|_| Ok(db.execute(sql, params![self.id, id])? == 1)))
    }

    /// Returns the version.
    pub fn add_token(&self, token: &Token) -> Result<i64> {
        self.commit(|db, version| {
            let user = names::fold(&token.user);
            let sql =
                "SELECT 1 FROM records WHERE tenant = ? AND kind = 'user' AND folded_name = ? AND removed IS NULL";
            ensure!(
                db.find::<i64>(sql, params![self.id, user])?.is_some(),
                "there is no user {}",
                wording::quoted(&token.user)
            );
            let sql = "SELECT count(*) FROM tokens WHERE tenant = ? AND folded_user = ? AND label IS NOT NULL";
            let count: i64 = db.get(sql, params![self.id, user])?;
            ensure!(count < MOST_TOKENS, "a user has {MOST_TOKENS} tokens at most; revoke one");
            self.insert_token(db, token)?;
            Ok((Some(format!("made the token {} for {}", token.id, token.user)), version))
        })
    }

    /// Returns the version.
    pub fn revoke_token(&self, id: &str) -> Result<i64> {
        self.commit(|db, version| {
            let removed = db.execute("DELETE FROM tokens WHERE tenant = ? AND id = ?", params![self.id, id])?;
            ensure!(removed == 1, "there is no token {}", wording::quoted(id));
            Ok((Some(format!("revoked the token {id}")), version))
        })
    }
}

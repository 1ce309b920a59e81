//! Deployed logics. Each has numbered versions, and each of those a first day.

use anyhow::{Context, Result, bail, ensure};
use pricewright_values::{Date, names};
use rusqlite::{Connection, params};

use super::database::{all, day_from_sql, day_to_sql};
use super::{Tenant, View, check_name};

#[derive(Clone, Debug)]
pub struct Deployment {
    pub name: String,
    pub number: i64,
    /// None is from the beginning.
    pub first_day: Option<Date>,
    pub is_rolled_back: bool,
}

impl Deployment {
    /// As in "list_price v2".
    pub fn describe(&self) -> String {
        format!("{} v{}", self.name, self.number)
    }
}

/// By name, then by number.
fn at_version(db: &Connection, tenant: i64, version: i64) -> Result<Vec<Deployment>> {
    let sql = "SELECT name, number, first_day, coalesce(removed <= ?1, 0) FROM logics WHERE added <= ?1 AND tenant = ?2
               ORDER BY folded_name, number";
    all(db, sql, [version, tenant], |row| {
        let first_day = day_from_sql(&row.get::<_, String>(2)?);
        Ok(Deployment { name: row.get(0)?, number: row.get(1)?, first_day, is_rolled_back: row.get(3)? })
    })
}

/// The versions of one logic that are not rolled back, of which there is at least one.
fn standing(mut all: Vec<Deployment>, name: &str) -> Result<Vec<Deployment>> {
    let mut known: Vec<String> = all.iter().map(|logic| logic.name.clone()).collect();
    known.dedup();
    all.retain(|logic| names::same(&logic.name, name) && !logic.is_rolled_back);
    ensure!(!all.is_empty(), "the workspace has no logic {name}; deploy it. {}", names::hint(name, &known));
    Ok(all)
}

impl Tenant {
    /// The caller has checked the component. Returns the logic's standing versions, the new one last.
    pub fn deploy(&self, name: &str, first_day: Option<Date>, component: &[u8]) -> Result<Vec<Deployment>> {
        check_name(name)?;
        self.commit(|db, version| {
            let number: i64 = db.query_row(
                "INSERT INTO logics SELECT ?1, ?2, coalesce(max(number), 0) + 1, ?3, NULL, ?4, ?5, ?6 FROM logics
                 WHERE tenant = ?1 AND folded_name = ?2 RETURNING number",
                params![self.id, names::fold(name), version, name, day_to_sql(first_day), component],
                |row| row.get(0),
            )?;
            Ok((Some(format!("deployed {name} v{number}")), standing(at_version(db, self.id, version)?, name)?))
        })
    }

    /// Withdraws the version that was deployed last. Returns it, and those that remain.
    pub fn rollback(&self, name: &str) -> Result<(Deployment, Vec<Deployment>)> {
        self.commit(|db, version| {
            let mut remaining = standing(at_version(db, self.id, version)?, name)?;
            let Some(last) = remaining.pop().filter(|_| !remaining.is_empty()) else {
                bail!("{name} has no earlier version to go back to; deploy a corrected one");
            };
            let sql = "UPDATE logics SET removed = ? WHERE tenant = ? AND folded_name = ? AND number = ?";
            db.execute(sql, params![version, self.id, names::fold(name), last.number])?;
            Ok((Some(format!("rolled back {}", last.describe())), (last, remaining)))
        })
    }
}

impl View {
    pub fn logics(&self) -> Result<Vec<Deployment>> {
        self.tenant().database().read(|db| at_version(db, self.tenant().id, self.version()))
    }

    /// The version that started last on or before the view's day; of several, the one deployed last.
    fn logic_in_force(&self, name: &str) -> Result<Deployment> {
        let (versions, day) = (standing(self.logics()?, name)?, self.options().date);
        let earliest = day_to_sql(versions.iter().filter_map(|logic| logic.first_day).min());
        let valid = versions
            .into_iter()
            .filter(|logic| logic.first_day <= Some(day))
            .max_by_key(|logic| (logic.first_day, logic.number));
        valid.with_context(|| format!("no version of {name} is valid on {day}; the first starts on {earliest}"))
    }

    /// `NAME@2` is that version, whatever the day and even if it was rolled back.
    pub fn logic(&self, name: &str) -> Result<(Deployment, Vec<u8>)> {
        let logic = match name
            .rsplit_once('@')
            .and_then(|(name, number)| Some((name, number.trim_start_matches('v').parse::<i64>().ok()?)))
        {
            None => self.logic_in_force(name)?,
            Some((name, number)) => {
                let found =
                    self.logics()?.into_iter().find(|logic| names::same(&logic.name, name) && logic.number == number);
                found.with_context(|| {
                    format!("there is no version {number} of {name}; `pricewright logics` lists them")
                })?
            }
        };
        let sql = "SELECT component FROM logics WHERE tenant = ? AND folded_name = ? AND number = ?";
        let read = |db: &Connection| {
            Ok(db.query_row(sql, params![self.tenant().id, names::fold(&logic.name), logic.number], |row| row.get(0))?)
        };
        let component = self.tenant().database().read(read)?;
        Ok((logic, component))
    }
}

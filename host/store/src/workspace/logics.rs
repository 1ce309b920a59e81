//! Deployed logics. Each has numbered versions, and an activation puts one into force from a first day.

use anyhow::{Context, Result, bail, ensure};
use pricewright_values::{Date, names};

use super::database::{AT_VERSION, Connection, Row, day_from_sql, day_to_sql, params};
use super::{Tenant, View, check_name};

#[derive(Clone, Debug)]
pub struct Deployment {
    pub name: String,
    pub number: i64,
    /// None is from the beginning.
    pub first_day: Option<Date>,
    pub state: LogicState,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LogicState {
    /// It was never active.
    Staged,
    Deployed,
    RolledBack,
}

impl LogicState {
    pub const NAMES: [&str; 3] = ["staged", "deployed", "rolled back"];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }
}

impl Deployment {
    /// As in "list_price v2".
    pub fn describe(&self) -> String {
        format!("{} v{}", self.name, self.number)
    }
}

fn read(row: &Row<'_>) -> Result<Deployment> {
    let (name, number, day, is_withdrawn): (_, _, Option<String>, Option<bool>) =
        (row.get(0)?, row.get(1)?, row.get(2)?, row.get(3)?);
    let state =
        is_withdrawn.map_or(LogicState::Staged, |is| if is { LogicState::RolledBack } else { LogicState::Deployed });
    Ok(Deployment { name, number, first_day: day.and_then(|day| day_from_sql(&day)), state })
}

/// By name, then by number. Each has its last activation that stands, or else its last.
fn at_version(db: &Connection, tenant: i64, version: i64) -> Result<Vec<Deployment>> {
    let sql = "SELECT name, logics.number, first_day, CASE WHEN first_day IS NOT NULL THEN coalesce(removed <= ?1, FALSE) END
               FROM logics LEFT JOIN activations
               ON (activations.tenant, activations.folded_name) = (?2, logics.folded_name) AND activations.added = (
                   SELECT own.added FROM activations AS own
                   WHERE (own.tenant, own.folded_name, own.number) = (?2, logics.folded_name, logics.number) AND own.added <= ?1
                   ORDER BY coalesce(own.removed <= ?1, FALSE), own.added DESC LIMIT 1)
               WHERE logics.added <= ?1 AND logics.tenant = ?2 ORDER BY logics.folded_name, logics.number";
    db.all(sql, params![version, tenant], read)
}

/// The activations of one logic that are not rolled back, in their order. There is at least one.
fn standing(db: &Connection, tenant: i64, version: i64, name: &str) -> Result<Vec<Deployment>> {
    let sql = format!(
        "SELECT (SELECT name FROM logics WHERE (tenant, folded_name, number) = (?2, ?3, own.number)), number, first_day, 0
         FROM activations AS own WHERE {AT_VERSION} AND tenant = ?2 AND folded_name = ?3 ORDER BY added"
    );
    let standing = db.all(&sql, params![version, tenant, names::fold(name)], read)?;
    if standing.is_empty() {
        let mut known: Vec<String> = at_version(db, tenant, version)?.into_iter().map(|logic| logic.name).collect();
        known.dedup();
        ensure!(names::find(name, &known).is_empty(), "no version of {name} is active; activate one");
        bail!("the workspace has no logic {name}; deploy it. {}", names::hint(name, &known));
    }
    Ok(standing)
}

fn numbered(db: &Connection, tenant: i64, version: i64, name: &str, number: i64) -> Result<Deployment> {
    let found = at_version(db, tenant, version)?
        .into_iter()
        .find(|logic| names::same(&logic.name, name) && logic.number == number);
    found.with_context(|| format!("there is no version {number} of {name}; `pricewright logics` lists them"))
}

impl Tenant {
    fn add_logic(&self, db: &Connection, version: i64, name: &str, component: &[u8]) -> Result<i64> {
        check_name(name)?;
        ensure!(
            !name.contains('@'),
            "a logic's name has no @, which stands before a version; give another with --name"
        );
        db.note_growth(component.len() as i64);
        let sql = "INSERT INTO logics SELECT ?1, ?2, coalesce(max(number), 0) + 1, ?3, ?4, ?5
                   FROM logics WHERE tenant = ?1 AND folded_name = ?2 RETURNING number";
        db.get(sql, params![self.id, names::fold(name), version, name, component])
    }

    fn add_activation(
        &self,
        db: &Connection,
        version: i64,
        name: &str,
        number: i64,
        day: Option<Date>,
    ) -> Result<Vec<Deployment>> {
        let sql = "INSERT INTO activations VALUES (?, ?, ?, NULL, ?, ?)";
        db.execute(sql, params![self.id, names::fold(name), version, number, day_to_sql(day)])?;
        standing(db, self.id, version, name)
    }

    /// The caller has checked the component. Returns the logic's standing versions, the new one last, and the commit's version.
    pub fn deploy(&self, name: &str, first_day: Option<Date>, component: &[u8]) -> Result<(Vec<Deployment>, i64)> {
        self.commit(|db, version| {
            let number = self.add_logic(db, version, name, component)?;
            Ok((
                Some(format!("deployed {name} v{number}")),
                (self.add_activation(db, version, name, number, first_day)?, version),
            ))
        })
    }

    /// Like [`Tenant::deploy`], but it runs only by its number until it is activated. Returns only the new version.
    pub fn stage(&self, name: &str, component: &[u8]) -> Result<(Vec<Deployment>, i64)> {
        self.commit(|db, version| {
            let number = self.add_logic(db, version, name, component)?;
            Ok((
                Some(format!("staged {name} v{number}")),
                (vec![numbered(db, self.id, version, name, number)?], version),
            ))
        })
    }

    /// Like deploying that version again.
    pub fn activate(&self, name: &str, number: i64, first_day: Option<Date>) -> Result<(Vec<Deployment>, i64)> {
        self.commit(|db, version| {
            let summary = format!("activated {}", numbered(db, self.id, version, name, number)?.describe());
            Ok((Some(summary), (self.add_activation(db, version, name, number, first_day)?, version)))
        })
    }

    /// Withdraws the last activation. Returns it, those that remain, and the commit's version.
    pub fn rollback(&self, name: &str) -> Result<(Deployment, Vec<Deployment>, i64)> {
        self.commit(|db, version| {
            let mut remaining = standing(db, self.id, version, name)?;
            let Some(last) = remaining.pop().filter(|_| !remaining.is_empty()) else {
                bail!("{name} has no earlier version to go back to; deploy a corrected one");
            };
            let sql = "UPDATE activations SET removed = ?1 WHERE tenant = ?2 AND folded_name = ?3 AND added = (
                       SELECT max(added) FROM activations WHERE tenant = ?2 AND folded_name = ?3 AND removed IS NULL)";
            db.execute(sql, params![version, self.id, names::fold(name)])?;
            Ok((Some(format!("rolled back {}", last.describe())), (last, remaining, version)))
        })
    }

    /// It never changes.
    pub fn component(&self, logic: &Deployment) -> Result<Vec<u8>> {
        let sql = "SELECT component FROM logics WHERE tenant = ? AND folded_name = ? AND number = ?";
        self.database().read(|db| db.get(sql, params![self.id, names::fold(&logic.name), logic.number]))
    }
}

impl View {
    pub fn logics(&self) -> Result<Vec<Deployment>> {
        self.tenant().database().read(|db| at_version(db, self.tenant().id, self.version()))
    }

    /// The version that started last on or before the view's day; of several, the one activated last. `NAME@2` is that
    /// version, whatever the day and its state.
    pub fn logic(&self, name: &str) -> Result<Deployment> {
        let (tenant, day) = (self.tenant(), self.options().date);
        if let Some((name, number)) = name.rsplit_once('@')
            && let Ok(number) = number.trim_start_matches('v').parse()
        {
            return self.read_records(|db| numbered(db, tenant.id, self.version(), name, number));
        }
        let versions = self.read_records(|db| standing(db, tenant.id, self.version(), name))?;
        let earliest = day_to_sql(versions.iter().filter_map(|logic| logic.first_day).min());
        let valid =
            versions.into_iter().filter(|logic| logic.first_day <= Some(day)).max_by_key(|logic| logic.first_day);
        valid.with_context(|| format!("no version of {name} is valid on {day}; the first starts on {earliest}"))
    }
}

//! Which items of a grid a change has touched. The table `@reads/NAME` has, for each row of the results, a fingerprint
//! of the item's own fields and one of each thing that it read.

use std::collections::{HashMap, HashSet};

use anyhow::Result;
use pricewright_engine::Dependency;
use pricewright_store::Catalog;
use pricewright_store::workspace::{NewTable, View, ViewOptions};
use pricewright_values::{Cell, Kind, Layout, Table, key_of};

use super::Job;
use crate::Session;
use crate::catalog::BASE;
use crate::sheet::Sheet;

fn reads_name(job: &Job) -> String {
    format!("@reads/{}", job.name)
}

/// Unlike a key, it tells 1.5 from 1.50, as a price list does.
fn spelling<'a>(cells: impl Iterator<Item = Cell<'a>>) -> Vec<u8> {
    cells.flat_map(|cell| [key_of([cell]), cell.to_string().into_bytes(), vec![0xFF]]).flatten().collect()
}

fn fingerprint(sheet: &Sheet, item: usize) -> Dependency {
    Dependency::on_key("", &spelling(sheet.items.row(item)))
}

pub(super) fn stored_reads(job: &Job, view: &View) -> Result<Table> {
    view.export(view.edition_starting(&reads_name(job), None)?, &[])
}

/// `stored` has those of the rows that were kept.
pub(super) fn reads(job: &Job, sheet: &Sheet, stored: Option<&Table>) -> NewTable {
    let mut table = Table::with_columns("the reads", &[("reads", Kind::Text)]);
    for (item, row) in sheet.rows.iter().enumerate() {
        let Some(fresh) = row else {
            stored
                .zip(sheet.previous_row(item))
                .into_iter()
                .for_each(|(stored, (_, row))| table.push_row(stored.row(row)));
            continue;
        };
        // A timeout, for one, may not happen again.
        let failed = fresh.notes().failure.as_ref().map(|_| Dependency::VOLATILE);
        let all = [fingerprint(sheet, item)].into_iter().chain(fresh.notes().reads.iter().copied()).chain(failed);
        table.push_row([Cell::Text(&all.map(|read| format!("{:x}", read.0)).collect::<Vec<_>>().join(" "))]);
    }
    NewTable::of_job(&job.name, reads_name(job), table)
}

/// For each item, whether it has to be calculated again. An error means that nobody can tell.
pub(super) fn touched(session: &Session, job: &Job, sheet: &Sheet, stored: &Table) -> Result<Vec<bool>> {
    let now = session.view()?;
    let before = now.tenant().view(ViewOptions { version: Some(job.last()?.version), ..now.options() })?;
    let records = |view: &View| {
        anyhow::Ok(serde_json::to_string(&(crate::Settings::of(view)?, view.records::<crate::Account>()?))?)
    };
    anyhow::ensure!(records(&before)? == records(now)?, "the tenant's settings or users have changed");

    let versions = |view: &View, table: &str| {
        view.editions_of(table).ok().map(|editions| editions.iter().map(|edition| edition.version).collect::<Vec<_>>())
    };
    let base =
        job.definition.base.as_ref().map(|base| Job::named(now, base)).transpose()?.map(|base| base.results_name());
    let mut changed = HashSet::from([Dependency::VOLATILE]);
    changed.extend((job.last()?.user != session.user_name()).then(Dependency::on_context));
    let stored_names = now.editions().iter().chain(before.editions()).map(|edition| edition.name.as_str());
    changed.extend(
        stored_names.filter(|table| versions(now, table) != versions(&before, table)).map(Dependency::on_table),
    );
    if base.as_ref().is_some_and(|base| versions(now, base) != versions(&before, base)) {
        changed.insert(Dependency::on_table(BASE));
    }
    changed.extend(crate::catalog::CHANGING.map(Dependency::on_table));
    changed.extend(crate::document::changing_tables(now)?.iter().map(|table| Dependency::on_table(table)));
    for layout in sheet
        .manifest()
        .tables
        .iter()
        .filter(|layout| changed.contains(&Dependency::on_table(&layout.table)))
        .collect::<Vec<_>>()
    {
        anyhow::ensure!(
            !crate::catalog::CHANGING.contains(&layout.table.as_str()) && !crate::document::is_listing(&layout.table),
            "the logic reads {}",
            layout.table
        );
        let table = if layout.table == BASE { base.as_ref().unwrap_or(&layout.table) } else { &layout.table };
        let [old, new] = [&before, now].map(|view| rows_by_key(view, table, layout));
        let (old, new) = (old?, new?);
        let differing = old.keys().chain(new.keys()).filter(|key| old.get(*key) != new.get(*key));
        changed.extend(differing.map(|key| Dependency::on_key(&layout.table, key)));
    }

    let is_touched = |item: usize| {
        let Some(Cell::Text(reads)) = sheet.previous_row(item).map(|(_, row)| stored.columns[0].get(row)) else {
            return true;
        };
        let mut reads =
            reads.split(' ').map(|read| u64::from_str_radix(read, 16).map_or(Dependency::VOLATILE, Dependency));
        reads.next() != Some(fingerprint(sheet, item)) || reads.any(|read| changed.contains(&read))
    };
    Ok((0..sheet.items.len()).map(is_touched).collect())
}

/// A hash of each key's rows, in the columns that the logic reads.
fn rows_by_key(view: &View, table: &str, layout: &Layout) -> Result<HashMap<Vec<u8>, blake3::Hash>> {
    let (rows, key) = (view.read(table, &layout.fields())?, layout.key_positions());
    let mut hashes = HashMap::new();
    for row in 0..rows.len() {
        let hash =
            hashes.entry(key_of(rows.row(row).skip(key.start).take(key.len()))).or_insert(blake3::Hash::from([0; 32]));
        *hash = blake3::keyed_hash(hash.as_bytes(), &spelling(rows.row(row)));
    }
    Ok(hashes)
}

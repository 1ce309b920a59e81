//! Counts the queries of a run from a workspace.

use std::time::Instant;

use anyhow::Result;
use pricewright_engine::{DEFAULT_BATCH_SIZE, Run, RunOptions};
use pricewright_store::workspace::{DEFAULT_TENANT, ViewOptions, Workspace};
use serde_json::{Value, json};

use crate::{Subject, TARGET_DATE, total_of};

pub fn count_queries(subject: &Subject) -> Result<Value> {
    let workspace = Workspace::open(subject.folder.as_ref())?;
    let counted = |most_table_bytes: u64| {
        let (before, started) = (workspace.row_queries(), Instant::now());
        let view =
            workspace.tenant(DEFAULT_TENANT)?.view(ViewOptions { most_table_bytes, ..ViewOptions::on(TARGET_DATE) })?;
        let run = Run::prepare(
            subject.logic.clone(),
            std::sync::Arc::new(view),
            RunOptions { threads: 2, ..RunOptions::new(TARGET_DATE) },
        )?;
        let (preparing, total) = (workspace.row_queries() - before, total_of(&run, "net_price")?);
        anyhow::Ok(json!({
            "preparing": preparing, "calculating": workspace.row_queries() - before - preparing,
            "batches": run.item_count().div_ceil(DEFAULT_BATCH_SIZE), "seconds": started.elapsed().as_secs_f64(),
            "keyed_tables": run.manifest().tables.iter().filter(|table| !table.key.is_empty()).count(), "total": total.to_string(),
        }))
    };
    // The first fetch makes the indexes.
    counted(0)?;
    Ok(json!({ "fetched": counted(0)?, "loaded": counted(u64::MAX)?, "cached": counted(u64::MAX)? }))
}

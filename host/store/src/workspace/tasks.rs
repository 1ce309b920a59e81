//! What a distributed run and its workers hand each other. The queue only carries the batches' names, so nothing here
//! is bound by the size of a message, and a batch that is calculated twice is stored once.

use anyhow::Result;

use super::database::params;
use super::{Tenant, Workspace};

/// A task that its run has not touched for so long is forgotten.
pub(super) const ABANDONED_SECONDS: i64 = 24 * 3600;
const PIECE_BYTES: usize = 8 << 20;

/// Dropping it takes back all its batches.
pub struct Task {
    workspace: Workspace,
    pub id: i64,
}

impl Tenant {
    pub fn start_task(&self, order: &[u8]) -> Result<Task> {
        let task = Task { workspace: self.workspace.clone(), id: super::random_id()? };
        self.database().with(|db| {
            db.execute("INSERT INTO tasks VALUES (?, ?, unixepoch())", params![task.id, self.id])?;
            order.chunks(PIECE_BYTES).zip(0u32..).try_for_each(|(piece, number)| {
                db.execute("INSERT INTO task_pieces VALUES (?, ?, ?)", params![task.id, number, piece]).map(drop)
            })
        })?;
        Ok(task)
    }
}

impl Task {
    /// A batch is known by its first item. Adding it again changes nothing.
    pub fn add_batch(&self, first: i64, items: &[u8]) -> Result<()> {
        let sql = "INSERT INTO batches VALUES (?, ?, ?, NULL) ON CONFLICT DO NOTHING";
        self.workspace.0.database.with(|db| db.execute(sql, params![self.id, first, items]).map(drop))
    }

    pub fn results(&self, first: i64) -> Result<Option<Vec<u8>>> {
        let sql = "SELECT results FROM batches WHERE task = ? AND first_item = ? AND results IS NOT NULL";
        self.workspace.0.database.with(|db| db.find(sql, params![self.id, first]))
    }

    pub fn forget_batch(&self, first: i64) -> Result<()> {
        let sql = "DELETE FROM batches WHERE task = ? AND first_item = ?";
        self.workspace.0.database.with(|db| db.execute(sql, params![self.id, first]).map(drop))
    }

    /// Keeps it from being forgotten. Returns its batches, each with whether it has results.
    pub fn touch(&self) -> Result<Vec<(i64, bool)>> {
        self.workspace.0.database.with(|db| {
            db.execute("UPDATE tasks SET touched = unixepoch() WHERE id = ?", params![self.id])?;
            let sql = "SELECT first_item, results IS NOT NULL FROM batches WHERE task = ? ORDER BY first_item";
            db.all(sql, params![self.id], |row| Ok((row.get(0)?, row.get(1)?)))
        })
    }
}

impl Drop for Task {
    fn drop(&mut self) {
        let _ = self.workspace.0.database.with(|db| db.execute("DELETE FROM tasks WHERE id = ?", params![self.id]));
    }
}

/// For workers.
impl Workspace {
    pub fn order_of(&self, task: i64) -> Result<Vec<u8>> {
        let sql = "SELECT bytes FROM task_pieces WHERE task = ? ORDER BY number";
        Ok(self.0.database.with(|db| db.column::<Vec<u8>>(sql, params![task]))?.concat())
    }

    pub fn has_task(&self, task: i64) -> Result<bool> {
        Ok(self.0.database.with(|db| db.find::<i64>("SELECT 1 FROM tasks WHERE id = ?", params![task]))?.is_some())
    }

    /// None if it has results, or if its run has ended.
    pub fn open_batch(&self, task: i64, first: i64) -> Result<Option<Vec<u8>>> {
        let sql = "SELECT items FROM batches WHERE task = ? AND first_item = ? AND results IS NULL";
        self.0.database.with(|db| db.find(sql, params![task, first]))
    }

    /// False if it was no longer open.
    pub fn finish_batch(&self, task: i64, first: i64, results: &[u8]) -> Result<bool> {
        let sql = "UPDATE batches SET results = ? WHERE task = ? AND first_item = ? AND results IS NULL";
        Ok(self.0.database.with(|db| db.execute(sql, params![results, task, first]))? == 1)
    }
}

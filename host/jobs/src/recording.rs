//! An isolated item as one file: a ZIP archive with `recording.json` and the logic. What a format means never changes.

mod tables;

use std::io::{Cursor, Read, Seek, Write};
use std::sync::Arc;

use anyhow::{Context as _, Result, ensure};
use pricewright_engine::{About, Context, Engine, Exchange, Frozen, Limits, Logic};
use pricewright_values::{Date, DateTime, Table};
use serde::{Deserialize, Serialize};
use serde_json::Value as Json;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use self::tables::Recorded;
use crate::{Explanation, Isolated, Verdict};

const FORMAT: u64 = 1;
const DOCUMENT: &str = "recording.json";
const LOGIC: &str = "logic";
const MOST_BYTES: u64 = 512 << 20;

#[derive(Serialize, Deserialize)]
struct Document {
    format: u64,
    file_name: String,
    results: Verdict,
    notes: Vec<String>,
    date: Date,
    inputs: Vec<(String, String)>,
    /// Those that are not at their defaults.
    limits: Vec<(String, String)>,
    about: About,
    asks_to_write: bool,
    now: DateTime,
    seed: [u8; 32],
    item: Table,
    overrides: Vec<(String, Json)>,
    exchanges: Vec<Exchange>,
    tables: Recorded,
    operation: Option<Frozen>,
}

impl Isolated {
    /// The file's bytes. `explanation` is this item's, and says which rows it reads.
    pub fn record(&self, explanation: &Explanation) -> Result<Vec<u8>> {
        let context = &self.context;
        let document = serde_json::to_vec(&Document {
            format: FORMAT,
            file_name: self.logic.file_name.clone(),
            results: explanation.verdict.clone(),
            notes: self.notes_on(explanation),
            date: self.date,
            inputs: self.inputs.clone(),
            limits: self.limits.changed(),
            about: context.about.clone(),
            asks_to_write: context.asks_to_write,
            now: context.now,
            seed: context.seed,
            item: tables::widened_item(self),
            overrides: self.overrides.clone(),
            exchanges: self.exchanges.clone(),
            tables: Recorded::of(self, explanation)?,
            operation: context.operation.as_deref().map(Frozen::of).transpose()?,
        })?;
        ensure!(
            document.len() as u64 <= MOST_BYTES,
            "the tables that the item queries are larger than a recording's 512 MiB"
        );
        let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
        for (name, bytes) in [(DOCUMENT, &document[..]), (LOGIC, &self.logic.bytes)] {
            archive.start_file(name, SimpleFileOptions::default().compression_method(CompressionMethod::Deflated))?;
            archive.write_all(bytes)?;
        }
        Ok(archive.finish()?.into_inner())
    }

    /// `limits` change the recorded ones. Without `logic`, it runs with the one that was recorded.
    pub fn open(
        file: impl Read + Seek,
        engine: &Engine,
        limits: &[(String, String)],
        logic: Option<Arc<Logic>>,
    ) -> Result<Self> {
        const NO_RECORDING: &str = "it is no recording, or a damaged one; `pricewright record` makes one";
        let mut archive = ZipArchive::new(file).ok().context(NO_RECORDING)?;
        let mut part = |name: &str| {
            let mut bytes = Vec::new();
            archive
                .by_name(name)
                .ok()
                .context(NO_RECORDING)?
                .take(MOST_BYTES + 1)
                .read_to_end(&mut bytes)
                .context(NO_RECORDING)?;
            ensure!(bytes.len() as u64 <= MOST_BYTES, "it is larger than a recording's 512 MiB");
            Ok(bytes)
        };
        #[derive(Deserialize)]
        struct Versioned {
            format: u64,
        }
        let json = part(DOCUMENT)?;
        let Versioned { format } = serde_json::from_slice(&json).context(NO_RECORDING)?;
        ensure!(format == FORMAT, "it has format {format}, and this Pricewright reads format {FORMAT}; upgrade it");
        let document: Document = serde_json::from_slice(&json).context(NO_RECORDING)?;
        ensure!(document.item.len() == 1 && document.about.pass < u32::MAX, NO_RECORDING);
        let mut own_limits = Limits::default();
        document.limits.iter().chain(limits).try_for_each(|(name, amount)| own_limits.set(name, amount))?;
        let operation = document.operation.as_ref().map(Frozen::thaw).transpose()?;
        let Document { about, asks_to_write, now, seed, .. } = document;
        Ok(Self {
            logic: logic.map_or_else(
                || engine.load_stored(&document.file_name, &part(LOGIC)?, &own_limits).map(Arc::new),
                Ok,
            )?,
            limits: own_limits,
            first: document.results,
            notes: document.notes,
            catalog: Arc::new(document.tables),
            context: Context { about, asks_to_write, now, seed, operation, ..Context::default() },
            date: document.date,
            inputs: document.inputs,
            item: document.item,
            overrides: document.overrides,
            exchanges: document.exchanges,
            never_started: false,
        })
    }
}

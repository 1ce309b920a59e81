//! A document's lines, and how they are stored.

use anyhow::{Context, Result};
use pricewright_store::workspace::{Record, Revision, View};
use serde::{Deserialize, Serialize};

use super::{Document, Figures, Validation, Values};

/// A change to one line rewrites only that many.
const LINES_PER_CHUNK: u32 = 1000;

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Line {
    pub number: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub folder: Option<String>,
    pub values: Values,
    pub figures: Figures,
    /// From the logic after the lines.
    #[serde(skip_serializing_if = "Values::is_empty")]
    pub shares: Values,
    /// In a claim.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub validation: Option<Validation>,
    /// A hash of all that the document gave to its calculation.
    pub(super) basis: u64,
    #[serde(skip)]
    pub(super) is_edited: bool,
}

#[derive(Serialize, Deserialize)]
struct Chunk(Vec<Line>);

impl Record for Chunk {
    const KIND: &'static str = "lines";

    fn name(&self) -> &str {
        ""
    }
}

pub(super) fn short_hash(hash: blake3::Hash) -> u64 {
    hash.as_bytes()[..8].iter().fold(0, |short, &byte| short << 8 | u64::from(byte))
}

impl Document {
    fn chunk_name(&self, thousand: u32) -> String {
        format!("{}/{thousand}", self.name)
    }

    /// In the order of their numbers.
    pub fn lines(&self, view: &View) -> Result<Vec<Line>> {
        let mut lines = Vec::with_capacity(self.line_count);
        for &(thousand, _) in &self.chunks {
            let chunk: Option<Chunk> = view.record(&self.chunk_name(thousand))?;
            lines.extend(chunk.with_context(|| format!("{} has lost lines; restore a backup", self.name))?.0);
        }
        Ok(lines)
    }

    pub(super) fn put_lines(&mut self, lines: &[Line], revision: &mut Revision) -> Result<()> {
        let (old, thousand_of) = (std::mem::take(&mut self.chunks), |line: &Line| line.number / LINES_PER_CHUNK);
        for lines in lines.chunk_by(|one, other| thousand_of(one) == thousand_of(other)) {
            let json = serde_json::to_string(lines)?;
            let chunk = (thousand_of(&lines[0]), short_hash(blake3::hash(json.as_bytes())));
            if !old.contains(&chunk) {
                revision.put_json::<Chunk>(self.chunk_name(chunk.0), Some(json));
            }
            self.chunks.push(chunk);
        }
        for (thousand, _) in old.into_iter().filter(|(old, _)| self.chunks.iter().all(|(own, _)| own != old)) {
            revision.put_json::<Chunk>(self.chunk_name(thousand), None);
        }
        Ok(())
    }
}

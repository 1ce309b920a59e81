//! What the host has already said about one table, so that most reads need no call.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::cell::Cell;
use crate::host::flow;
use crate::host::tables::{self, Expect, ForBatch, Span};
use crate::host::types::ValueResult;
use crate::rows::Rows;
use crate::{Error, Result};

/// For each table. When it is reached, the table's answers are forgotten.
const MOST_REMEMBERED_BYTES: usize = 1 << 20;
const BYTES_PER_ENTRY: usize = 100;

#[derive(Default)]
pub(crate) struct Reads {
    for_batch: Vec<BatchAnswer>,
    remembered: FxHashMap<Box<[u8]>, (Rows, Span)>,
    remembered_bytes: usize,
    key: Vec<u8>,
}

/// The rows for each item whose probe follows the same pattern.
struct BatchAnswer {
    pattern: Vec<Part>,
    rows: Rows,
    spans: Vec<Option<Span>>,
}

enum Part {
    ItemColumn(usize),
    Fixed(ValueResult),
}

pub(crate) struct Read<'a> {
    pub table: u32,
    pub probe: &'a [Cell<'a>],
    pub expect: Expect,
    pub items: &'a Rows,
    pub item: usize,
}

impl Read<'_> {
    #[inline]
    fn allows(&self, span: Span) -> bool {
        match self.expect {
            Expect::One => span.count == 1,
            Expect::AtMostOne => span.count <= 1,
            Expect::Any => true,
        }
    }
}

#[inline]
fn range(span: Span) -> Range<usize> {
    span.start as usize..(span.start + span.count) as usize
}

impl BatchAnswer {
    #[inline(always)]
    fn span_for(&self, read: &Read<'_>) -> Option<Span> {
        for (part, &given) in self.pattern.iter().zip(read.probe) {
            let expected = match part {
                Part::ItemColumn(column) => read.items.cell(*column, read.item),
                Part::Fixed(value) => Cell::of(value),
            };
            if given != expected {
                return None;
            }
        }
        self.spans[read.item].filter(|&span| read.allows(span))
    }
}

impl Reads {
    pub fn end_batch(&mut self) {
        self.for_batch.clear();
    }

    /// Calls `take` with the rows that match.
    #[inline(always)]
    pub fn read<T>(&mut self, read: &Read<'_>, take: impl FnOnce(&Rows, Range<usize>) -> T) -> Result<T> {
        for answer in &self.for_batch {
            if let Some(span) = answer.span_for(read) {
                return Ok(take(&answer.rows, range(span)));
            }
        }
        self.recall_or_ask(read).map(|(rows, span)| take(rows, range(span)))
    }

    #[inline(never)]
    fn recall_or_ask(&mut self, read: &Read<'_>) -> Result<(&Rows, Span)> {
        self.key.clear();
        read.probe.iter().for_each(|part| part.write_key(&mut self.key));
        if !self.remembered.get(&self.key[..]).is_some_and(|&(_, span)| read.allows(span)) {
            flow::begin_batch_work();
            let asked = self.ask(read);
            flow::end_batch_work();
            if let Some(span) = asked? {
                return Ok((&self.for_batch[self.for_batch.len() - 1].rows, span));
            }
        }
        let (rows, span) = &self.remembered[&self.key[..]];
        Ok((rows, *span))
    }

    /// Stores the host's answer: for the batch, and then its span is returned, or else under `key`.
    fn ask(&mut self, read: &Read<'_>) -> Result<Option<Span>> {
        let probe: Vec<_> = read.probe.iter().map(|part| part.to_wire()).collect();
        let answer = tables::lookup(read.table, &probe, read.expect).map_err(Error::from_host)?;
        let rows = Rows::new(answer.rows);
        if let Some(ForBatch { sources, spans }) = answer.for_batch {
            let part = |(source, given): (Option<u32>, &Cell<'_>)| match source {
                Some(column) => Part::ItemColumn(column as usize),
                None => Part::Fixed(Cell::to_owned(*given)),
            };
            self.for_batch.push(BatchAnswer {
                pattern: sources.into_iter().zip(read.probe).map(part).collect(),
                rows,
                spans,
            });
            return Ok(Some(answer.found));
        }
        if self.remembered_bytes > MOST_REMEMBERED_BYTES {
            self.remembered.clear();
            self.remembered_bytes = 0;
        }
        self.remembered_bytes += BYTES_PER_ENTRY + self.key.len() + rows.bytes();
        self.remembered.insert(self.key[..].into(), (rows, answer.found));
        Ok(None)
    }
}

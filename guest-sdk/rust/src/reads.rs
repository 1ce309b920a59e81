//! What the host has already said about one table, so that most reads need no call.

use std::ops::Range;

use crate::cell::Cell;
use crate::host::flow;
use crate::host::tables::{self, Expect, ForBatch, Span};
use crate::host::types::ValueResult;
use crate::rows::Rows;
use crate::{Error, Result, words};

/// For each table. When it is reached, the table's answers are forgotten.
const MOST_REMEMBERED_BYTES: usize = 1 << 20;
const BYTES_PER_ENTRY: usize = 250;

#[derive(Default)]
pub(crate) struct Reads {
    for_batch: Vec<BatchAnswer>,
    /// Each in the slot of its probe's hash, or in the next free one. At least half the slots are free.
    remembered: Vec<Option<Box<SingleAnswer>>>,
    remembered_count: usize,
    remembered_bytes: usize,
}

struct SingleAnswer {
    hash: u32,
    probe: Vec<ValueResult>,
    rows: Rows,
    span: Span,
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

#[inline(always)]
fn range(span: Span) -> Range<usize> {
    span.start as usize..span.start.wrapping_add(span.count) as usize
}

impl BatchAnswer {
    #[inline(always)]
    fn span_for(&self, read: &Read<'_>) -> Option<Span> {
        for (at, &given) in read.probe.iter().enumerate() {
            let expected = match &self.pattern[at] {
                Part::ItemColumn(column) => read.items.cell(*column, read.item),
                Part::Fixed(value) => Cell::of(value),
            };
            if !words::is_same(given, expected) {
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
        match self.recall(read.probe) {
            Some(answer) if read.allows(answer.span) => Ok(take(&answer.rows, range(answer.span))),
            _ => {
                // A copy, so that the probe itself can stay in registers.
                let probe: Vec<Cell<'_>> = read.probe.to_vec();
                self.ask_on_batch_fuel(&Read { probe: &probe, ..*read }).map(|(rows, span)| take(rows, range(span)))
            }
        }
    }

    #[inline(always)]
    fn recall(&self, probe: &[Cell<'_>]) -> Option<&SingleAnswer> {
        let (hash, mask) = (words::hash(probe), self.remembered.len().wrapping_sub(1));
        let mut slot = hash as usize;
        'slots: loop {
            let answer = self.remembered.get(slot & mask)?.as_deref()?;
            slot = slot.wrapping_add(1);
            for (at, &given) in probe.iter().enumerate() {
                if answer.hash != hash || !words::is_same(given, Cell::of(&answer.probe[at])) {
                    continue 'slots;
                }
            }
            return Some(answer);
        }
    }

    fn remember(&mut self, answer: Box<SingleAnswer>) -> &SingleAnswer {
        if self.remembered.len() < 2 * (self.remembered_count + 1) {
            let slots = std::iter::repeat_with(|| None).take((2 * self.remembered.len()).max(4)).collect();
            self.remembered_count = 0;
            for earlier in std::mem::replace(&mut self.remembered, slots).into_iter().flatten() {
                self.remember(earlier);
            }
        }
        let mask = self.remembered.len() - 1;
        let mut slot = answer.hash as usize & mask;
        while self.remembered[slot].is_some() {
            slot = (slot + 1) & mask;
        }
        self.remembered_count += 1;
        self.remembered[slot].insert(answer)
    }

    #[inline(never)]
    fn ask_on_batch_fuel(&mut self, read: &Read<'_>) -> Result<(&Rows, Span)> {
        flow::begin_batch_work();
        let answer = self.ask(read);
        flow::end_batch_work();
        answer
    }

    /// Stores the host's answer: for the batch, or else under its probe.
    fn ask(&mut self, read: &Read<'_>) -> Result<(&Rows, Span)> {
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
            return Ok((&self.for_batch[self.for_batch.len() - 1].rows, answer.found));
        }
        if self.remembered_bytes > MOST_REMEMBERED_BYTES {
            (self.remembered, self.remembered_count, self.remembered_bytes) = (Vec::new(), 0, 0);
        }
        let text_bytes = |part: &Cell<'_>| if let Cell::Text(text) = part { text.len() } else { 0 };
        self.remembered_bytes += BYTES_PER_ENTRY + read.probe.iter().map(text_bytes).sum::<usize>() + rows.bytes();
        let (hash, probe) = (words::hash(read.probe), read.probe.iter().map(|&part| Cell::to_owned(part)).collect());
        Ok((&self.remember(Box::new(SingleAnswer { hash, probe, rows, span: answer.found })).rows, answer.found))
    }
}

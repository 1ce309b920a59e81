//! Groups a table's rows by key.
//!
//! Filling a hash map with millions of rows waits for memory on every row. So the rows are sorted by
//! their keys' hashes instead, and the index is written in one pass from front to back.

use std::hash::BuildHasher;
use std::hint::black_box;
use std::ops::Range;

use foldhash::fast::RandomState;
use pricewright_values::Column;

/// Keys are fetched this many at a time, so that the waits for memory overlap.
const ROWS_PER_FETCH: usize = 512;

/// Finds the rows of a key, as a range of the order that [`KeyIndex::build`] returns.
pub struct KeyIndex {
    hasher: RandomState,
    /// For each of equal stretches of hashes, its first group.
    directory: Vec<u32>,
    /// By hash. One more than there are keys, since each ends where the next starts.
    groups: Vec<Group>,
    keys: Vec<u8>,
}

struct Group {
    hash: u32,
    first_row: u32,
    key_start: usize,
}

fn write_key(key: &[impl std::borrow::Borrow<Column>], row: usize, out: &mut Vec<u8>) {
    key.iter().for_each(|column| column.borrow().get(row).write_key(out));
}

impl KeyIndex {
    /// Returns the index, and the rows ordered so that those of a key are together, in their own order.
    pub fn build(key: &[&Column], rows: usize) -> (Self, Vec<u32>) {
        let mut index =
            Self { hasher: RandomState::default(), directory: Vec::new(), groups: Vec::new(), keys: Vec::new() };
        let mut bytes = Vec::new();
        let hash_and_row = |row: usize| {
            bytes.clear();
            write_key(key, row, &mut bytes);
            u64::from(index.hash(&bytes)) << 32 | row as u64
        };
        let mut sorted: Vec<u64> = (0..rows).map(hash_and_row).collect();
        sorted.sort_unstable();
        index.add_groups(key, &mut sorted);
        index.groups.push(Group { hash: u32::MAX, first_row: rows as u32, key_start: index.keys.len() });
        index.directory = vec![0; index.groups.len()];
        let mut group = 0;
        for slot in 0..index.directory.len() {
            while group + 1 < index.groups.len() && index.slot(index.groups[group].hash) < slot {
                group += 1;
            }
            index.directory[slot] = group as u32;
        }
        (index, sorted.into_iter().map(|entry| entry as u32).collect())
    }

    fn add_groups(&mut self, key: &[&Column], sorted: &mut [u64]) {
        let (hash_of, row_of) = (|entry: u64| (entry >> 32) as u32, |entry: u64| entry as u32 as usize);
        let mut start = 0;
        while start < sorted.len() {
            let last = sorted.len().min(start + ROWS_PER_FETCH) - 1;
            let end =
                last + sorted[last..].iter().take_while(|&&entry| hash_of(entry) == hash_of(sorted[last])).count();
            let rows = sorted[start..end].iter().map(|&entry| row_of(entry));
            let fetched: Vec<Column> = key.iter().map(|column| column.gather(rows.clone())).collect();
            let mut at = 0;
            for run in sorted[start..end].chunk_by_mut(|&left, &right| hash_of(left) == hash_of(right)) {
                let is_like_first = |other: usize| fetched.iter().all(|column| column.get(other) == column.get(at));
                if (at + 1..at + run.len()).all(is_like_first) {
                    self.add_group(hash_of(run[0]), start + at, |keys| write_key(&fetched, at, keys));
                } else {
                    let cells = |entry: &u64| key.iter().map(|column| column.get(row_of(*entry))).collect::<Vec<_>>();
                    run.sort_by_cached_key(cells);
                    for nth in (0..run.len()).filter(|&nth| nth == 0 || cells(&run[nth]) != cells(&run[nth - 1])) {
                        self.add_group(hash_of(run[nth]), start + at + nth, |keys| {
                            write_key(key, row_of(run[nth]), keys)
                        });
                    }
                }
                at += run.len();
            }
            start = end;
        }
    }

    fn add_group(&mut self, hash: u32, first_row: usize, write_key: impl FnOnce(&mut Vec<u8>)) {
        self.groups.push(Group { hash, first_row: first_row as u32, key_start: self.keys.len() });
        write_key(&mut self.keys);
    }

    #[inline]
    fn hash(&self, key: &[u8]) -> u32 {
        (self.hasher.hash_one(key) >> 32) as u32
    }

    #[inline]
    fn slot(&self, hash: u32) -> usize {
        ((u64::from(hash) * self.directory.len() as u64) >> 32) as usize
    }

    /// `key` is what [`pricewright_values::Cell::write_key`] gives for each key column.
    #[inline]
    pub fn find(&self, key: &[u8]) -> Option<Range<usize>> {
        let hash = self.hash(key);
        let from_slot = self.groups[self.directory[self.slot(hash)] as usize..].windows(2);
        let mut candidates = from_slot.take_while(|pair| pair[0].hash <= hash).filter(|pair| pair[0].hash == hash);
        let pair = candidates.find(|pair| self.keys[pair[0].key_start..pair[1].key_start] == *key)?;
        Some(pair[0].first_row as usize..pair[1].first_row as usize)
    }

    /// Brings what [`KeyIndex::find`] needs for these keys into the processor's cache, a step at a time for
    /// all of them, so that the waits overlap. Returns a row near each key's.
    pub(crate) fn prefetch<'k>(&self, keys: impl Iterator<Item = &'k [u8]>) -> Vec<usize> {
        let mut steps: Vec<usize> = keys.map(|key| self.slot(self.hash(key))).collect();
        steps.iter_mut().for_each(|step| *step = self.directory[*step] as usize);
        let groups: Vec<_> =
            steps.iter().map(|&group| (self.groups[group].key_start, self.groups[group].first_row)).collect();
        black_box(groups.iter().filter_map(|&(key_start, _)| self.keys.get(key_start)).fold(0, |all, byte| all ^ byte));
        groups.into_iter().map(|(_, row)| row as usize).collect()
    }

    /// The rows of each key, in no fixed order.
    pub fn groups(&self) -> impl Iterator<Item = Range<usize>> {
        self.groups.windows(2).map(|pair| pair[0].first_row as usize..pair[1].first_row as usize)
    }
}

#[cfg(test)]
mod tests {
    use pricewright_values::{Cell, Kind};

    use super::*;

    /// Among 400,000 keys, some 18 pairs share their 32 bits of hash.
    #[test]
    fn keys_with_one_hash_stay_apart() {
        const KEYS: usize = 400_000;
        let column = Column::of(Kind::Integer, (0..2 * KEYS).map(|row| Cell::Integer((row % KEYS) as i64 * 7919)));
        let (index, order) = KeyIndex::build(&[&column], 2 * KEYS);
        assert_eq!(index.groups().count(), KEYS);
        for row in 0..KEYS {
            let mut key = Vec::new();
            write_key(&[&column], row, &mut key);
            assert_eq!(order[index.find(&key).unwrap()], [row as u32, (row + KEYS) as u32]);
        }
        assert_eq!(index.find(b"1\xFF"), None);
    }
}

//! Groups a table's rows by key.

use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use pricewright_values::Column;

/// Finds the rows of a key, as a range of the order that [`KeyIndex::build`] returns.
pub struct KeyIndex {
    hasher: RandomState,
    groups: HashTable<Group>,
    keys: Vec<u8>,
}

struct Group {
    key_start: usize,
    key_length: u32,
    rows: Range<u32>,
}

impl Group {
    #[inline]
    fn key<'a>(&self, keys: &'a [u8]) -> &'a [u8] {
        &keys[self.key_start..][..self.key_length as usize]
    }
}

impl KeyIndex {
    /// Returns the index, and the rows ordered so that those of a key are together, in their own order.
    pub fn build(key: &[&Column], rows: usize) -> (Self, Vec<u32>) {
        let hasher = RandomState::default();
        let (mut groups, mut keys) = (HashTable::<Group>::new(), Vec::new());
        let (mut group_of_row, mut sizes) = (Vec::with_capacity(rows), Vec::<u32>::new());
        for row in 0..rows {
            let key_start = keys.len();
            key.iter().for_each(|column| column.get(row).write_key(&mut keys));
            let bytes = &keys[key_start..];
            let hash = hasher.hash_one(bytes);
            // Until all rows are counted, `rows.start` is the group's number.
            let number = if let Some(group) = groups.find(hash, |group| group.key(&keys) == bytes) {
                keys.truncate(key_start);
                group.rows.start
            } else {
                let number = sizes.len() as u32;
                sizes.push(0);
                let group = Group { key_start, key_length: bytes.len() as u32, rows: number..0 };
                groups.insert_unique(hash, group, |group| hasher.hash_one(group.key(&keys)));
                number
            };
            sizes[number as usize] += 1;
            group_of_row.push(number);
        }

        let mut next: Vec<u32> = sizes.iter().scan(0, |sum, size| Some(std::mem::replace(sum, *sum + size))).collect();
        for group in &mut groups {
            let number = group.rows.start as usize;
            group.rows = next[number]..next[number] + sizes[number];
        }
        let mut order = vec![0; rows];
        for (row, number) in group_of_row.into_iter().enumerate() {
            let slot = &mut next[number as usize];
            order[*slot as usize] = row as u32;
            *slot += 1;
        }
        (Self { hasher, groups, keys }, order)
    }

    /// `key` is what [`pricewright_values::Cell::write_key`] gives for each key column.
    #[inline]
    pub fn find(&self, key: &[u8]) -> Option<Range<usize>> {
        let group = self.groups.find(self.hasher.hash_one(key), |group| group.key(&self.keys) == key)?;
        Some(group.rows.start as usize..group.rows.end as usize)
    }

    /// The rows of each key, in no fixed order.
    pub fn groups(&self) -> impl Iterator<Item = Range<usize>> {
        self.groups.iter().map(|group| group.rows.start as usize..group.rows.end as usize)
    }
}

//! Compares and hashes probes in 64-bit words. In WebAssembly, the usual ways loop over bytes, and pay fuel for each.

use crate::cell::Cell;
use crate::host::types as wire;

/// Two words that, with the length, tell a text of up to 16 bytes from every other.
#[inline(always)]
fn short_text(bytes: &[u8]) -> [u64; 2] {
    if let (Some(&first), Some(&last)) = (bytes.first_chunk(), bytes.last_chunk()) {
        [u64::from_le_bytes(first), u64::from_le_bytes(last)]
    } else if let (Some(&first), Some(&last)) = (bytes.first_chunk(), bytes.last_chunk()) {
        [u32::from_le_bytes(first).into(), u32::from_le_bytes(last).into()]
    } else if let (Some(&first), Some(&last)) = (bytes.first_chunk(), bytes.last_chunk()) {
        [u16::from_le_bytes(first).into(), u16::from_le_bytes(last).into()]
    } else {
        [bytes.first().map_or(0, |&only| only.into()), 0]
    }
}

#[inline(always)]
pub(crate) fn is_same(left: Cell<'_>, right: Cell<'_>) -> bool {
    match (left, right) {
        (Cell::Text(left), Cell::Text(right)) if left.len() <= 16 && left.len() == right.len() => {
            let ([a, b], [c, d]) = (short_text(left.as_bytes()), short_text(right.as_bytes()));
            (a ^ c) | (b ^ d) == 0
        }
        _ => left == right,
    }
}

#[inline(always)]
fn mix(hash: u64, [first, last]: [u64; 2]) -> u64 {
    let step = |hash: u64, word: u64| (hash.rotate_left(26) ^ word).wrapping_mul(0xF135_7AEA_2E62_A9C5);
    step(step(hash, first), last)
}

#[inline(always)]
pub(crate) fn hash(probe: &[Cell<'_>]) -> u32 {
    let day = |date: wire::Date| u64::from(date.year) << 16 | u64::from(date.month) << 8 | u64::from(date.day);
    let mut hash = 0;
    for &cell in probe {
        let words = match cell {
            Cell::Missing => [u64::MAX, 0],
            Cell::Boolean(flag) => [flag.into(), 0],
            Cell::Integer(number) => [number as u64, 0],
            Cell::Decimal(number) => [number.low, number.scale.into()],
            Cell::Date(date) => [day(date), 0],
            Cell::DateTime(moment) => [day(moment.date), moment.micros],
            Cell::Text(text) if text.len() > 16 => [long_text(text.as_bytes()), 0],
            Cell::Text(text) => short_text(text.as_bytes()),
        };
        hash = mix(hash, words);
    }
    (hash >> 32) as u32
}

#[inline(never)]
fn long_text(bytes: &[u8]) -> u64 {
    bytes.chunks(16).map(short_text).fold(0, mix)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_byte_of_a_text_counts() {
        for length in 0..40 {
            let text = "a".repeat(length);
            assert!(is_same(Cell::Text(&text), Cell::Text(&text.clone())));
            assert!(!is_same(Cell::Text(&text), Cell::Text(&"a".repeat(length + 1))));
            for at in 0..length {
                let other = format!("{}b{}", &text[..at], &text[at + 1..]);
                assert!(!is_same(Cell::Text(&text), Cell::Text(&other)), "{other}");
            }
        }
    }
}

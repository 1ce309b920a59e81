//! From bytes to text.

use anyhow::{Context, Result, bail, ensure};
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use pricewright_values::wording;

/// Guessing is slow, so it sees this much of the lines that are not ASCII.
const SAMPLE_BYTES: usize = 256 << 10;

/// A byte-order mark counts first, then the user's choice.
pub(super) fn decode(mut bytes: Vec<u8>, chosen: Option<&'static Encoding>, notes: &mut Vec<String>) -> Result<String> {
    ensure!(
        !bytes.starts_with(b"\xFF\xFE\0\0") && !bytes.starts_with(b"\0\0\xFE\xFF"),
        "it is UTF-32; save it as UTF-8"
    );
    let marked = Encoding::for_bom(&bytes).map(|(encoding, length)| {
        bytes.drain(..length);
        encoding
    });
    let known = marked.or(chosen).or_else(|| unmarked_utf16(&bytes));
    if known.is_none_or(|encoding| encoding == UTF_8) {
        let error = match String::from_utf8(bytes) {
            Ok(text) => return check_is_text(text),
            Err(error) => error,
        };
        let line = memchr::memchr_iter(b'\n', &error.as_bytes()[..error.utf8_error().valid_up_to()]).count() + 1;
        bytes = error.into_bytes();
        if known.is_some() || is_mostly_utf8(&bytes) {
            bail!(
                "line {line} has a byte that is not UTF-8, as the rest is; retype it, or give the encoding with --encoding"
            );
        }
    }
    let encoding = known.unwrap_or_else(|| guess(&bytes));
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes).with_context(|| {
        format!("it is not valid {}; save it as UTF-8, or give the encoding with --encoding", encoding.name())
    })?;
    if known.is_none() {
        let example = text.split([',', ';', '\t', '"', '\n', '\r']).find(|piece| !piece.is_ascii()).unwrap_or_default();
        let (name, example) = (encoding.name(), wording::quoted(example));
        notes.push(format!("it is not UTF-8, and was read as {name}; if {example} looks wrong, use --encoding"));
    }
    check_is_text(text.into_owned())
}

/// Digits, separators and line ends have a zero in one half of each pair of bytes.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = &bytes[..bytes.len().min(2000)].as_chunks::<2>().0;
    let mostly =
        |zero: usize| pairs.iter().filter(|pair| pair[zero] == 0 && pair[1 - zero] != 0).count() * 2 > pairs.len();
    [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find(|&(zero, _)| mostly(zero)).map(|(_, encoding)| encoding)
}

/// In a legacy encoding, few bytes form a UTF-8 character by chance.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let (mut good, mut bad) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        good += chunk.valid().bytes().filter(|&byte| byte >= 0xC0).count();
        bad += chunk.invalid().len();
    }
    good >= bad
}

fn guess(bytes: &[u8]) -> &'static Encoding {
    let (mut detector, mut room) = (EncodingDetector::new(Iso2022JpDetection::Deny), SAMPLE_BYTES);
    for line in bytes.split_inclusive(|&byte| byte == b'\n' || byte == b'\r').filter(|line| !line.is_ascii()) {
        detector.feed(&line[..line.len().min(room)], false);
        room = room.saturating_sub(line.len());
        if room == 0 {
            break;
        }
    }
    detector.guess(None, Utf8Detection::Deny)
}

fn check_is_text(text: String) -> Result<String> {
    let start = &text.as_bytes()[..text.len().min(2000)];
    let odd = start.iter().filter(|&&byte| matches!(byte, 1..=8 | 14..=25 | 28..=31)).count();
    ensure!(odd * 25 <= start.len(), "it is neither text nor a workbook; save the table as CSV or XLSX");
    Ok(text)
}

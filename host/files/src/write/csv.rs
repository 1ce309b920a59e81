//! Writes rows as CSV in which a text can never act as a spreadsheet formula.

use pricewright_values::{Cell, decimals};

/// Appends one row and its line end.
#[inline]
pub(super) fn push_row<'a>(cells: impl IntoIterator<Item = Cell<'a>>, separator: u8, out: &mut Vec<u8>) {
    let start = out.len();
    for cell in cells {
        match cell {
            Cell::Text(text) => push_text(text, out),
            other => other.write(out),
        }
        out.push(separator);
    }
    out.truncate(out.len().saturating_sub(1).max(start));
    if out.len() == start {
        // Readers skip an empty line, and the row would be lost.
        out.extend_from_slice(b"\"\"");
    }
    out.push(b'\n');
}

#[inline]
fn push_text(text: &str, out: &mut Vec<u8>) {
    // A spreadsheet may split at a semicolon or tab, which would start a new cell inside the text.
    let needs_quotes = text.bytes().any(|byte| matches!(byte, b',' | b'"' | b'\n' | b'\r' | b';' | b'\t' | b'|'));
    let guard: &[u8] = if needs_guard(text) { b"'" } else { b"" };
    if needs_quotes {
        out.push(b'"');
        out.extend_from_slice(guard);
        out.extend_from_slice(text.replace('"', "\"\"").as_bytes());
        out.push(b'"');
    } else {
        out.extend_from_slice(guard);
        out.extend_from_slice(text.as_bytes());
    }
}

/// Whether the text gets a leading apostrophe. One that already has such a guard gets another, so
/// that a reader can always take exactly one off.
#[inline]
pub(crate) fn needs_guard(text: &str) -> bool {
    if text.as_bytes().first().is_none_or(u8::is_ascii_alphanumeric) {
        return false;
    }
    let bare = text.trim_start_matches('\'');
    let starts_formula = bare.trim_start().starts_with(['=', '+', '-', '@']) || bare.starts_with(['\t', '\r']);
    starts_formula && decimals::parse(bare).is_none()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn row(texts: &[&str]) -> String {
        let mut out = Vec::new();
        push_row(texts.iter().map(|text| Cell::Text(text)), b',', &mut out);
        String::from_utf8(out).unwrap()
    }

    #[test]
    fn separators_and_quotes_stay_inside_their_cell() {
        assert_eq!(row(&["a,b", "5\" pipe", "two\nlines", ""]), "\"a,b\",\"5\"\" pipe\",\"two\nlines\",\n");
        assert_eq!(row(&[""]), "\"\"\n");
    }

    #[test]
    fn formulas_are_guarded_and_numbers_are_not() {
        assert_eq!(row(&["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "'=1"]), "'=1+1,'+A1,'-A1,'@SUM(A1),' =1,''=1\n");
        assert_eq!(row(&["-5.20", "'tis", "a=b"]), "-5.20,'tis,a=b\n");
    }
}

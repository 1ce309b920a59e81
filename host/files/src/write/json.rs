//! Rows as JSON objects. A number is written with all its digits, and a missing value as null.

use pricewright_values::Cell;

/// Appends one object. `names` are JSON strings already, and so are the texts of the `nested` columns.
pub(super) fn push_object<'a>(
    names: &[String],
    nested: &[usize],
    cells: impl IntoIterator<Item = Cell<'a>>,
    out: &mut Vec<u8>,
) {
    out.push(b'{');
    for (at, (name, cell)) in names.iter().zip(cells).enumerate() {
        out.extend_from_slice(if at == 0 { b"" } else { b"," });
        out.extend_from_slice(name.as_bytes());
        out.push(b':');
        match cell {
            Cell::Missing => out.extend_from_slice(b"null"),
            Cell::Boolean(_) | Cell::Integer(_) | Cell::Decimal(_) => cell.write(out),
            Cell::Text(json) if nested.contains(&at) => out.extend_from_slice(json.as_bytes()),
            Cell::Text(text) => out.extend_from_slice(string(text).as_bytes()),
            Cell::Date(_) | Cell::DateTime(_) => {
                out.extend_from_slice(string(&cell.to_string().replace(' ', "T")).as_bytes())
            }
        }
    }
    out.push(b'}');
}

pub(super) fn string(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

//! What a user can say about a file, by flags or in a `pricewright.toml` beside it.

use std::io::{ErrorKind, Read};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use encoding_rs::Encoding;
use pricewright_values::{Field, Kind, Shape, names, wording};

use crate::read::{DateOrder, DecimalMark};

pub const OPTIONS_FILE: &str = "pricewright.toml";
const MOST_OPTIONS_BYTES: u64 = 1 << 20;
const NAMES: [&str; 15] = [
    "sheet",
    "encoding",
    "separator",
    "decimal",
    "dates",
    "header-row",
    "first-row",
    "last-row",
    "missing",
    "type",
    "key",
    "valid-from",
    "valid-to",
    "lower",
    "upper",
];

#[derive(Clone, Default)]
pub struct ReadOptions {
    pub(crate) sheet: Option<String>,
    pub(crate) encoding: Option<&'static Encoding>,
    pub(crate) separator: Option<u8>,
    pub(crate) decimal: Option<DecimalMark>,
    pub(crate) dates: Option<DateOrder>,
    pub(crate) header_row: Option<u32>,
    pub(crate) first_row: Option<u32>,
    pub(crate) last_row: Option<u32>,
    pub(crate) missing: Vec<String>,
    /// Of two for one column, the later counts.
    pub(crate) types: Vec<Field>,
    /// For an import.
    pub shape: Shape,
}

fn one_of<T: Copy>(value: &str, choices: &[(&str, T)]) -> Result<T> {
    let found = choices.iter().find(|(word, _)| word.eq_ignore_ascii_case(value)).map(|&(_, choice)| choice);
    found.with_context(|| {
        format!("it is one of {}", wording::some_of(choices.iter().map(|(word, _)| format!("{word:?}")), 9))
    })
}

impl ReadOptions {
    /// Sets an option by the name of its flag. `missing`, `type` and `key` add to a list.
    pub fn set(&mut self, name: &str, value: &str) -> Result<()> {
        let [at] = names::find(name, &NAMES)[..] else {
            bail!("there is no option {}. {}", wording::quoted(name), names::hint(name, &NAMES));
        };
        self.set_known(NAMES[at], value).with_context(|| format!("{} is no value for `{name}`", wording::quoted(value)))
    }

    fn set_known(&mut self, name: &str, value: &str) -> Result<()> {
        use {DateOrder::*, DecimalMark::*};
        let row = || value.parse().ok().filter(|&row| row > 0).context("it is a row's number, from 1").map(Some);
        let text = Some(value.to_owned());
        match name {
            "sheet" => self.sheet = text,
            "encoding" => {
                let label = match value.to_ascii_lowercase().as_str() {
                    "cp932" => "shift_jis".to_owned(),
                    "cp936" => "gbk".to_owned(),
                    "cp949" => "euc-kr".to_owned(),
                    "cp950" => "big5".to_owned(),
                    other => other.to_owned(),
                };
                self.encoding = Some(
                    Encoding::for_label_no_replacement(label.as_bytes())
                        .context("name it like windows-1252 or shift_jis")?,
                );
            }
            "separator" => {
                self.separator = Some(match value.as_bytes() {
                    b"tab" | b"\\t" | b"\t" => b'\t',
                    &[sign] if sign.is_ascii_punctuation() && sign != b'"' || sign == b' ' => sign,
                    _ => bail!("it is one sign, such as ; or |, or the word tab"),
                });
            }
            "decimal" => {
                self.decimal = Some(one_of(value, &[("point", Point), ("comma", Comma), (".", Point), (",", Comma)])?)
            }
            "dates" => self.dates = Some(one_of(value, &[("dmy", Dmy), ("mdy", Mdy), ("ymd", Ymd)])?),
            "header-row" => self.header_row = row()?,
            "first-row" => self.first_row = row()?,
            "last-row" => self.last_row = row()?,
            "missing" => self.missing.push(value.trim().to_owned()),
            "type" => {
                let (column, kind) = value.rsplit_once('=').context("write it as COLUMN=TYPE")?;
                self.types.push(Field::optional(
                    column.trim(),
                    one_of(kind.trim(), &Kind::ALL.map(|kind| (kind.name(), kind)))?,
                ));
            }
            "key" => self.shape.key.extend(text),
            "valid-from" => self.shape.valid_from = text,
            "valid-to" => self.shape.valid_to = text,
            "lower" => self.shape.lower = text,
            _ => self.shape.upper = text,
        }
        Ok(())
    }

    /// The columns whose type is given.
    pub fn types(&self) -> &[Field] {
        &self.types
    }

    pub(crate) fn means_missing(&self, text: &str) -> bool {
        self.missing.iter().any(|marker| marker.eq_ignore_ascii_case(text))
    }

    /// These options, and for what they leave open, those of `others`.
    fn or(&self, others: Self) -> Self {
        let own = self.clone();
        Self {
            sheet: own.sheet.or(others.sheet),
            encoding: own.encoding.or(others.encoding),
            separator: own.separator.or(others.separator),
            decimal: own.decimal.or(others.decimal),
            dates: own.dates.or(others.dates),
            header_row: own.header_row.or(others.header_row),
            first_row: own.first_row.or(others.first_row),
            last_row: own.last_row.or(others.last_row),
            missing: [others.missing, own.missing].concat(),
            types: [others.types, own.types].concat(),
            shape: own.shape.or(others.shape),
        }
    }

    /// These options, then the file's own section of the options beside it, then those for the whole folder.
    pub fn or_beside(&self, file: &Path) -> Result<Self> {
        let path = file.with_file_name(OPTIONS_FILE);
        let mut text = String::new();
        match std::fs::File::open(&path).and_then(|found| found.take(MOST_OPTIONS_BYTES).read_to_string(&mut text)) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(self.clone()),
            read => read.with_context(|| format!("cannot read {}", path.display()))?,
        };
        Ok(self.or(Self::parse(&text, file).with_context(|| path.display().to_string())?))
    }

    fn parse(text: &str, file: &Path) -> Result<Self> {
        ensure!((text.len() as u64) < MOST_OPTIONS_BYTES, "it is larger than 1 MiB");
        let (mut for_folder, mut for_file) = (Self::default(), Self::default());
        for (name, value) in &text.trim_start_matches('\u{FEFF}').parse::<toml::Table>()? {
            let toml::Value::Table(section) = value else {
                for_folder.set_from_toml(name, value)?;
                continue;
            };
            // A misspelt section would silently leave its file without options.
            let siblings = std::fs::read_dir(file.with_file_name("."))?.flatten();
            ensure!(
                siblings.into_iter().any(|sibling| is_named(&sibling.path(), name)),
                "no file belongs to its section [{name}]; correct or remove it"
            );
            let mut options = Self::default();
            section
                .iter()
                .try_for_each(|(option, value)| options.set_from_toml(option, value))
                .with_context(|| format!("section [{name}]"))?;
            if is_named(file, name) {
                for_file = options.or(for_file);
            }
        }
        Ok(for_file.or(for_folder))
    }

    fn set_from_toml(&mut self, name: &str, value: &toml::Value) -> Result<()> {
        match value {
            toml::Value::String(text) => self.set(name, text),
            toml::Value::Integer(number) => self.set(name, &number.to_string()),
            toml::Value::Array(values) => values.iter().try_for_each(|value| self.set_from_toml(name, value)),
            toml::Value::Table(pairs) => pairs
                .iter()
                .try_for_each(|(key, value)| self.set(name, &format!("{key}={}", value.as_str().unwrap_or("?")))),
            _ => bail!("the value of `{name}` needs quotes"),
        }
    }
}

fn is_named(file: &Path, name: &str) -> bool {
    [file.file_stem(), file.file_name()].into_iter().flatten().any(|own| names::same(&own.to_string_lossy(), name))
}

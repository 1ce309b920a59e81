//! Files that belong to a document, or to one of its lines.

use anyhow::{Context, Result, ensure};
use base64::prelude::{BASE64_STANDARD, Engine};
use pricewright_store::workspace::{Record, Revision, View, check_name};
use pricewright_values::{names, wording};
use serde::{Deserialize, Serialize};

use super::{Document, Stored, Work};
use crate::hash_secret;

const MOST_ATTACHMENTS: usize = 100;

#[derive(Clone, Serialize, Deserialize)]
pub struct Attachment {
    pub file: String,
    pub line: Option<u32>,
    pub bytes: usize,
    pub user: Option<String>,
}

/// In Base64.
#[derive(Serialize, Deserialize)]
struct Content(String);

impl Record for Content {
    const KIND: &'static str = "attachment";

    fn name(&self) -> &str {
        ""
    }
}

impl Attachment {
    pub const MOST_BYTES: usize = 20 << 20;

    /// A record's name ignores case and hyphens, which a file's does not.
    fn record_name(&self, document: &Document) -> String {
        format!("{}/{}", document.name, blake3::Hash::from(hash_secret(&self.file)))
    }

    pub fn content(&self, document: &Document, view: &View) -> Result<Vec<u8>> {
        let content: Option<Content> = view.record(&self.record_name(document))?;
        Ok(BASE64_STANDARD.decode(content.with_context(|| format!("{} is lost; restore a backup", self.file))?.0)?)
    }

    /// Without a content it is removed.
    pub(super) fn put(&self, document: &Document, content: Option<&[u8]>, revision: &mut Revision) {
        let json = content.map(|bytes| format!("\"{}\"", BASE64_STANDARD.encode(bytes)));
        revision.put_json::<Content>(self.record_name(document), json);
    }
}

impl Document {
    pub fn attachment(&self, file: &str) -> Result<&Attachment> {
        let known: Vec<&String> = self.attachments.iter().map(|own| &own.file).collect();
        let lacking =
            || format!("{} has no attachment {}. {}", self.name, wording::quoted(file), names::hint(file, &known));
        self.attachments.iter().find(|own| own.file == file).with_context(lacking)
    }
}

impl Work<'_> {
    /// In any state, since a signed copy comes after the approval. Nothing is replaced.
    pub fn attach(mut self, file: &str, line: Option<u32>, content: &[u8]) -> Result<Stored> {
        check_name(file)?;
        ensure!(!file.contains(['/', '\\']), "a file's name has no slash");
        ensure!(content.len() <= Attachment::MOST_BYTES, "an attachment has 20 MiB at most");
        ensure!(
            self.document.attachments.len() < MOST_ATTACHMENTS,
            "a document has {MOST_ATTACHMENTS} attachments at most"
        );
        ensure!(
            self.document.attachment(file).is_err(),
            "it has an attachment {file} already; give this one another name"
        );
        line.map(|number| self.line(number).map(drop)).transpose()?;
        let attachment =
            Attachment { file: file.to_owned(), line, bytes: content.len(), user: self.session.user_name() };
        attachment.put(&self.document, Some(content), &mut self.revision);
        self.document.attachments.push(attachment);
        self.done.push(format!("attached {file}"));
        // Its author has not looked at the lines by that.
        let editor = self.document.changed_by.clone();
        self.commit_as(editor)
    }

    pub fn detach(mut self, file: &str) -> Result<Stored> {
        self.check_may_edit("lose an attachment")?;
        self.document.attachment(file)?.put(&self.document, None, &mut self.revision);
        self.document.attachments.retain(|own| own.file != file);
        self.done.push(format!("detached {file}"));
        self.commit()
    }
}

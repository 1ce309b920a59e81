//! One change to a document, from reading it to its commit.

use anyhow::{Context, Result, ensure};
use pricewright_store::workspace::{Record, Refusal, Revision, check_name};
use pricewright_values::wording;
use serde::{Deserialize, Serialize};

use super::{Document, DocumentType, Event, Line, State};
use crate::Session;

pub struct Work<'a> {
    pub(super) session: &'a Session,
    pub definition: DocumentType,
    pub document: Document,
    pub lines: Vec<Line>,
    pub notes: Vec<String>,
    pub(super) revision: Revision,
    pub(super) calculated: usize,
    pub(super) has_removed_lines: bool,
    pub(super) has_failed_records: bool,
    /// For the audit log.
    pub(super) done: Vec<String>,
}

pub struct Stored {
    pub document: Document,
    pub lines: Vec<Line>,
    pub version: i64,
    pub summary: String,
    pub notes: Vec<String>,
    /// How many lines were calculated.
    pub calculated: usize,
    /// False if a draft has an error, or a record has.
    pub is_whole: bool,
}

/// The last number that was given to a document with this prefix.
#[derive(Serialize, Deserialize)]
struct Numbering {
    prefix: String,
    last: u64,
}

impl Record for Numbering {
    const KIND: &'static str = "numbering";

    fn name(&self) -> &str {
        &self.prefix
    }
}

impl<'a> Work<'a> {
    fn on(session: &'a Session, definition: DocumentType, document: Document, lines: Vec<Line>) -> Self {
        let (notes, revision, done) = Default::default();
        Self {
            session,
            definition,
            document,
            lines,
            notes,
            revision,
            calculated: 0,
            has_removed_lines: false,
            has_failed_records: false,
            done,
        }
    }

    pub fn open(session: &'a Session, name: &str) -> Result<Self> {
        let view = session.view()?;
        let document = Document::named(view, name)?;
        let (definition, lines) = (DocumentType::named(view, &document.type_name)?, document.lines(view)?);
        Ok(Self::on(session, definition, document, lines))
    }

    /// An empty draft for the session's day. Without a name, it gets the next number.
    pub fn create(session: &'a Session, type_name: &str, name: Option<&str>) -> Result<Self> {
        let (view, mut revision) = (session.view()?, Revision::default());
        let definition = DocumentType::named(view, type_name)?;
        let name = match name {
            Some(name) => name.to_owned(),
            None => {
                let prefix = definition.prefix().to_owned();
                let mut last = view.record::<Numbering>(&prefix)?.map_or(0, |own| own.last) + 1;
                while view.record::<Document>(&format!("{prefix}-{last}"))?.is_some() {
                    last += 1;
                }
                revision.put(&Numbering { prefix: prefix.clone(), last })?;
                format!("{prefix}-{last}")
            }
        };
        check_name(&name)?;
        let is_free = view.record::<Document>(&name)?.is_none();
        ensure!(is_free, Refusal::Conflict(format!("there is a document {name} already")));
        let document = Document {
            name,
            type_name: definition.name.clone(),
            kind: definition.kind,
            state: State::Draft,
            label: None,
            date: session.date,
            valid_to: None,
            revision: 1,
            previous: None,
            next: None,
            superseded_from: None,
            created_by: session.user_name(),
            changed_by: session.user_name(),
            values: Default::default(),
            folders: Vec::new(),
            attachments: Vec::new(),
            before: Default::default(),
            after: Default::default(),
            error: None,
            totals: Default::default(),
            steps: Vec::new(),
            history: Vec::new(),
            line_count: 0,
            schema: Default::default(),
            last_line: 0,
            chunks: Vec::new(),
        };
        let mut work = Self { revision, ..Self::on(session, definition, document, Vec::new()) };
        work.note("created", None, None);
        Ok(work)
    }

    pub(super) fn note(&mut self, action: &str, step: Option<String>, comment: Option<&str>) {
        self.done.push(step.as_ref().map_or(action.to_owned(), |step| format!("{action} the step {step}")));
        let (user, time, comment) = (self.session.user_name(), self.session.now, comment.map(String::from));
        self.document.history.push(Event { action: action.to_owned(), step, user, time, comment });
    }

    pub(super) fn line(&mut self, number: u32) -> Result<&mut Line> {
        let at = self.lines.binary_search_by_key(&number, |line| line.number).ok();
        Ok(&mut self.lines[at.with_context(|| format!("{} has no line {number}", self.document.name))?])
    }

    /// Whoever did not make the last change must say which version they have seen. The commit holds them to it.
    pub(super) fn check_may_edit(&self, action: &str) -> Result<()> {
        let (document, view) = (&self.document, self.session.view()?);
        document.check_is(&[State::Draft], action)?;
        let is_own = document.changed_by == self.session.user_name();
        let complaint = || {
            let other = document.changed_by.as_deref().unwrap_or("someone else");
            format!(
                "{} was last changed by {other}; look at it, and give --seen with the version that is shown",
                document.name
            )
        };
        ensure!(is_own || view.tenant().terms().unchanged_since.is_some(), Refusal::Conflict(complaint()));
        Ok(())
    }

    pub(super) fn commit(self) -> Result<Stored> {
        let editor = self.session.user_name();
        self.commit_as(editor)
    }

    pub(super) fn commit_as(mut self, editor: Option<String>) -> Result<Stored> {
        let Self { ref mut document, ref mut revision, ref lines, ref done, .. } = self;
        (document.changed_by, document.line_count) = (editor, lines.len());
        let is_gone = |number: &mut u32| lines.binary_search_by_key(number, |line| line.number).is_err();
        document.attachments.iter_mut().for_each(|own| _ = own.line.take_if(is_gone));
        document.put_lines(lines, revision)?;
        revision.put(document)?;
        let summary = format!("{}: {}", document.name, wording::some_of(done.iter(), 5));
        let version = self.session.view()?.commit(summary.clone(), revision)?;
        let is_whole = !self.has_failed_records
            && (document.error.is_none()
                || self.calculated == 0 && document.after.error.is_none() && document.before.error.is_none()
                || document.state != State::Draft);
        let Self { document, lines, notes, calculated, .. } = self;
        Ok(Stored { document, lines, version, summary, notes, calculated, is_whole })
    }

    /// Only a draft. Returns the version.
    pub fn delete(mut self) -> Result<i64> {
        self.check_may_edit("be deleted")?;
        let (view, document, revision) = (self.session.view()?, &mut self.document, &mut self.revision);
        if let Some(previous) = &document.previous {
            revision.put(&Document { next: None, ..Document::named(view, previous)? })?;
        }
        document.put_lines(&[], revision)?;
        document.attachments.iter().for_each(|own| own.put(document, None, revision));
        revision.remove(document);
        view.commit(format!("{}: deleted", document.name), revision)
    }

    /// A new draft with its values, lines and attachments, calculated on the present data.
    pub fn revise(mut self, observe: crate::Observer<'_>) -> Result<Stored> {
        let (old, view) = (&mut self.document, self.session.view()?);
        old.check_is(&[State::Approved, State::Denied, State::Withdrawn], "be revised")?;
        if let Some(next) = &old.next {
            anyhow::bail!(Refusal::Conflict(format!("{} has been revised already, as {next}", old.name)));
        }
        let stem =
            old.name.strip_suffix(&format!(".{}", old.revision)).filter(|_| old.revision > 1).unwrap_or(&old.name);
        let mut new = Self::create(self.session, &old.type_name, Some(&format!("{stem}.{}", old.revision + 1)))?;
        old.next = Some(new.document.name.clone());
        new.revision.put(old)?;
        new.document = Document {
            label: old.label.clone(),
            date: old.date,
            valid_to: old.valid_to,
            revision: old.revision + 1,
            previous: Some(old.name.clone()),
            values: old.values.clone(),
            folders: old.folders.clone(),
            attachments: old.attachments.clone(),
            last_line: old.last_line,
            ..new.document
        };
        for attachment in &old.attachments {
            attachment.put(&new.document, Some(&attachment.content(old, view)?), &mut new.revision);
        }
        new.lines = self.lines;
        // A claim keeps its decisions where nothing that they rest on has changed.
        let is_claim = new.document.kind == super::DocumentKind::Claim;
        new.calculate(
            if is_claim { super::calculation::Extent::Stale } else { super::calculation::Extent::All },
            observe,
        )?;
        new.commit()
    }
}

//! The states of a claim's lines, and what people decide about them.

use anyhow::{Result, bail, ensure};
use pricewright_engine::AlertLevel;
use pricewright_values::wording;
use serde::{Deserialize, Serialize};

use super::calculation::Extent;
use super::{Document, DocumentKind, Figures, Line, Work};
use crate::Observer;

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum Validation {
    NotValidated,
    AutoValidated,
    AutoRejected,
    ManuallyValidated,
    ManuallyRejected,
}

impl Validation {
    const OF_LOGICS: [Self; 3] = [Self::NotValidated, Self::AutoValidated, Self::AutoRejected];
    pub const ALL: [Self; 5] =
        [Self::NotValidated, Self::AutoValidated, Self::AutoRejected, Self::ManuallyValidated, Self::ManuallyRejected];

    pub fn name(self) -> &'static str {
        ["NOT_VALIDATED", "AUTO_VALIDATED", "AUTO_REJECTED", "MANUALLY_VALIDATED", "MANUALLY_REJECTED"][self as usize]
    }

    pub(super) fn is_manual(self) -> bool {
        !Self::OF_LOGICS.contains(&self)
    }

    pub(super) fn is_rejected(self) -> bool {
        matches!(self, Self::AutoRejected | Self::ManuallyRejected)
    }
}

impl Line {
    /// A claim's state comes among the results.
    pub(super) fn take(&mut self, mut figures: Figures, kind: DocumentKind) {
        if kind == DocumentKind::Claim {
            let said = figures.results.get("state").unwrap_or_default();
            let state = Validation::OF_LOGICS.into_iter().find(|state| state.name() == said);
            if state.is_none() && figures.error.is_none() {
                let known = Validation::OF_LOGICS.map(Validation::name).join(", ");
                let complaint = format!("its state is {}, and none of {known}", wording::quoted(said));
                figures = Figures { alerts: figures.alerts, ..Figures::failed(complaint) };
            }
            figures.results.set("state", "");
            self.validation = state.or(Some(Validation::NotValidated));
        }
        self.figures = figures;
    }

    /// Why it keeps its document from being submitted.
    pub(super) fn objection(&self) -> Option<&str> {
        match self.validation {
            Some(state) if state.is_rejected() => None,
            Some(Validation::NotValidated) => self.figures.objection().or(Some("it is neither validated nor rejected")),
            _ => self.figures.objection(),
        }
    }
}

impl Work<'_> {
    /// For the lines at these positions, before they are calculated or replaced.
    pub(super) fn note_undone(&mut self, positions: impl Iterator<Item = usize>) {
        let decided =
            positions.map(|at| &self.lines[at]).filter(|line| line.validation.is_some_and(Validation::is_manual));
        let numbers: Vec<u32> = decided.map(|line| line.number).collect();
        if !numbers.is_empty() {
            let (count, lines) =
                (wording::count(numbers.len(), "manual decision"), wording::some_of(numbers.iter(), 10));
            self.notes.push(format!("that undid {count}, on line {lines}"));
            self.done.push(format!("undid {count}"));
        }
    }

    /// Runs every logic, and keeps only their alerts and errors.
    pub(super) fn renew_alerts(&mut self, observe: Observer<'_>) -> Result<()> {
        let seen = (self.document.clone(), self.lines.clone(), self.notes.clone(), self.done.clone());
        self.calculate(Extent::All, observe)?;
        let (new, new_lines) = (self.document.clone(), std::mem::take(&mut self.lines));
        (self.document, self.lines, self.notes, self.done) = seen;
        for (line, new) in self.lines.iter_mut().zip(new_lines) {
            line.figures.alerts = new.figures.alerts;
            line.figures.error = new.figures.error.or(line.figures.error.take());
            let states = line.validation.zip(new.validation).filter(|(old, new)| !old.is_manual() && old != new);
            if let Some((old, new)) = states.filter(|_| line.figures.error.is_none()) {
                let level = if old == Validation::AutoValidated { AlertLevel::Critical } else { AlertLevel::Warning };
                let message = format!("its logic would now make it {}; edit the line to have that", new.name());
                self.notes.extend(
                    (self.notes.len() < 10 && old.is_rejected()).then(|| format!("line {}: {message}", line.number)),
                );
                line.figures.alerts.push((level, message));
            }
        }
        // The logic after the lines must see the states that people have decided on.
        let ((session, logics), seen, lines) = (self.open_logics()?, self.document.clone(), self.lines.clone());
        self.add_up(&session, &logics, seen.totals.clone(), observe)?;
        let Document { after, error, .. } = std::mem::replace(&mut self.document, seen);
        for (figures, new) in [(&mut self.document.before, new.before), (&mut self.document.after, after)] {
            (figures.alerts, figures.error) = (new.alerts, new.error);
        }
        (self.document.error, self.lines) = (error, lines);
        Ok(())
    }

    pub(super) fn decide_on_line(&mut self, number: u32, state: Validation) -> Result<()> {
        ensure!(self.document.kind == DocumentKind::Claim, "only a claim's lines are validated and rejected");
        let line = self.line(number)?;
        if let Some(objection) = line.figures.objection().filter(|_| !state.is_rejected()) {
            bail!("line {number} cannot be validated: {objection}; correct it, or reject it");
        }
        line.validation = Some(state);
        Ok(())
    }
}

//! The states of a claim's lines, and what people decide about them.

use anyhow::{Result, bail, ensure};
use pricewright_values::wording;
use serde::{Deserialize, Serialize};

use super::{DocumentKind, Figures, Line, Work};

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

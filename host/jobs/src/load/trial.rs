//! A load's row logic for the author's tools, after the phases before it.

use anyhow::Result;
use pricewright_engine::{Context, Purpose};
use pricewright_values::Table;

use super::{Loading, Plan, Typed};
use crate::document::Titled;
use crate::passes::Calculation;
use crate::sheet::Sheet;
use crate::{Subject, Trial};

pub struct Rehearsal {
    loading: Loading,
    pub(crate) row: Titled,
    inputs: Typed,
    items: Table,
}

impl Loading {
    /// Unlike the load itself, it holds all items in memory.
    pub(crate) fn into_trial(mut self, plan: Plan) -> Result<Trial> {
        self.begin(&plan, &mut |_, _| {})?;
        let layout = &plan.row.1.manifest.items;
        let mut items = Table::empty(layout.fields(), layout.table.clone());
        self.each_page_of_items(&plan.row, &plan.items(), |page| {
            (0..page.len())
                .for_each(|row| items.columns.iter_mut().zip(page.row(row)).for_each(|(own, cell)| own.push(cell)));
            items.origin.row_numbers.extend(page.origin.row_numbers);
            Ok(())
        })?;
        let (session, inputs) = (self.session.clone(), plan.row.1.manifest.own_answers(&self.inputs));
        Ok(Trial::of(session, Subject::Load(Box::new(Rehearsal { loading: self, row: plan.row, inputs, items }))))
    }
}

impl Rehearsal {
    pub(crate) fn calculation(&self) -> Result<Calculation<'_>> {
        let context: Context = self.loading.context(&self.row, Purpose::Row)?;
        let sheet = Sheet::new(self.row.1.clone(), self.items.clone(), None);
        let mut calculation = Calculation::new(&self.loading.session, &self.inputs, context, sheet, None)?;
        calculation.carried.clone_from(&self.loading.carried);
        Ok(calculation)
    }
}

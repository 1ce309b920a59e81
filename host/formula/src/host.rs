//! All that a formula needs from outside itself.

use std::time::Instant;

use pricewright_values::{Date, Table, wording};

use crate::error::refuse;
use crate::operation::Deed;
use crate::{Error, Result, Value};

/// About what a step would burn if it were WebAssembly, so that one limit suits both.
pub const STEP_FUEL: u64 = 50;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    Note,
    Warning,
    Yellow,
    Red,
    Critical,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Expect {
    One,
    AtMostOne,
    Any,
}

pub type TakeRows<'a> = &'a dyn Fn(&Table, &[usize]) -> Result<Value>;

pub trait Host {
    /// Takes the steps that were done and the bytes that were made since the last time.
    fn spend(&mut self, steps: u64, bytes: usize) -> Result<()>;

    fn alert(&mut self, level: Level, message: &str) -> Result<()>;

    /// A function went on with a fallback.
    fn warn(&mut self, warning: Error) -> Result<()>;

    /// A step of the calculation, for whoever asks how a price came about.
    fn trace(&mut self, _message: &dyn Fn() -> String) -> Result<()> {
        Ok(())
    }

    fn target_date(&mut self) -> Result<Date>;

    /// The tenant's locale, and how it counts weeks.
    fn customs(&mut self) -> Result<[String; 2]>;

    /// Whether the formula is for an operation of a costing.
    fn has_operation(&mut self) -> bool {
        false
    }

    /// One of the operation's [names](crate::operation::SCOPE).
    fn scoped(&mut self, name: &str) -> Result<Value> {
        refuse!(BadArgument, "only an operation of a costing has `{name}`")
    }

    fn act(&mut self, _deed: Deed) -> Result<()> {
        refuse!(BadArgument, "only an operation of a costing can do that")
    }

    /// The probe is that of `wit/tables.wit`.
    fn read(
        &mut self,
        table: usize,
        probe: &[pricewright_values::Value],
        expect: Expect,
        take: TakeRows<'_>,
    ) -> Result<Value>;
}

/// For a formula outside any run. It has no tables.
pub struct Alone {
    pub target_date: Date,
    pub most_fuel: u64,
    pub most_bytes: usize,
    pub deadline: Option<Instant>,
    pub alerts: Vec<(Level, String)>,
    steps: u64,
    bytes: usize,
}

impl Alone {
    const MOST_ALERTS: usize = 100;

    pub fn new(target_date: Date, most_fuel: u64, most_bytes: usize) -> Self {
        Self { target_date, most_fuel, most_bytes, deadline: None, alerts: Vec::new(), steps: 0, bytes: 0 }
    }

    pub fn steps(&self) -> u64 {
        self.steps
    }
}

impl Host for Alone {
    fn spend(&mut self, steps: u64, bytes: usize) -> Result<()> {
        (self.steps, self.bytes) = (self.steps + steps, self.bytes + bytes);
        if self.steps > self.most_fuel / STEP_FUEL {
            refuse!(Limit, "the formula takes more than {} steps", wording::grouped(self.most_fuel / STEP_FUEL));
        }
        if self.deadline.is_some_and(|deadline| Instant::now() > deadline) {
            refuse!(Limit, "the formula takes longer than its timeout");
        }
        if self.bytes > self.most_bytes {
            refuse!(Limit, "the formula makes more than {} MiB of texts, lists and maps", self.most_bytes >> 20);
        }
        Ok(())
    }

    fn alert(&mut self, level: Level, message: &str) -> Result<()> {
        if self.alerts.len() >= Self::MOST_ALERTS {
            refuse!(Limit, "the formula raises more than {} alerts", Self::MOST_ALERTS);
        }
        self.alerts.push((level, message[..message.floor_char_boundary(4 << 10)].to_owned()));
        Ok(())
    }

    fn warn(&mut self, warning: Error) -> Result<()> {
        let message = warning.underlined();
        if self.alerts.iter().any(|(_, earlier)| *earlier == message) {
            Ok(())
        } else {
            self.alert(Level::Warning, &message)
        }
    }

    fn target_date(&mut self) -> Result<Date> {
        Ok(self.target_date)
    }

    fn customs(&mut self) -> Result<[String; 2]> {
        Ok(["en", "sunday"].map(String::from))
    }

    fn read(&mut self, _: usize, _: &[pricewright_values::Value], _: Expect, _: TakeRows<'_>) -> Result<Value> {
        refuse!(NoRow, "only a formula in a logic can read a table")
    }
}

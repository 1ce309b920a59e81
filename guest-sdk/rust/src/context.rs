//! Why the logic runs, for whom and when; and chance.

use serde::Deserialize;

use crate::cell::Cell;
use crate::host::context;
use crate::{Api, DateTime, Decimal, Field, json};

#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct Context {
    /// `direct`, `price-list`, `grid`, `simulation`, `field-set`, `flow`, `costing` or `call`; in a document `before-lines`, `line`,
    /// `after-lines`, `workflow`, `after-step` or `rebate-record`; in a load or a model `definition`, `init`, `feeder`, `row` or `summary`.
    pub purpose: String,
    /// The job's, the document's or the model's.
    pub name: Option<String>,
    /// None in a run on files.
    pub tenant: Option<String>,
    /// 0 at first, and one more in each pass over dirty items.
    pub pass: u32,
    /// Whether writes, mail, events and triggers take effect.
    pub may_write: bool,
    pub is_distributed: bool,
    /// False if only some of the list's items are calculated.
    pub is_full: bool,
    pub time_zone: String,
    pub locale: String,
    /// `sunday` or `iso`.
    pub weeks: String,
    pub base_url: Option<String>,
    pub user: Option<User>,
}

#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct User {
    pub name: String,
    pub email: Option<String>,
    pub role: String,
    pub groups: Vec<String>,
}

impl Api {
    pub fn context(&self) -> &Context {
        self.context.get_or_init(|| json::decode(&context::describe()).expect("the host describes the context"))
    }

    /// When the run started, on the tenant's clock.
    pub fn now(&self) -> DateTime {
        DateTime::from_cell(Cell::DateTime(context::now())).expect("the host sends a real time")
    }

    /// At least 0 and below 1, with 18 places. The same run gives the same numbers.
    pub fn random(&self) -> Decimal {
        Decimal::new(self.random_below(1_000_000_000_000_000_000).into(), 18)
    }

    /// At least 0 and below `end`, each equally likely.
    #[track_caller]
    pub fn random_below(&self, end: i64) -> i64 {
        let end = u64::try_from(end)
            .ok()
            .filter(|&end| end > 0)
            .unwrap_or_else(|| crate::abort::with_error("no whole number is at least 0 and below that"));
        loop {
            let bits = context::random();
            if bits < u64::MAX - u64::MAX % end {
                return (bits % end) as i64;
            }
        }
    }

    /// `length` signs of the alphabet.
    #[track_caller]
    pub fn random_text(&self, length: usize, alphabet: &str) -> String {
        let signs: Vec<char> = alphabet.chars().collect();
        (0..length).map(|_| signs[self.random_below(signs.len() as i64) as usize]).collect()
    }

    /// Of version 4.
    pub fn uuid(&self) -> String {
        let (high, low) = (context::random() & !0xF000 | 0x4000, context::random() >> 2 | 1 << 63);
        format!(
            "{:08x}-{:04x}-{:04x}-{:04x}-{:012x}",
            high >> 32,
            high >> 16 & 0xFFFF,
            high & 0xFFFF,
            low >> 48,
            low & 0xFFFF_FFFF_FFFF
        )
    }
}

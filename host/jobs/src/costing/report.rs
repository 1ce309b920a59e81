//! A costing's results, as four tables.

use anyhow::Result;
use pricewright_engine::AlertLevel;
use pricewright_formula::Value;
use pricewright_rich::{Board, Column, Matrix, Portlet, Request, Rich};
use pricewright_values::{Cell, Decimal, Field, Kind, Table, names, wording};
use serde_json::{Value as Json, json};

use super::expansion::Status;
use super::plant::{MACHINE, TOOL, name_of};
use super::routings::Estimate;
use super::scope::{Costed, Lost, Verdict};
use super::template::Plan;
use crate::sheet::join_messages;

pub const SECTIONS: [&str; 4] = ["costs", "breakdown", "alternatives", "advice"];
const COSTS: &str = "part batch_size# cost# routing stock alerts error";
/// The outputs stand before the last.
const BREAKDOWN: &str = "part step feature machine tool status cost# total# alerts";
const ALTERNATIVES: &str = "part choice for alternative cost# why";
const ADVICE: [(&str, &str); 9] = [
    ("feature", "gcd"),
    ("process", "process"),
    ("category", "category"),
    ("attribute", "attributeText"),
    ("message", "messageText"),
    ("current", "currentText"),
    ("suggested", "suggestedText"),
    ("other_feature", "secondaryGcd"),
    ("priority", "priority"),
];
const MOST_ALERTS_SAID: usize = 10;

pub struct Report {
    /// By [`SECTIONS`].
    pub tables: [Table; 4],
    /// The parts that have no cost, or one with a critical alert, and why.
    pub failures: Vec<(String, String)>,
    pub routings: usize,
    pub notes: Vec<String>,
}

/// A number's name ends with #.
fn fields(names: &str) -> Vec<Field> {
    names
        .split(' ')
        .map(|name| {
            Field::optional(name.trim_end_matches('#'), if name.ends_with('#') { Kind::Decimal } else { Kind::Text })
        })
        .collect()
}

pub(super) fn is_own_column(name: &str) -> bool {
    fields(BREAKDOWN).iter().any(|own| own.name != super::template::COST && names::same(&own.name, name))
}

fn text(text: &str) -> Cell<'_> {
    if text.is_empty() { Cell::Missing } else { Cell::Text(text) }
}

fn amount(amount: Option<Decimal>) -> Cell<'static> {
    amount.map_or(Cell::Missing, Cell::Decimal)
}

fn joined(alerts: &[(AlertLevel, String)]) -> String {
    let mut all = String::new();
    join_messages(alerts.iter().map(|(level, text)| (*level, text.as_str())), &mut all);
    all
}

fn no_cheaper(cost: Decimal, best: Decimal) -> String {
    match cost.checked_sub(best).map(|more| more.normalize()) {
        Some(more) if more.is_zero() => "it costs the same, and comes later".to_owned(),
        Some(more) => format!("it costs {more} more"),
        None => "it costs more".to_owned(),
    }
}

impl Report {
    pub(super) fn new(plan: &Plan) -> Self {
        let outputs = plan.outputs[1..]
            .iter()
            .map(|own| Field::optional(&own.name.spelled(), if own.is_number { Kind::Decimal } else { Kind::Text }));
        let (mut breakdown, advice) =
            (fields(BREAKDOWN), format!("part {} custom", ADVICE.map(|(name, _)| name).join(" ")));
        let last = breakdown.len() - 1;
        breakdown.splice(last..last, outputs);
        let tables = [fields(COSTS), breakdown, fields(ALTERNATIVES), fields(&advice)]
            .map(|fields| Table::empty(fields, "the costing".to_owned()));
        Self { tables, failures: Vec::new(), routings: 0, notes: Vec::new() }
    }

    pub(super) fn add(&mut self, plan: &Plan, part: &str, estimate: Result<Estimate>) {
        let (Estimate { batch_size, tried, winner, mut alerts }, mut error) = match estimate {
            Ok(estimate) => (estimate, String::new()),
            Err(error) => (
                Estimate { batch_size: Value::Null, tried: Vec::new(), winner: None, alerts: Vec::new() },
                format!("{error:#}"),
            ),
        };
        let (cost, chosen) = (winner.as_ref().map(|own| own.1.total()), winner.as_ref().map(|own| own.0));
        let mut order = Vec::from_iter(tried.iter().enumerate());
        order.sort_by_key(|(_, own)| own.cost.as_ref().map_or((true, Decimal::ZERO), |&cost| (false, cost)));
        for (at, own) in order {
            let why = match (&own.cost, cost) {
                (Err(reason), _) => reason.clone(),
                (&Ok(own), Some(best)) if Some(at) != chosen => no_cheaper(own, best),
                _ => "chosen".to_owned(),
            };
            let (name, stock) = (own.routing.spelled(), name_of(&own.stock));
            self.tables[2].push_row([
                text(part),
                text("routing"),
                text(&stock),
                text(&name),
                amount(own.cost.clone().ok()),
                text(&why),
            ]);
        }
        if let (None, Some(Err(reason))) = (cost, tried.first().map(|own| &own.cost)) {
            error =
                format!("none of its {} is feasible; in the first, {reason}", wording::count(tried.len(), "routing"));
        }
        let mut path = Vec::new();
        for (own, depth) in winner.iter().flat_map(|own| own.1.all()) {
            let node = &plan.nodes[own.spot.node];
            path.truncate(depth);
            path.push(node.logic.is_some().then_some(&*node.label));
            // One that only groups others would repeat their figures.
            if node.logic.is_some() || own.children.is_empty() || !own.remarks.alerts.is_empty() {
                self.add_step(
                    plan,
                    part,
                    &Vec::from_iter(path[..depth].iter().flatten().copied().chain([&*node.label])).join(" / "),
                    own,
                );
            }
            own.remarks.lost.iter().for_each(|lost| self.add_lost(plan, part, lost));
            own.remarks.advice.iter().for_each(|advice| self.add_advice(part, advice));
            alerts.extend(
                own.remarks.alerts.iter().map(|(level, text)| (*level, format!("{}: {text}", own.spot.describe(plan)))),
            );
        }
        alerts.sort_by_key(|(level, _)| std::cmp::Reverse(*level));
        let critical = alerts
            .first()
            .filter(|(level, _)| *level == AlertLevel::Critical)
            .map(|(_, text)| format!("critical: {text}"));
        self.failures
            .extend(critical.or(Some(error.clone()).filter(|own| !own.is_empty())).map(|why| (part.to_owned(), why)));
        let more = alerts.split_off(alerts.len().min(MOST_ALERTS_SAID)).len();
        alerts.extend(
            (more > 0).then(|| (AlertLevel::Note, format!("the breakdown has {}", wording::count(more, "more alert")))),
        );
        let (routing, stock) =
            chosen.map(|at| (tried[at].routing.spelled(), name_of(&tried[at].stock))).unwrap_or_default();
        let batch_size =
            batch_size.cell().ok().filter(|cell| cell.kind() == Some(Kind::Decimal)).unwrap_or(Cell::Missing);
        self.tables[0].push_row([
            text(part),
            batch_size,
            amount(cost),
            text(&routing),
            text(&stock),
            text(&joined(&alerts)),
            text(&error),
        ]);
        self.routings += tried.len();
    }

    fn add_step(&mut self, plan: &Plan, part: &str, step: &str, costed: &Costed) {
        let (spot, own) =
            (&costed.spot, |at: usize| costed.outputs.iter().find(|(own, _)| *own == at).map(|(_, value)| value));
        let status = match spot.status() {
            Status::User => "chosen",
            Status::Forced => "forced",
            _ => "",
        };
        let feature = spot.feature.map(|_| name_of(&spot.gcd)).unwrap_or_default();
        let [machine, tool] = [MACHINE, TOOL].map(|kind| name_of(&spot.station.chosen[kind]));
        let number = |at: usize| own(at).and_then(|value| value.cell().ok()).unwrap_or(Cell::Missing);
        let words = Vec::from_iter(
            (0..plan.outputs.len())
                .map(|at| if plan.outputs[at].is_number { String::new() } else { number(at).to_string() }),
        );
        let outputs =
            (1..plan.outputs.len()).map(|at| if plan.outputs[at].is_number { number(at) } else { text(&words[at]) });
        let (named, alerts) =
            ([part, step, &feature, &machine, &tool, status].map(text), joined(&costed.remarks.alerts));
        self.tables[1].push_row(
            named.into_iter().chain([number(0), Cell::Decimal(costed.total())]).chain(outputs).chain([text(&alerts)]),
        );
    }

    fn add_lost(&mut self, plan: &Plan, part: &str, Lost { choice, among, name, cost, verdict }: &Lost) {
        let why = match verdict {
            Verdict::Infeasible(reason) => reason.clone(),
            Verdict::NoCheaper(best) => no_cheaper(cost.unwrap_or(*best), *best),
            Verdict::MakesFewer => "it makes fewer of the features".to_owned(),
        };
        let place = if super::plant::EQUIPMENT.contains(choice) { among.describe(plan) } else { name_of(&among.gcd) };
        self.tables[2].push_row([
            text(part),
            text(choice),
            text(&place),
            text(&name.spelled()),
            amount(*cost),
            text(&why),
        ]);
    }

    fn add_advice(&mut self, part: &str, advice: &Value) {
        let custom = advice.pairs().filter_map(|(name, value)| {
            Some((name.spelled().strip_prefix("custom.")?.to_owned(), value.to_json().ok()?))
        });
        let custom = Some(serde_json::Map::from_iter(custom))
            .filter(|own| !own.is_empty())
            .map(|own| Json::from(own).to_string());
        let texts = ADVICE.map(|(_, name)| advice.field(name).map(Value::spelled).unwrap_or_default());
        self.tables[3].push_row(
            [part]
                .into_iter()
                .chain(texts.iter().map(String::as_str))
                .chain([custom.as_deref().unwrap_or_default()])
                .map(text),
        );
    }

    /// Each table as a list of rows.
    pub fn to_json(&self) -> Json {
        let rows = |table: &Table| (0..table.len()).map(|row| table.row_to_json(row)).collect::<Json>();
        let mut json: Json = SECTIONS.into_iter().zip(self.tables.iter().map(rows)).collect();
        json["notes"] = json!(self.notes);
        json
    }

    /// Without the columns that are empty.
    pub fn board(&self, request: Request, source: String) -> Result<Board> {
        anyhow::ensure!(
            self.tables.iter().all(|own| own.len() <= 10_000),
            "a page shows 10,000 rows at most; cost fewer parts, or write a .xlsx file"
        );
        let portlet = |(at, table): (usize, &Table)| {
            let is_telling = |&own: &usize| {
                table.columns[own].iter().any(|cell| !cell.is_missing())
                    && (own > 0 || at == 0 || self.tables[0].len() > 1)
            };
            let shown = Vec::from_iter((0..table.fields.len()).filter(is_telling));
            let column = |&own: &usize| Column::new(&table.fields[own].name, None);
            let rows = (0..table.len())
                .map(|row| shown.iter().map(|&own| table.columns[own].get(row).to_json()).collect())
                .collect();
            Portlet {
                name: SECTIONS[at].to_owned(),
                description: None,
                rich: Rich::Matrix(Matrix::of_results(shown.iter().map(column).collect(), rows)),
            }
        };
        let portlets = self.tables.iter().enumerate().map(portlet).collect();
        Ok(Board { request, description: None, source, portlets, alerts: Vec::new(), error: None })
    }
}

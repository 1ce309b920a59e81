//! Results as a board of portlets, and a page that holds every board which they lead to.

use std::collections::{HashSet, VecDeque};
use std::sync::Arc;

use anyhow::{Result, ensure};
use pricewright_engine::{Format, Logic, Manifest, ONCE};
use pricewright_rich::{Board, Column, Matrix, NumberFormat, Portlet, Request, Rich, Styled};
use pricewright_values::{Cell, Table, names, wording};
use serde_json::{Value as Json, json};

use crate::{Direct, Header, LEVEL_COLUMN, Observer, Outcome, Selection, Session};

const MOST_ROWS: usize = 10_000;
/// In one page, beside its first.
const MOST_BOARDS: usize = 200;
const MOST_DEPTH: usize = 3;
const MOST_PAGE_BYTES: usize = 64 << 20;

fn number_format(format: Option<Format>) -> Option<NumberFormat> {
    match format? {
        Format::Money => Some(NumberFormat::Money),
        Format::Percent => Some(NumberFormat::Percent),
        Format::Rich => None,
    }
}

/// A list is one matrix beneath its header.
pub fn of_list(
    request: Request,
    source: String,
    results: &Table,
    formats: &[(String, Format)],
    header: &Header,
) -> Result<Board> {
    ensure!(results.len() <= MOST_ROWS, "a page shows 10,000 items at most; filter them, or write a .xlsx file");
    let format_of =
        |at: usize| formats.iter().find(|(own, _)| *own == results.fields[at].name).map(|&(_, format)| format);
    let is_shown = |&at: &usize| match results.fields[at].name.as_str() {
        LEVEL_COLUMN => false,
        crate::OVERRIDDEN_COLUMN | "alerts" | "error" => results.columns[at].iter().any(|cell| !cell.is_missing()),
        _ => true,
    };
    let (shown, levels) =
        (Vec::from_iter((0..results.fields.len()).filter(is_shown)), results.position_of(LEVEL_COLUMN).ok());
    let cell = |row: usize, at: usize| match (results.columns[at].get(row), results.fields[at].name.as_str(), levels) {
        (Cell::Text(json), ..) if format_of(at) == Some(Format::Rich) => {
            Rich::parse(json).map_or_else(|_| json.into(), |own| own.to_json())
        }
        (Cell::Text(text), "alerts" | "error", Some(levels)) => {
            let colour = match results.columns[levels].get(row) {
                Cell::Text("failed" | "critical" | "red") => "red",
                Cell::Text("note") => "grey",
                _ => "yellow",
            };
            json!({ "value": { "value": text, "colour": colour } })
        }
        (cell, ..) => cell.to_json(),
    };
    let columns = shown.iter().map(|&at| Column::new(&results.fields[at].name, number_format(format_of(at)))).collect();
    let rows = (0..results.len()).map(|row| shown.iter().map(|&at| cell(row, at)).collect()).collect();
    let list =
        Portlet { name: "items".to_owned(), description: None, rich: Rich::Matrix(Matrix::of_results(columns, rows)) };
    let portlets = outputs(header).chain([list]).collect();
    Ok(Board { request, description: None, source, portlets, alerts: Vec::new(), error: None })
}

fn outputs(header: &Header) -> impl Iterator<Item = Portlet> {
    header.0.iter().map(|own| Portlet {
        name: own.name.clone(),
        description: Some(own.message.clone()).filter(|text| !text.is_empty()),
        rich: Rich::Value(Styled::new(own.value.as_str().into(), None)),
    })
}

/// Each shown element of a logic that runs once is a portlet.
pub fn of_run(session: &Session, request: Request, manifest: &Manifest, outcome: &Outcome) -> Result<Board> {
    let version = session.view.as_ref().map(|view| format!(", from version {} of the data", view.version()));
    let (source, results) = (format!("For {}{}", session.date, version.unwrap_or_default()), &outcome.results);
    let description = manifest.description.clone();
    if manifest.items.table != ONCE {
        return Ok(Board { description, ..of_list(request, source, results, &outcome.formats, &outcome.header)? });
    }
    let cell = |name: &str| results.position_of(name).map(|at| results.columns[at].get(0));
    let mut portlets = Vec::new();
    for (_, element) in manifest.shown_elements() {
        let rich = match (cell(&element.name)?, element.format) {
            (Cell::Missing, _) => continue,
            (Cell::Text(json), Some(Format::Rich)) => Rich::parse(json)?,
            (cell, format) => Rich::Value(Styled::new(cell.to_json(), number_format(format))),
        };
        portlets.push(Portlet { name: element.name.clone(), description: element.description.clone(), rich });
    }
    portlets.extend(outputs(&outcome.header));
    let text = |name: &str| cell(name).map(|own| (!own.is_missing()).then(|| own.to_string()));
    let alerts = text(LEVEL_COLUMN)?.zip(text("alerts")?).into_iter().collect();
    Ok(Board { request, description, source, portlets, alerts, error: text("error")? })
}

/// It is one of `own`, or else deployed.
pub fn calculate(session: &Session, request: &Request, own: &[Arc<Logic>], observe: Observer<'_>) -> Result<Board> {
    let logic = match own.iter().find(|logic| names::same(&logic.manifest.name, &request.logic)) {
        Some(logic) => logic.clone(),
        None if session.view.is_none() => {
            anyhow::bail!("there is no workspace with the logic {}; name its folder with --with", request.logic)
        }
        None => session.deployed(&request.logic)?.1,
    };
    let inputs = session.with_parameters(&logic.manifest, &request.inputs);
    let direct = Direct { logic, inputs, selection: Selection::default(), asks_to_write: false };
    of_run(session, request.clone(), &direct.logic.manifest, &direct.run(session, observe)?)
}

pub struct Page {
    pub html: String,
    /// The boards that it has beside the first.
    pub boards: usize,
    pub failures: Vec<String>,
    pub notes: Vec<String>,
}

/// Without a session, it has only its first board.
pub fn page(session: Option<&Session>, first: Board, own: &[Arc<Logic>], observe: Observer<'_>) -> Page {
    let (mut seen, mut waiting) = (HashSet::from([first.request.clone()]), VecDeque::new());
    let (mut boards, mut failures, mut notes, mut bytes, mut left_out) = (Vec::new(), Vec::new(), Vec::new(), 0, 0);
    let mut next = Some((first, 0));
    while let Some((mut board, depth)) = next.take() {
        let known = board.alerts.len();
        let new = board.follow_events().into_iter().filter(|request| seen.insert(request.clone()));
        waiting.extend(new.map(|request| (request, depth + 1)));
        notes.extend(board.alerts[known..].iter().map(|(_, text)| format!("{}: {text}", board.request.logic)));
        let inputs: String = board.request.inputs.iter().map(|(name, value)| format!(" {name}={value}")).collect();
        failures.extend(
            board.error.iter().filter(|_| depth > 0).map(|error| format!("{}{inputs}: {error}", board.request.logic)),
        );
        boards.push(board.display());
        bytes += boards.last().map_or(0, |json| json.to_string().len());
        while let Some((request, depth)) = waiting.pop_front() {
            let Some(session) =
                session.filter(|_| boards.len() <= MOST_BOARDS && depth <= MOST_DEPTH && bytes <= MOST_PAGE_BYTES)
            else {
                left_out += 1;
                continue;
            };
            let board = calculate(session, &request, own, observe)
                .unwrap_or_else(|error| Board::failed(request, format!("{error:#}")));
            next = Some((board, depth));
            break;
        }
    }
    notes.dedup();
    notes.extend((left_out > 0).then(|| {
        format!(
            "the page lacks {}; it holds {MOST_BOARDS} of them, {MOST_DEPTH} deep, in 64 MiB",
            wording::count(left_out, "embedded dashboard")
        )
    }));
    Page { boards: boards.len() - 1, html: pricewright_pages::report(&Json::from(boards)), failures, notes }
}

//! Goes through the inputs in order, since which of them apply and what they offer can depend on earlier answers.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use anyhow::{Context, Result, anyhow, bail, ensure};
use pricewright_store::workspace::Queries;
use pricewright_values::query::{Expression, Function, Query, Stage};
use pricewright_values::{Cell, Column, Field, Kind, Table, Value, names, wording};

use super::spelling::Answer;
use super::{Form, Input};

const MOST_OPTIONS_SHOWN: u64 = 200;

/// Of values that are looked for among a table's options at once.
const MOST_CHECKED_TOGETHER: usize = 10_000;

#[derive(Clone)]
pub struct Answers {
    /// A column for each input. For an answer that is a table, it says that there is one.
    pub(crate) values: Vec<Column>,
    pub(crate) tables: Vec<Option<Table>>,
    /// Otherwise the columns have one row.
    pub(crate) are_per_item: bool,
}

impl Answers {
    /// Only then can their items be in one run.
    pub fn has_tables_of(&self, other: &Self) -> bool {
        std::ptr::eq(self, other) || self.tables == other.tables
    }

    pub(crate) fn joined(declared: &[Input], each: &[Arc<Self>]) -> Result<Self> {
        let first = each.first().context("a run with answers for each item has no items")?;
        ensure!(each.iter().all(|own| own.has_tables_of(first)), "the items of a run have different tables as answers");
        if each.iter().all(|own| Arc::ptr_eq(own, first)) {
            return Ok(Self::clone(first));
        }
        let column = |(at, input): (usize, &Input)| {
            let kind = if first.tables[at].is_some() { Kind::Boolean } else { input.kind };
            Column::of(kind, each.iter().map(|own| own.values[at].get(0)))
        };
        Ok(Self {
            values: declared.iter().enumerate().map(column).collect(),
            tables: first.tables.clone(),
            are_per_item: true,
        })
    }
}

/// An input as a form would show it, given the answers so far.
pub struct Question<'a> {
    pub input: &'a Input,
    pub answer: Option<&'a str>,
    /// Those of a table are cut at 200.
    pub options: Vec<String>,
    pub problem: Option<String>,
    /// If not, its answer is its problem.
    pub applies: bool,
}

struct Interview<'a> {
    declared: &'a [Input],
    queries: &'a Queries,
    given: Vec<Option<&'a str>>,
    answers: Vec<Answer>,
    /// By input, values that its table is known to offer.
    known: Option<&'a HashSet<(&'a str, Value)>>,
}

impl<'a> Interview<'a> {
    fn new(declared: &'a [Input], given: &'a [(String, String)], queries: &'a Queries) -> Result<Self> {
        let known: Vec<&String> = declared.iter().map(|input| &input.name).collect();
        let mut texts = vec![None; declared.len()];
        for (name, text) in given {
            let [at] = names::find(name, &known)[..] else {
                bail!("the logic has no input {}. {}", wording::quoted(name), names::hint(name, &known));
            };
            ensure!(texts[at].replace(text.as_str()).is_none(), "the input `{name}` is set twice; keep one value");
        }
        Ok(Self { declared, queries, given: texts, answers: Vec::new(), known: None })
    }

    fn earlier(&self, name: &str) -> Cell<'_> {
        match self.declared.iter().zip(&self.answers).find(|(input, _)| input.name == name) {
            Some((_, Answer::Value(value))) => value.cell(),
            _ => Cell::Missing,
        }
    }

    /// The first of its conditions that does not hold.
    fn unmet(&self, input: &Input) -> Option<String> {
        let holds = |name: &str, answers: &[String]| {
            self.declared.iter().any(|other| other.name == name && other.is_among(self.earlier(name), answers))
        };
        input
            .when
            .iter()
            .find(|(name, answers)| !holds(name, answers))
            .map(|(name, answers)| format!("`{name}` is {}", answers.join(" or ")))
    }

    /// The values that its table offers, in order. `among` narrows them.
    fn offered(&self, input: &Input, among: Option<&[Value]>) -> Result<Option<Column>> {
        let (Some(table), Some(column)) = (&input.table, &input.column) else { return Ok(None) };
        let is_in = |column: &str, values: &[Value]| {
            Function::In.of([Expression::Column(column.to_owned())]
                .into_iter()
                .chain(values.iter().cloned().map(Expression::Constant)))
        };
        let matching = input.matching.iter().map(|(column, name)| is_in(column, &[self.earlier(name).to_value()]));
        let has_value = Function::Not.of([is_in(column, &[Value::Missing])]);
        let conditions =
            matching.chain(input.filter.clone()).chain(among.map(|values| is_in(column, values))).chain([has_value]);
        let query = Query { read: Some(vec![Field::required(column, input.kind)]), ..Query::of(table) }
            .then(Stage::Filter(Function::And.of(conditions)))
            .then(Stage::Select(vec![column.clone()]))
            .then(Stage::Distinct)
            .then(Stage::Take(among.map_or(MOST_OPTIONS_SHOWN, |values| values.len() as u64)));
        Ok(self.queries.all(&query)?.columns.pop())
    }

    fn options(&self, input: &Input) -> Result<Vec<String>> {
        Ok(self
            .offered(input, None)?
            .map_or_else(|| input.options.clone(), |column| column.iter().map(|cell| cell.to_string()).collect()))
    }

    fn check_against_tables(&self, input: &Input, answer: &Answer) -> Result<()> {
        let Some(table) = &input.table else { return Ok(()) };
        let values: Vec<Value> = match answer {
            Answer::Value(Value::Missing) => return Ok(()),
            Answer::Value(Value::Text(json)) if input.form == Form::Filter => {
                return self
                    .queries
                    .statement(&Query::of(table).then(Stage::Filter(serde_json::from_str(json)?)))
                    .map(drop);
            }
            Answer::Value(value) if self.known.is_some_and(|known| known.contains(&(&input.name, value.clone()))) => {
                return Ok(());
            }
            Answer::Value(value) => vec![value.clone()],
            Answer::Rows(rows) => rows.columns[0].iter().map(Cell::to_value).collect(),
        };
        let offered = self.offered(input, Some(&values))?;
        let offered: HashSet<Cell<'_>> = offered.iter().flat_map(Column::iter).collect();
        if let Some(stranger) = values.iter().find(|value| !offered.contains(&value.cell())) {
            let text = stranger.cell().to_string();
            bail!(
                "{} is not one of its options in {table}. {}",
                wording::quoted(&text),
                names::hint(&text, &self.options(input)?)
            );
        }
        Ok(())
    }

    fn answer(&self, at: usize) -> Result<Answer> {
        let (input, given) = (&self.declared[at], self.given[at]);
        let name = &input.name;
        if let Some(condition) = self.unmet(input) {
            ensure!(given.is_none_or(str::is_empty), "the input `{name}` applies only when {condition}; leave it out");
            return Ok(Answer::Value(Value::Missing));
        }
        ensure!(
            !input.read_only || given.is_none() || given == input.default.as_deref(),
            "the input `{name}` is read-only; leave it out"
        );
        let read = |text: &str| {
            input.parse(text).and_then(|answer| self.check_against_tables(input, &answer).map(|()| answer))
        };
        let answer =
            given.or(input.default.as_deref()).map(read).transpose().with_context(|| format!("the input `{name}`"))?;
        match answer {
            None | Some(Answer::Value(Value::Missing)) if input.optional && !input.required => {
                Ok(Answer::Value(Value::Missing))
            }
            None | Some(Answer::Value(Value::Missing)) => {
                Err(anyhow!("the input `{name}` has no default; give it {} with --set {name}=VALUE", input.described()))
            }
            Some(answer) => Ok(answer),
        }
    }
}

impl Interview<'_> {
    fn finish(mut self) -> Result<Answers> {
        for at in 0..self.declared.len() {
            self.answers.push(self.answer(at)?);
        }
        let split = |(input, answer): (&Input, Answer)| match answer {
            Answer::Value(value) => (Column::of(input.kind, [value.cell()]), None),
            Answer::Rows(table) => (Column::of(Kind::Boolean, [Cell::Boolean(true)]), Some(table)),
        };
        let (values, tables) = self.declared.iter().zip(self.answers).map(split).unzip();
        Ok(Answers { values, tables, are_per_item: false })
    }
}

pub(crate) fn resolve(declared: &[Input], given: &[(String, String)], queries: &Queries) -> Result<Answers> {
    Interview::new(declared, given, queries)?.finish()
}

/// A picker's table is asked for all of them at once. What that does not settle is asked singly, and gets its own error.
pub(crate) fn resolve_each(
    declared: &[Input],
    each: &[Vec<(String, String)>],
    queries: &Queries,
) -> Vec<Result<Arc<Answers>>> {
    let (mut known, asker) =
        (HashSet::new(), Interview { declared, queries, given: Vec::new(), answers: Vec::new(), known: None });
    for input in
        declared.iter().filter(|own| own.column.is_some() && own.form == Form::Single && own.matching.is_empty())
    {
        let texts: HashSet<&String> =
            each.iter().flatten().filter(|(name, _)| *name == input.name).map(|own| &own.1).collect();
        let values: Vec<Value> =
            texts.into_iter().chain(&input.default).filter_map(|text| input.parse_value(text).ok()).collect();
        for offered in
            values.chunks(MOST_CHECKED_TOGETHER).filter_map(|some| asker.offered(input, Some(some)).ok().flatten())
        {
            known.extend(offered.iter().map(|cell| (input.name.as_str(), cell.to_value())));
        }
    }
    let mut resolved: HashMap<&[(String, String)], Arc<Answers>> = HashMap::new();
    let mut all = Vec::with_capacity(each.len());
    for given in each {
        let anew =
            || Interview { known: Some(&known), ..Interview::new(declared, given, queries)? }.finish().map(Arc::new);
        let answers = resolved.get(&given[..]).cloned().map_or_else(anew, Ok);
        all.push(answers.inspect(|answers| _ = resolved.insert(given, answers.clone())));
    }
    all
}

/// The inputs that apply and are not hidden.
pub(crate) fn questions<'a>(
    declared: &'a [Input],
    given: &'a [(String, String)],
    queries: &'a Queries,
) -> Result<Vec<Question<'a>>> {
    let (mut interview, mut questions) = (Interview::new(declared, given, queries)?, Vec::new());
    for (at, input) in declared.iter().enumerate() {
        let answer = interview.answer(at);
        let problem = answer.as_ref().err().map(|error| format!("{error:#}"));
        let applies = interview.unmet(input).is_none();
        if problem.is_some() || !input.hidden && applies {
            let (answer, options) = (interview.given[at].or(input.default.as_deref()), interview.options(input)?);
            questions.push(Question { input, answer, options, problem, applies });
        }
        interview.answers.push(answer.unwrap_or(Answer::Value(Value::Missing)));
    }
    Ok(questions)
}

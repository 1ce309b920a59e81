//! Settles each column's type and spelling: by its own cells, else by an option, else by the file's other
//! columns. What stays in doubt is refused, with the option that settles it.

use std::collections::HashSet;

use anyhow::{Result, bail};
use pricewright_values::wording::{self, Problems};
use pricewright_values::{Field, Kind, names};

use super::frame::Frame;
use super::spelling::{DateOrder, DecimalMark};
use super::survey::{Evidence, Example, Readings};

pub(super) struct ColumnPlan {
    pub position: usize,
    pub field: Field,
    pub mark: DecimalMark,
    pub order: DateOrder,
}

pub(super) struct Plan {
    pub columns: Vec<ColumnPlan>,
    pub doubts: Problems,
}

struct Judge<'a> {
    frame: &'a Frame<'a>,
    all: &'a [Evidence],
    notes: &'a mut Vec<String>,
}

pub(super) fn for_fields(
    frame: &Frame<'_>,
    all: &[Evidence],
    chosen: &[(usize, &Field)],
    notes: &mut Vec<String>,
) -> Result<Plan> {
    let fields = chosen.iter().map(|&(position, field)| (position, field.clone())).collect();
    Ok(Plan { columns: Judge { frame, all, notes }.plan(fields)?, doubts: Problems::default() })
}

pub(super) fn for_all(
    frame: &Frame<'_>,
    all: &[Evidence],
    known: &[Field],
    infers: bool,
    notes: &mut Vec<String>,
) -> Result<Plan> {
    let (mut fields, mut doubts, mut taken) = (Vec::new(), Problems::default(), HashSet::new());
    for (position, evidence) in all.iter().enumerate() {
        let given = frame.names.get(position).filter(|name| !name.is_empty());
        if given.is_none() && evidence.filled == 0 {
            continue;
        }
        let own = given.cloned().unwrap_or_else(|| format!("column{}", position + 1));
        let mut numbered = [own.clone()].into_iter().chain((2..).map(|number| format!("{own} ({number})")));
        let name = numbered.find(|name| taken.insert(names::fold(name))).unwrap_or_default();
        if name != own {
            notes.push(format!(
                "two columns are named {}; the later is now {}",
                wording::quoted(&own),
                wording::quoted(&name)
            ));
        }
        let mut declared =
            frame.options.types.iter().rev().chain(known).filter(|field| names::same(&field.name, &name));
        let other = || if infers { infer(frame, &name, evidence, &mut doubts, notes) } else { Kind::Text };
        let kind = declared.next().map_or_else(other, |field| field.kind);
        fields.push((position, Field::optional(&name, kind)));
    }
    let found: Vec<&str> = fields.iter().map(|(_, field)| field.name.as_str()).collect();
    if let Some(stray) = frame.options.types.iter().find(|field| names::find(&field.name, &found).is_empty()) {
        bail!(
            "{} has no column {:?} to give a type. {}",
            frame.grid.source,
            stray.name,
            names::hint(&stray.name, &found)
        );
    }
    Ok(Plan { columns: Judge { frame, all, notes }.plan(fields)?, doubts })
}

fn infer(frame: &Frame<'_>, name: &str, column: &Evidence, doubts: &mut Problems, notes: &mut Vec<String>) -> Kind {
    let has_amounts = column.numbers.count > column.integers + column.codes.saturating_sub(column.integers);
    if column.is_numbers()
        && (column.codes == 0 || has_amounts && column.codes * 2 < column.values && column.integers >= column.codes)
    {
        match clash_of_units(column) {
            Some(clash) => doubts.add(|| {
                format!("{}, column {name}: {clash}, or keep it as text with --type \"{name}=text\"", frame.grid.source)
            }),
            None if column.integers == column.values => return Kind::Integer,
            None => return Kind::Decimal,
        }
    } else if column.is_dates() {
        return if column.has_time { Kind::DateTime } else { Kind::Date };
    } else if column.values > 0 && column.booleans == column.values {
        return Kind::Boolean;
    }
    let mostly = |count: usize| count * 2 >= column.values && count > 0;
    let (strangers, kind) = match () {
        _ if mostly(column.dates.count) => (&column.dates.strangers, Kind::Date),
        _ if mostly(column.numbers.count) && column.codes == 0 && has_amounts => {
            (&column.numbers.strangers, Kind::Decimal)
        }
        _ => {
            // Codes are often digits, with a few that have letters.
            if let Some(Example { row, text }) = column
                .numbers
                .strangers
                .first()
                .filter(|_| column.codes == 0 && column.integers * 10 >= column.values * 9)
            {
                notes.push(format!("the column {name} is text, because row {row} has {text} among whole numbers"));
            }
            return Kind::Text;
        }
    };
    for Example { row, text } in strangers {
        let (source, what) = (&frame.grid.source, kind.described());
        doubts.add(|| {
            format!("{source}, row {row}, column {name}: {text} is not {what}, as most of the column is; correct it, list it with --missing, or use --type \"{name}=text\"")
        });
    }
    Kind::Text
}

/// Dropping the signs would make unlike numbers look alike.
fn clash_of_units(column: &Evidence) -> Option<String> {
    let (first, second) = match (&column.units[..], &column.bare) {
        ([(_, first), (_, second), ..], _) | ([("%", first)], Some(second)) => (first, second),
        _ => return None,
    };
    Some(format!(
        "row {} has {} and row {} has {}; write the whole column in one unit",
        first.row, first.text, second.row, second.text
    ))
}

/// What a column says about its spelling.
enum Verdict<'a> {
    /// Every spelling that reads the column gives the same values.
    Settled(usize),
    /// This cell reads differently in these spellings.
    Open(&'a Example, Vec<usize>),
}

impl<const WAYS: usize> Readings<WAYS> {
    fn possible(&self, allowed: &[usize]) -> Vec<usize> {
        allowed.iter().copied().filter(|&way| self.against[way].is_none()).collect()
    }

    /// `chosen` is the user's spelling. It is overruled only where that changes no value that it can read.
    fn verdict(&self, allowed: &[usize], chosen: Option<usize>, what: &str) -> Result<Verdict<'_>> {
        let possible = self.possible(allowed);
        let differing_among = |ways: &[usize]| {
            let pairs = ways.iter().filter(|&&way| ways.contains(&((way + 1) % WAYS)));
            pairs.filter_map(|&way| self.differing[way].as_ref()).next()
        };
        if let Some(chosen) = chosen {
            match (&self.against[chosen], self.differing.iter().flatten().next()) {
                (None, _) => return Ok(Verdict::Settled(chosen)),
                (Some(Example { row, text }), Some(_)) => {
                    bail!("row {row} has {text}, which does not fit the option for the {what}; correct one of them")
                }
                _ => {}
            }
        }
        match (possible.first(), differing_among(&possible)) {
            (Some(&way), None) => Ok(Verdict::Settled(way)),
            (_, Some(example)) => Ok(Verdict::Open(example, possible)),
            (None, None) => {
                let mut cells: Vec<_> = allowed.iter().filter_map(|&way| self.against[way].as_ref()).collect();
                cells.sort_by_key(|cell| cell.row);
                cells.dedup_by_key(|cell| cell.row);
                let cells = wording::some_of(cells.iter().map(|cell| format!("row {} has {}", cell.row, cell.text)), 3);
                bail!("{cells}, which differ in their {what}; write the whole column in one way")
            }
        }
    }
}

/// The one spelling that all of these columns can be read in.
fn agreed<'a, const WAYS: usize>(columns: impl Iterator<Item = &'a Readings<WAYS>>, ways: &[usize]) -> Option<usize> {
    let relevant = columns.filter(|column| !column.possible(ways).is_empty());
    let left = relevant.fold(ways.to_vec(), |left, column| column.possible(&left));
    if let [only] = left[..] { Some(only) } else { None }
}

impl Judge<'_> {
    fn plan(&mut self, fields: Vec<(usize, Field)>) -> Result<Vec<ColumnPlan>> {
        let (mut columns, mut problems) = (Vec::new(), Problems::default());
        for (position, field) in fields {
            let mut plan = ColumnPlan { position, field, mark: DecimalMark::Point, order: DateOrder::Dmy };
            let (evidence, name) = (&self.all[position], &plan.field.name);
            let settled = match plan.field.kind {
                Kind::Integer | Kind::Decimal => self.mark(name, evidence).map(|mark| plan.mark = mark),
                Kind::Date | Kind::DateTime => self.order(name, evidence).map(|order| plan.order = order),
                Kind::Text | Kind::Boolean => Ok(()),
            };
            if let Err(error) = settled {
                problems.add(|| format!("{}, column {name}: {error}", self.frame.grid.source));
            }
            columns.push(plan);
        }
        problems.refuse()?;
        Ok(columns)
    }

    fn mark(&mut self, name: &str, column: &Evidence) -> Result<DecimalMark> {
        if let Some(clash) = clash_of_units(column) {
            bail!(clash);
        }
        let chosen = self.frame.options.decimal.map(|mark| mark as usize);
        let (Example { row, text }, ways) = match column.numbers.verdict(&[0, 1], chosen, "decimal mark")? {
            Verdict::Settled(way) => return Ok(DecimalMark::ALL[way]),
            Verdict::Open(example, ways) => (example, ways),
        };
        let others = || self.all.iter().filter(|other| other.is_numbers()).map(|other| &other.numbers);
        let is_natural = self.frame.grid.favours_point() && text.contains('.');
        let nothing_against_point = others().all(|other| other.against[DecimalMark::Point as usize].is_none());
        let mark = match agreed(others(), &ways) {
            _ if is_natural && nothing_against_point => return Ok(DecimalMark::Point),
            Some(way) => DecimalMark::ALL[way],
            None => bail!(
                "{text} in row {row} can be read with a decimal point or a decimal comma, and nothing in the file says which; give --decimal point or --decimal comma"
            ),
        };
        let word = ["point", "comma"][mark as usize];
        self.notes.push(format!(
            "{text} in the column {name} is read with a decimal {word}, like the other columns; --decimal changes that"
        ));
        Ok(mark)
    }

    fn order(&mut self, name: &str, column: &Evidence) -> Result<DateOrder> {
        // A short year comes first only with hyphens, unless the user says so.
        let allowed: &[usize] = if column.date_gap == Some('-') { &[0, 1, 2] } else { &[0, 1] };
        let chosen = self.frame.options.dates.map(|order| order as usize);
        let (Example { row, text }, ways) = match column.dates.verdict(allowed, chosen, "order of day and month")? {
            Verdict::Settled(way) => return Ok(DateOrder::ALL[way]),
            Verdict::Open(example, ways) => (example, ways),
        };
        if column.date_gap == Some('.') {
            return Ok(DateOrder::Dmy);
        }
        let option = |way: usize| format!("--dates {}", ["dmy", "mdy", "ymd"][way]);
        let Some(way) = agreed(self.all.iter().filter(|other| other.is_dates()).map(|other| &other.dates), &ways)
        else {
            let options: Vec<String> = ways.into_iter().map(option).collect();
            bail!(
                "{text} in row {row} can be more than one day, and nothing in the file says which; give {}",
                options.join(" or ")
            );
        };
        self.notes.push(format!("{text} in the column {name} is read as with {}, like the other columns", option(way)));
        Ok(DateOrder::ALL[way])
    }
}

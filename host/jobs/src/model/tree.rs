//! Makes a tree of a step's rows. A row whose last levels are empty is an inner node.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};
use pricewright_values::{Cell, Field, Kind, Table, names};

pub(super) const NODE: &str = "node";
const MOST_ROWS: usize = 1_000_000;

pub(super) fn fields(own: &[Field]) -> Result<Vec<Field>> {
    let added = [(NODE, Kind::Text), ("parent", Kind::Text), ("depth", Kind::Integer)];
    for (name, _) in added {
        ensure!(
            !own.iter().any(|field| names::same(&field.name, name)),
            "a tree has its own column {name}; rename the logic's"
        );
    }
    Ok(added.into_iter().map(|(name, kind)| Field::optional(name, kind)).chain(own.iter().cloned()).collect())
}

/// As in `/Bikes/Europe`.
fn path_of(levels: &[String]) -> String {
    let parts: Vec<String> = levels.iter().map(|level| level.replace('%', "%25").replace('/', "%2F")).collect();
    format!("/{}", parts.join("/"))
}

/// Each node comes before those beneath it. One that no row is for has only its levels.
pub(super) fn nodes(rows: &Table, levels: &[String]) -> Result<Table> {
    ensure!(rows.len() <= MOST_ROWS, "a tree is made of 1,000,000 rows at most");
    let levels = levels.iter().map(|name| rows.position_of(name)).collect::<Result<Vec<_>>>()?;
    // With a row that has its levels, and whether that is its own.
    let mut all = BTreeMap::<Vec<String>, (usize, bool)>::new();
    for row in 0..rows.len() {
        let texts = || levels.iter().map(|&at| rows.columns[at].get(row).to_string());
        let path: Vec<String> = texts().take_while(|text| !text.is_empty()).collect();
        let shown = || texts().collect::<Vec<_>>().join(" / ");
        ensure!(
            texts().skip(path.len()).all(|text| text.is_empty()),
            "the tree's row {} has a level beneath an empty one",
            shown()
        );
        (0..path.len()).for_each(|depth| _ = all.entry(path[..depth].to_vec()).or_insert((row, false)));
        ensure!(
            all.insert(path, (row, true)).is_none_or(|(_, is_own)| !is_own),
            "the tree has two rows for {}",
            shown()
        );
    }
    let mut tree = Table::empty(fields(&rows.fields)?, "the tree".to_owned());
    for (path, (row, is_own)) in all {
        let (node, parent) = (path_of(&path), path.split_last().map(|(_, above)| path_of(above)));
        let place =
            [Cell::Text(&node), parent.as_deref().map_or(Cell::Missing, Cell::Text), Cell::Integer(path.len() as i64)];
        let cell = |(at, cell)| if is_own || levels[..path.len()].contains(&at) { cell } else { Cell::Missing };
        tree.push_row(place.into_iter().chain(rows.row(row).enumerate().map(cell)));
    }
    Ok(tree)
}

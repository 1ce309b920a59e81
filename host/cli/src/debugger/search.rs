//! `find`: searches the names, values and paths of all that is in scope, level by level.

use anyhow::{Context, Result, bail, ensure};
use pricewright_formula::Value;
use pricewright_values::wording;

use crate::explaining::short;

const DOMAINS: [&str; 3] = ["name", "value", "path"];
const USUAL_DEPTH: usize = 5;
const MOST_SHOWN: usize = 100;

struct Search {
    /// In small letters. A place must have them all.
    words: Vec<String>,
    domains: [bool; 3],
    depth: usize,
}

fn parse(text: &str) -> Result<Search> {
    ensure!(text.matches('"').count().is_multiple_of(2), "a quote is not closed");
    let pieces = text.split('"').enumerate();
    let mut words = pieces.flat_map(|(at, piece)| {
        if at % 2 == 1 { vec![(piece, true)] } else { piece.split_whitespace().map(|word| (word, false)).collect() }
    });
    let mut search = Search { words: Vec::new(), domains: [true; 3], depth: USUAL_DEPTH };
    while let Some(word) = words.next() {
        match word {
            ("depth", false) if !search.words.is_empty() => {
                search.depth = words
                    .next()
                    .and_then(|(depth, _)| depth.parse().ok())
                    .filter(|depth| (1..=64).contains(depth))
                    .context("the depth is 1 to 64")?;
            }
            ("in", false) if !search.words.is_empty() => {
                let named: Vec<&str> = words.next().unwrap_or_default().0.split(',').collect();
                ensure!(
                    named.iter().all(|domain| DOMAINS.contains(domain)),
                    "search in name, value or path, or in several as name,value"
                );
                search.domains = DOMAINS.map(|domain| named.contains(&domain));
            }
            (word, _) => search.words.push(word.to_lowercase()),
        }
    }
    if search.words.is_empty() {
        bail!("say what to find");
    }
    Ok(search)
}

/// As a formula would reach it.
fn path_to(owner: &str, key: &Value) -> String {
    let name = key.spelled();
    let is_word =
        name.starts_with(char::is_alphabetic) && name.chars().all(|sign| sign.is_alphanumeric() || sign == '_');
    match (owner, is_word) {
        ("", true) => name,
        ("", false) => format!("$({name})"),
        (_, true) => format!("{owner}.{name}"),
        (_, false) => format!("{owner}[{key}]"),
    }
}

pub(super) fn find(tree: &[(String, Value)], text: &str) -> Result<Vec<String>> {
    let (search, mut found) = (parse(text)?, Vec::new());
    let mut level: Vec<(String, String, &Value)> =
        tree.iter().map(|(name, value)| (name.clone(), path_to("", &name.as_str().into()), value)).collect();
    for _ in 0..search.depth {
        for (name, path, value) in &level {
            let texts =
                [name.clone(), if value.is_collection() { String::new() } else { value.spelled() }, path.clone()]
                    .map(|text| text.to_lowercase());
            let has = |word: &String| {
                texts.iter().zip(search.domains).any(|(text, is_searched)| is_searched && text.contains(word))
            };
            found.extend(search.words.iter().all(has).then(|| (path.clone(), *value)));
        }
        let parts = level.iter().flat_map(|(_, path, value)| {
            value.parts().into_iter().map(move |(key, part)| (key.spelled(), path_to(path, &key), part))
        });
        level = parts.collect();
    }
    let mut lines: Vec<String> =
        found.iter().take(MOST_SHOWN).map(|(path, value)| format!("{path} = {}", short(value))).collect();
    lines.extend(
        (found.len() > MOST_SHOWN).then(|| format!("and {} more", wording::grouped((found.len() - MOST_SHOWN) as u64))),
    );
    lines.extend(found.is_empty().then(|| "Nothing is found".to_owned()));
    lines.extend((!level.is_empty()).then(|| format!("(values below depth {} were not searched)", search.depth)));
    Ok(lines)
}

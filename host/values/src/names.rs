//! Matches the names of tables, columns and inputs as people write them.

use crate::wording;

/// A name without what people vary freely: letter case, blanks, underscores and hyphens.
pub fn fold(name: &str) -> String {
    folded(name).collect()
}

fn folded(name: &str) -> impl Iterator<Item = char> {
    name.chars().filter(|c| !c.is_whitespace() && !matches!(c, '_' | '-')).flat_map(char::to_lowercase)
}

pub fn same(left: &str, right: &str) -> bool {
    left == right || folded(left).eq(folded(right))
}

/// The positions of the names that `wanted` means. An exact match hides the looser ones.
pub fn find<S: AsRef<str>>(wanted: &str, names: &[S]) -> Vec<usize> {
    let positions = |test: &dyn Fn(&str) -> bool| (0..names.len()).filter(|&at| test(names[at].as_ref())).collect();
    let exact: Vec<usize> = positions(&|name| name == wanted);
    if exact.is_empty() { positions(&|name| same(name, wanted)) } else { exact }
}

/// A sentence for a name that was not found: the likely misspelling, or else what there is.
pub fn hint<S: AsRef<str>>(wanted: &str, names: &[S]) -> String {
    let comparable = |name: &str| fold(&wording::shortened(name));
    let folded = comparable(wanted);
    let scored = names.iter().map(|name| (strsim::jaro_winkler(&folded, &comparable(name.as_ref())), name.as_ref()));
    match scored.max_by(|left, right| left.0.total_cmp(&right.0)) {
        None => "There are none.".to_owned(),
        Some((likeness, name)) if likeness >= 0.85 => format!("Did you mean {}?", wording::quoted(name)),
        Some(_) => {
            let mut seen = std::collections::HashSet::new();
            let names: Vec<&str> = names.iter().map(AsRef::as_ref).filter(|name| seen.insert(*name)).collect();
            let verb = if names.len() == 1 { "is" } else { "are" };
            format!("There {verb} {}.", wording::some_of(names.into_iter().map(wording::quoted), 12))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn case_and_spacing_do_not_matter_but_signs_do() {
        let names = ["ProductID", "Valid From", "Discount %", "valid_from"];
        assert_eq!(find("product_id", &names), [0]);
        assert_eq!(find("valid_from", &names), [3]);
        assert_eq!(find("validfrom", &names), [1, 3]);
        assert!(find("discount", &names).is_empty());
    }

    #[test]
    fn a_hint_names_the_near_miss_or_the_choices() {
        assert_eq!(hint("segmnt", &["region", "segment"]), "Did you mean \"segment\"?");
        assert_eq!(hint("x", &["region", "segment"]), "There are \"region\" and \"segment\".");
    }
}

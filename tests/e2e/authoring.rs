//! What the author of a logic sees: compile errors, and a rebuild after each change.

use std::fs;
use std::time::{Duration, SystemTime};

use crate::support::*;

const ROWS: &str = "use pricewright_sdk::prelude::*;
#[derive(Row)] #[row(key(sku))] struct Product { sku: String }
#[derive(Row)] #[row(key(sku: String))] struct Cost { cost: Decimal }
";

/// Outside the repository's workspace, with a blank in its path.
struct Project(Folder);

impl Project {
    fn new() -> Self {
        let manifest = format!(
            "[package]\nname = \"trial\"\nedition = \"2024\"\n[lib]\ncrate-type = [\"cdylib\"]\n\
             [dependencies]\npricewright-sdk = {{ path = {:?} }}\n",
            root().join("guest-sdk/rust")
        );
        let folder = Folder::new()
            .with("my logic/Cargo.toml", manifest)
            .with("my logic/Cargo.lock", fs::read(root().join("Cargo.lock")).unwrap())
            .with("my logic/data/Product.csv", "sku\nA\n");
        Self(folder)
    }

    fn run(&self) -> Ran {
        let mut run = command();
        run.args(["run", &self.0.file("my logic")])
            .env("CARGO_TARGET_DIR", scratch(".."))
            .env("CARGO_TERM_COLOR", "never");
        run.output().unwrap().into()
    }

    fn run_with(&self, elements: &str) -> Ran {
        let source = self
            .0
            .write("my logic/src/lib.rs", format!("{ROWS}#[logic(items = Product)] mod trial {{\n{elements}\n}}"));
        // A source as new as its build gets no stamp.
        while fs::metadata(&source).unwrap().modified().unwrap() + Duration::from_millis(50) > SystemTime::now() {
            std::thread::yield_now();
        }
        self.run()
    }
}

#[test]
fn mistakes_are_readable_compile_errors_and_each_change_is_built_once() {
    let project = Project::new();
    project
        .run_with(
            "#[element] fn cost() -> Decimal { dec!(1) }
             #[element] fn price(csot: Decimal, tax: Decimal) -> Decimal { csot + tax }
             #[element] fn tax() -> Decimal { dec!(2) }",
        )
        .refuses(&["there is no element `csot`; did you mean `cost`?", "`tax` comes after `price`", "src/lib.rs:6"]);
    project
        .run_with(
            "#[element] fn float() -> f64 { 1.5 }
             #[element] fn cost(api: &Api) -> Result<Decimal> { Ok(api.require::<Cost>(true)?.cost) }
             #[element] fn price(cost: i64) -> i64 { cost }",
        )
        .refuses(&[
            "money is a Decimal, never a float",
            "`bool`",
            "table's key",
            "cost: i64",
            "expected `i64`, found `Decimal`",
        ]);

    let priced =
        |price: &str| project.run_with(&format!("#[element] fn price() -> Decimal {{ dec!({price}) }}")).exits(0);
    assert_eq!(priced("1.25").says(&["Building"]).column("price"), ["1.25"]);
    let again = project.run().exits(0);
    assert!(!again.stderr.contains("Building"), "{}", again.stderr);
    assert_eq!(priced("1.35").column("price"), ["1.35"]);
}

#[test]
fn the_guide_for_migrating_names_every_member() {
    let Some(members) = shared_data("../cases/members.tsv") else { return };
    let guide = std::fs::read_to_string(root().join("docs/migrating.md")).unwrap();
    let first_cells: String = guide.lines().filter_map(|line| line.split(" | ").next()).collect();
    let members = std::fs::read_to_string(members).unwrap();
    let rows: Vec<Vec<&str>> = members.lines().map(|line| line.split('\t').collect()).collect();
    let covered: Vec<&str> = rows[1..].iter().map(|row| row[1]).collect();
    let lacking: Vec<_> = covered.iter().filter(|member| !first_cells.contains(&format!("`{member}`"))).collect();
    assert!(covered.len() > 590 && lacking.is_empty(), "{lacking:?}");
}

//! Each item names a query.

use pricewright_sdk::prelude::*;

#[derive(Row)]
#[row(key(name))]
struct Case {
    name: String,
}

#[derive(Row)]
struct Product {
    sku: String,
}

#[derive(Row)]
struct Cost {
    sku: String,
    cost: Decimal,
}

#[derive(Row)]
struct Number {
    n: i64,
}

#[derive(Row)]
struct Pair {
    group: Option<String>,
    value: Option<Decimal>,
}

fn skus(products: &[Product]) -> String {
    products.iter().map(|product| product.sku.as_str()).collect::<Vec<_>>().join(" ")
}

fn pairs(pairs: &[Pair]) -> String {
    let show = |pair: &Pair| {
        format!(
            "{}={}",
            pair.group.as_deref().unwrap_or("-"),
            pair.value.map_or("-".to_owned(), |value| value.to_string())
        )
    };
    pairs.iter().map(show).collect::<Vec<_>>().join(" ")
}

#[logic(items = Case)]
mod querying {
    #[element(timeout = "2s")]
    fn answer(api: &Api, item: &Case) -> Result<String> {
        let (products, numbers) = (api.query::<Product>(), api.query::<Number>());
        let extent = |found: pricewright_sdk::Found<Number>| {
            format!("{} from {} {}", found.len(), found[0].n, found.is_truncated)
        };
        Ok(match item.name.as_str() {
            "default" => extent(numbers.find()?),
            "exactly" => extent(numbers.filter(col("n").below(200)).find()?),
            "page" => extent(numbers.sort(&["-n"]).page(10, 2000)?),
            "last page" => extent(numbers.page(2400, 100)?),
            "too many" => extent(numbers.page(0, 2001)?),
            "stream" => numbers.stream()?.map(|row| Ok(row?.n)).sum::<Result<i64>>()?.to_string(),
            "dropped streams" => {
                (0..20).map(|_| Ok(api.query::<Number>().stream()?.take(1).count())).sum::<Result<usize>>()?.to_string()
            }
            "open streams" => {
                (0..9).map(|_| api.query::<Number>().stream()).collect::<Result<Vec<_>>>()?.len().to_string()
            }
            "count" => numbers.filter(col("n").is_in([1, 2, 9999])).count()?.to_string(),
            "total" => api.query::<Cost>().total::<Decimal>(col("cost").sum())?.to_string(),
            "first" => format!("{:?}", api.query::<Cost>().sort(&["-cost"]).first()?.map(|row| (row.sku, row.cost))),
            "period" => skus(&products.filter(api.calendar().period("2026-Q1")?.days.filter("launched")).find()?),
            "inner" => skus(&products.join::<Cost>(&["sku"]).filter(col("cost").above(dec!(9.5))).distinct().find()?),
            "left" => pairs(
                &products
                    .left_join::<Cost>(&["sku"])
                    .add("value", (col("cost") * 3 / 2).round_to(2))
                    .read_as::<Pair>()
                    .find()?,
            ),
            "aggregate" => {
                let joined = products.left_join_on::<Cost>("c", col("c.sku").equals(col("Product.sku")));
                pairs(
                    &joined
                        .aggregate(&["group"], [("value", col("cost").sum() / col("cost").count())])
                        .read_as::<Pair>()
                        .take(2)
                        .find()?,
                )
            }
            "renamed" => {
                let criteria =
                    Filter::from_json(r#"{"operator": "iEquals", "fieldName": "Family", "value": "BRAKES"}"#)?;
                skus(&products.filter(criteria.rename_columns(|_| "group".to_owned())).find()?)
            }
            "user" => format!("{:?}", api.context().user.as_ref().map(|user| &user.name)),
            "by name" => skus(&api.query_table::<Product>("Cost").take(1).find()?),
            "sql" => products.filter(col("group").equals("x'; DROP TABLE rows_1; --")).sql()?,
            "misspelt" => skus(&products.filter(col("gruop").is_missing()).find()?),
            "missing" => api.query::<Product>().left_join::<Cost>(&["sku"]).read_as::<Cost>().find()?.len().to_string(),
            "endless" => {
                let thrice = ["a", "b", "c"]
                    .into_iter()
                    .fold(numbers, |query, alias| query.join_on::<Number>(alias, Filter::all([])));
                thrice.count()?.to_string()
            }
            _ => fail!("there is no such query"),
        })
    }
}

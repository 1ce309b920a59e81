//! Each item is a call, whose words `../cases.toml` gives. The Python and TypeScript logics beside it do the same.

#![allow(clippy::unit_arg)]

use pricewright_sdk::prelude::*;

#[derive(Row)]
#[row(key(call))]
struct Ask {
    call: String,
}

#[derive(Row)]
#[row(key(id: String))]
struct Sample {
    amount: Option<Decimal>,
    count: Option<i64>,
    day: Option<Date>,
    moment: Option<DateTime>,
    flag: Option<bool>,
    #[row(column = "Größe (€)")]
    label: Option<String>,
}

#[derive(Row)]
#[row(key(sku: Option<String>), valid_from = "valid_from")]
struct Cost {
    cost: Decimal,
}

#[derive(Row)]
#[row(lower = "lower", upper = "upper")]
struct Band {
    rate: Decimal,
}

#[derive(Row)]
#[row(key(id: i64), parent = parent)]
struct Customer {
    parent: Option<i64>,
    discount: Option<Decimal>,
}

#[derive(Row)]
#[row(key(from: String, to: String), factor = rate)]
struct Rate {
    rate: Decimal,
}

#[derive(Row)]
#[row(key(parent: String), component = part, quantity = quantity)]
struct Bill {
    part: String,
    quantity: Decimal,
}

#[derive(Row)]
struct Sale {
    sku: String,
    amount: Decimal,
}

#[derive(Row)]
struct Stock {
    sku: String,
    count: Option<i64>,
}

#[derive(Row)]
struct Price {
    price: Decimal,
}

#[derive(Inputs)]
struct Choices {
    #[input(default = "0.10", max = 1, format = "percent")]
    rate: Decimal,
    regions: Option<Vec<String>>,
    tiers: Option<Tiers>,
    days: Option<DateRange>,
    lines: Option<Rows<Sale>>,
    #[input(table = "Sale")]
    group: Option<Filter>,
}

static SHARED: Shared<str, Decimal> = Shared::new("shared");

fn mode(name: &str) -> Rounding {
    match name {
        "half-even" => Rounding::HalfEven,
        "half-toward-zero" => Rounding::HalfTowardZero,
        "away-from-zero" => Rounding::AwayFromZero,
        "toward-zero" => Rounding::TowardZero,
        "ceiling" => Rounding::Ceiling,
        _ => Rounding::Floor,
    }
}

fn joined<T: ToString>(parts: impl IntoIterator<Item = T>) -> String {
    parts.into_iter().map(|part| part.to_string()).collect::<Vec<_>>().join(" ")
}

fn sales(rows: &[Sale]) -> String {
    joined(rows.iter().map(|sale| format!("{}={}", sale.sku, sale.amount)))
}

fn calculate(api: &Api, inputs: &Choices, words: &[&str]) -> Result<Option<Decimal>> {
    let n = |text: &str| text.parse::<Decimal>();
    Ok(Some(match *words {
        [a, "+", b] => n(a)? + n(b)?,
        [a, "-", b] => n(a)? - n(b)?,
        [a, "*", b] => n(a)? * n(b)?,
        [a, "/", b] => n(a)? / n(b)?,
        [a, "%", b] => n(a)? % n(b)?,
        ["step", a, step, how] => n(a)?.round_to_step(n(step)?, mode(how)),
        ["ending", a, ending, how] => n(a)?.with_ending(n(ending)?, mode(how)),
        ["unit", a, from, to] => api.convert_unit(n(a)?, from, to)?,
        ["require"] => api.require::<Cost>(None::<&str>)?.cost,
        ["require", sku] => api.require::<Cost>(Some(sku))?.cost,
        ["require", sku, day] => api.on(day.parse()?).require::<Cost>(Some(sku))?.cost,
        ["lookup", sku] => return Ok(api.lookup::<Cost>(Some(sku))?.map(|row| row.cost)),
        ["band", amount] => api.require::<Band>(n(amount)?)?.rate,
        ["inherit", id] => return Ok(api.require_inherited::<Customer>(id.parse::<i64>()?)?.discount),
        ["convert", a, from, to] => api.convert::<Rate>(n(a)?, from, to)?,
        ["sum", sku] => return api.query::<Sale>().filter(col("sku").equals(sku)).total(col("amount").sum()),
        ["rate"] => inputs.rate,
        ["tier", quantity] => return inputs.tiers.as_ref().map(|tiers| tiers.at(n(quantity)?)).transpose(),
        ["graduated", quantity] => inputs.tiers.as_ref().unwrap().graduated(n(quantity)?),
        ["formula", a, ref formula @ ..] => {
            return api.formula(&formula.join(" ")).with("a", &n(a)?).with_json("all", &[dec!(1.5), dec!(2)])?.value();
        }
        ["shared", key, value] => SHARED.get_or(key, || n(value))?,
        ["override"] => return api.override_of("price"),
        ["http", url] => api.http("GET", url).send()?.json()?,
        ["call", logic, key] => api.call::<Price>(logic).item(key)?.price,
        _ => return Ok(None),
    }))
}

fn describe(api: &Api, inputs: &Choices, words: &[&str]) -> Result<Option<String>> {
    let n = |text: &str| text.parse::<Decimal>();
    let stock = |sku: &str, count: &str| Stock { sku: sku.to_owned(), count: count.parse().ok() };
    let (all_sales, writer, done) = (api.query::<Sale>(), api.writer::<Stock>(), |()| "done".to_owned());
    Ok(Some(match *words {
        ["round", a, places] => n(a)?.round_to(places.parse()?).to_string(),
        ["round", a, places, how] => n(a)?.round_with(places.parse()?, mode(how)).to_string(),
        ["compare", a, b] => joined([n(a)? < n(b)?, n(a)? == n(b)?]),
        ["allocate", a, ref weights @ ..] => {
            joined(api.allocate(n(a)?, &weights.iter().map(|weight| n(weight)).collect::<Result<Vec<_>, _>>()?, 2)?)
        }
        ["format", a, pattern, locale] => api.format_number_in(locale, n(a)?, pattern)?,
        ["echo", ref rest @ ..] => rest.join(" "),
        ["today"] => joined([api.target_date().to_string(), api.now().to_string()]),
        ["period", name] => {
            let days = api.calendar().period(name)?.days;
            format!("{} {} {}", days.first, days.last, days.count_days())
        }
        ["week", day] => api.calendar().period_of(day.parse()?, Unit::Week)?.name,
        ["months", name, count] => api.calendar().add(name, count.parse()?, Unit::Month)?.name,
        ["parse", text, pattern] => return Ok(api.parse_date(text, pattern)?.map(|day| day.to_string())),
        ["zone", moment, from, to] => api.in_zone(moment.parse()?, from, to)?.to_string(),
        ["history", sku] => joined(api.on_any_day().rows::<Cost>(Some(sku))?.iter().map(|row| row.cost)),
        ["code", sku] => api.require::<Cost>(Some(sku)).err().and_then(|error| error.code().map(String::from)).unwrap(),
        ["bill", sku] => {
            let parts = api.roll_up::<Bill>(sku)?.into_iter().filter(|part| part.is_leaf);
            joined(parts.map(|part| format!("{}={}", part.row.part, part.quantity.normalize())))
        }
        ["top", count] => {
            let found = all_sales.sort(&["-amount"]).page(0, count.parse()?)?;
            format!("{} {}", sales(&found), found.is_truncated)
        }
        ["since", day] => {
            let rows = all_sales.filter(col("day").at_least(day.parse::<Date>()?)).stream()?;
            sales(&rows.collect::<Result<Vec<_>>>()?)
        }
        ["totals"] => sales(&all_sales.aggregate(&["sku"], [("amount", col("amount").sum())]).find()?),
        ["rolled"] => {
            let dated =
                all_sales.add("sku", col("day").day().period("year")).add("amount", col("amount").bucket(dec!(0.1)));
            let medians = dated.roll_up(&["sku"], [("amount", col("amount").percentile(dec!(0.5)))]);
            sales(&medians.add("sku", col("sku").or_else("all")).add("amount", col("amount").round_to(1)).find()?)
        }
        ["joined"] => all_sales.join::<Cost>(&["sku"]).count()?.to_string(),
        ["sql"] => all_sales.sql()?.contains("SELECT").to_string(),
        ["column", name] => sales(&all_sales.sort(&[name]).find()?),
        ["regions"] => return Ok(inputs.regions.as_ref().map(joined)),
        ["days"] => return Ok(inputs.days.map(|days| joined([days.first, days.last]))),
        ["lines"] => return Ok(inputs.lines.as_ref().map(|lines| sales(lines))),
        ["group"] => sales(&all_sales.filter(inputs.group.clone().unwrap()).find()?),
        ["context"] => {
            let context = api.context();
            format!("{} {} {} {}", context.purpose, context.locale, context.may_write, context.user.is_none())
        }
        ["draw"] => format!("{} {} {}", api.random_below(1000), api.random(), api.uuid()),
        ["alert", message] => {
            api.note(message);
            api.warning(message);
            api.yellow_alert(message);
            api.red_alert(message);
            done(api.critical_alert(message))
        }
        ["log", message] => {
            api.trace(message);
            done(api.log(message))
        }
        ["spin"] => loop {
            std::hint::black_box(());
        },
        ["recurse"] => format!("{:?}", describe(api, inputs, std::hint::black_box(words))?),
        ["fail", message] => fail!("{message}"),
        ["again"] if api.context().pass == 0 => api.mark_dirty().map(done)?,
        ["again"] => format!("pass {}", api.context().pass),
        ["stop"] => done(api.stop()),
        ["unoverride"] => api.remove_override("price").map(done)?,
        ["output", name, value] => done(api.output(name, n(value)?, "")),
        ["add", sku, count] => writer.add(&stock(sku, count))?.to_string(),
        ["put", sku, count] => writer.add_or_update(&stock(sku, count))?.to_string(),
        ["update", sku, count] => writer.update(&stock(sku, count))?.to_string(),
        ["delete", sku] => writer.delete(&stock(sku, ""))?.to_string(),
        ["mail", to] => api.mail(Mail::new(to, "Größe", "Prices rose."))?.to_string(),
        ["event", name, a] => api.event(name, &json::json!({ "price": n(a)?, "none": null }))?.to_string(),
        ["trigger", job] => api.trigger(job)?.to_string(),
        ["page", url] => api.http("POST", url).body("größe").send()?.text()?.to_owned(),
        _ => return Ok(None),
    }))
}

#[logic(
    items = Ask,
    inputs = Choices,
    carried = Decimal,
    tables(Cost, Band, Customer, Rate, Bill),
    queries(Sale),
    writes(Stock),
    dirty_passes
)]
mod conformance {
    #[element(hidden)]
    fn words(item: &Ask) -> Vec<String> {
        item.call.split(' ').map(String::from).collect()
    }

    #[element]
    fn number(api: &Api, inputs: &Choices, words: &[String], carried: &mut Decimal) -> Result<Option<Decimal>> {
        if words[0] == "carry" {
            *carried += words[1].parse::<Decimal>()?;
            return Ok(Some(*carried));
        }
        calculate(api, inputs, &words.iter().map(String::as_str).collect::<Vec<_>>())
    }

    #[element]
    fn text(api: &Api, inputs: &Choices, words: &[String]) -> Result<Option<String>> {
        describe(api, inputs, &words.iter().map(String::as_str).collect::<Vec<_>>())
    }

    #[element(overridable)]
    fn price() -> Decimal {
        dec!(10)
    }

    #[element]
    fn double(price: Decimal) -> Decimal {
        price * 2
    }

    #[element(hidden)]
    fn sample(api: &Api, item: &Ask) -> Result<Option<Sample>> {
        api.lookup::<Sample>(&item.call)
    }

    #[element]
    fn amount(sample: &Option<Sample>) -> Option<Decimal> {
        sample.as_ref()?.amount
    }

    #[element]
    fn count(sample: &Option<Sample>) -> Option<i64> {
        sample.as_ref()?.count
    }

    #[element]
    fn day(sample: &Option<Sample>) -> Option<Date> {
        sample.as_ref()?.day
    }

    #[element]
    fn moment(sample: &Option<Sample>) -> Option<DateTime> {
        sample.as_ref()?.moment
    }

    #[element]
    fn flag(sample: &Option<Sample>) -> Option<bool> {
        sample.as_ref()?.flag
    }

    #[element]
    fn label(sample: &Option<Sample>) -> Option<String> {
        sample.as_ref()?.label.clone()
    }

    #[element]
    fn styled(item: &Ask) -> Option<Styled> {
        (item.call == "rich").then(|| Styled::new(dec!(0.10)).format("percent").colour("red").style("bold").icon("up"))
    }

    #[element]
    fn matrix(api: &Api, item: &Ask) -> Result<Option<Matrix>> {
        let sales = (item.call == "rich").then(|| api.query::<Sale>().take(1).find()).transpose()?;
        let marked = ("größe", Styled::new(api.target_date()).background("#eeeeee"));
        Ok(sales.map(|rows| Matrix::of(&rows).format("amount", "money").row(marked).on_row("chosen")))
    }

    #[element]
    fn chart(item: &Ask) -> Option<Chart> {
        let steps = Matrix::new(&["step", "amount"]).row(("list", dec!(0.3))).row(("off", dec!(-0.1))).row(("net", ()));
        (item.call == "rich").then(|| Chart::waterfall(steps, "step", "amount").totals(&["net"]).on_click("step"))
    }

    #[element]
    fn gauge(item: &Ask) -> Option<Gauge> {
        (item.call == "rich").then(|| Gauge::new(dec!(2.5), 0, 10).sector(5, "red"))
    }

    #[element]
    fn controller(item: &Ask) -> Option<Controller> {
        let parts = Controller::default().html("<b onclick='x()'>a</b>").link("Go", "/b");
        (item.call == "rich").then(|| parts.button("Shut", "shut", &[("c", "d")]))
    }

    #[element]
    fn dashboard(item: &Ask) -> Option<Dashboard> {
        let other = Dashboard::new("detail").input("least", dec!(1.50)).on("chosen", &[("product", "sku")]);
        (item.call == "rich").then(|| other.in_tab().close_on("shut"))
    }
}

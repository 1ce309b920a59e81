//! Each item names a helper and its arguments, separated by `|`.

use pricewright_sdk::prelude::*;

#[derive(Row)]
#[row(key(id: i64))]
struct Case {
    call: String,
}

#[derive(Row)]
#[row(key(sku: String), valid_from = "from", valid_to = "to")]
struct Promotion {
    price: Decimal,
}

#[derive(Row)]
#[row(key(parent: String), valid_from = "from", valid_to = "to", component = child, quantity = quantity, batch = batch)]
struct Bill {
    child: Option<String>,
    quantity: Decimal,
    batch: Option<i64>,
}

#[derive(Row)]
#[row(key(id: String), parent = parent)]
struct Customer {
    parent: Option<String>,
    segment: Option<String>,
    discount: Option<Decimal>,
}

#[derive(Row)]
#[row(key(from: String, to: String), factor = rate)]
struct Rate {
    rate: Decimal,
}

fn joined<T: ToString>(all: impl IntoIterator<Item = T>) -> String {
    all.into_iter().map(|part| part.to_string()).collect::<Vec<_>>().join(" ")
}

fn numbers(text: &str) -> Result<Vec<Decimal>> {
    text.split_whitespace().map(str::parse).collect()
}

fn unit(name: &str) -> Unit {
    [Unit::Day, Unit::Week, Unit::Month, Unit::Quarter]
        .into_iter()
        .find(|unit| format!("{unit:?}") == name)
        .unwrap_or(Unit::Year)
}

fn rounding(name: &str) -> Rounding {
    [Rounding::HalfEven, Rounding::Ceiling, Rounding::Floor]
        .into_iter()
        .find(|mode| format!("{mode:?}") == name)
        .unwrap_or(Rounding::HalfAwayFromZero)
}

fn tiers(text: &str) -> Result<Tiers> {
    Tiers::new(numbers(text)?.chunks(2).map(|pair| (pair[0], pair[1])))
}

#[logic(items = Case)]
mod helpers {
    #[element]
    fn answer(api: &Api, item: &Case) -> Result<String> {
        let (calendar, number) = (api.calendar(), |text: &str| text.parse::<Decimal>());
        let span = |first, last| Ok::<_, Error>(calendar.period(first)?.days.through(calendar.period(last)?.days));
        let or_null = |text: Option<String>| text.unwrap_or_else(|| "null".to_owned());
        Ok(match item.call.split('|').collect::<Vec<_>>()[..] {
            ["getTimePeriodByDate", day, name] => calendar.period_of(day.parse()?, unit(name))?.name,
            ["isoWeek", day] => calendar.with_iso_weeks().period_of(day.parse()?, Unit::Week)?.name,
            ["getTimePeriod", name] => calendar.period(name).map(|period| {
                format!("{:?} {1} {1} {2} {3}", period.unit, period.name, period.days.first, period.days.last)
            })?,
            ["getStartDate", name] => calendar.period(name)?.days.first.to_string(),
            ["getEndDate", name] => calendar.period(name)?.days.last.to_string(),
            ["getTimePeriodNames" | "getTimePeriods", first, last, name] => {
                joined(calendar.periods(span(first, last)?, unit(name))?.into_iter().map(|period| period.name))
            }
            ["add", name, count, by] => calendar.add(name, count.parse()?, unit(by))?.name,
            ["getDaysDiff", first, last] => span(first, last)?.count_days().to_string(),
            ["timePeriodAsFilter", first, last, column] => span(first, last)?.filter(column).json().to_string(),
            ["parseDate", text, ref pattern @ ..] => {
                or_null(api.parse_date(text, &pattern.concat())?.map(|day| day.to_string()))
            }
            ["parseDateTime", text, ref pattern @ ..] => {
                or_null(api.parse_date_time(text, &pattern.concat())?.map(|moment| moment.to_string()))
            }
            ["zone", moment, from, to] => api.in_zone(moment.parse()?, from, to)?.to_string(),
            ["now"] => format!("{} {} {}", api.now(), api.target_date(), api.context().time_zone),
            ["format", amount, pattern] => api.format_number(number(amount)?, pattern)?,
            ["format", amount, pattern, locale] => api.format_number_in(locale, number(amount)?, pattern)?,
            ["base64", text] => {
                format!("{} {}", base64::encode(text), String::from_utf8(base64::decode(&base64::encode(text))?)?)
            }
            ["json", text] => json::encode(&json::decode::<(Decimal, Decimal, Option<Date>)>(text)?)?,
            ["chance"] => {
                format!("{} {} {} {}", api.uuid(), api.random(), api.random_below(6), api.random_text(8, "01"))
            }
            ["times", left, right, places, mode] => {
                (number(left)? * number(right)?).round_with(places.parse()?, rounding(mode)).to_string()
            }
            ["over", left, right] => (number(left)? / number(right)?).to_string(),
            ["step", price, step, mode] => number(price)?.round_to_step(number(step)?, rounding(mode)).to_string(),
            ["ending", price, ending, mode] => number(price)?.with_ending(number(ending)?, rounding(mode)).to_string(),
            ["tier", all, quantity] => (tiers(all)?.at(number(quantity)?)? * number(quantity)?).to_string(),
            ["graduated", all, quantity] => tiers(all)?.graduated(number(quantity)?).to_string(),
            ["allocate", amount, weights] => joined(api.allocate(number(amount)?, &numbers(weights)?, 2)?),
            ["document", lines, tax, off] => {
                let lines = numbers(lines)?;
                let gross = (lines.iter().sum::<Decimal>() * (1 + number(tax)?)).round_to(2);
                let shares = api.allocate(gross, &lines, 2)?;
                let discounts = api.allocate((gross * number(off)?).round_to(2), &shares, 2)?;
                (shares.iter().sum::<Decimal>() - discounts.iter().sum::<Decimal>()).round_to(2).to_string()
            }
            ["per", price, per, quantity, used] => {
                (number(price)? * api.convert_unit(number(quantity)?, used, per)?).round_to(2).to_string()
            }
            ["convert", amount, from, to] => api.convert::<Rate>(number(amount)?, from, to)?.round_to(2).to_string(),
            ["price", sku, usual, ref moment @ ..] => {
                let day = moment
                    .first()
                    .map_or(Ok(api.target_date()), |moment| moment.parse::<DateTime>().map(|moment| moment.date()))?;
                api.on(day).lookup::<Promotion>(sku)?.map_or(number(usual)?, |promotion| promotion.price).to_string()
            }
            ["bill", product] => {
                let leaves = api.roll_up::<Bill>(product)?.into_iter().filter(|part| part.is_leaf);
                joined(leaves.map(|part| format!("{}={}", part.row.child.unwrap_or_default(), part.quantity)))
            }
            ["formula", text] => api
                .formula(text)
                .with("cost", &dec!(12.50))
                .with("note", &"=1".to_owned())
                .value::<Decimal>()?
                .to_string(),
            ["whole", text] => format!("{:?}", api.formula(text).value::<Option<i64>>()?),
            ["listed", text] => {
                joined(api.formula(text).with_json("xs", &[dec!(1.10), dec!(2)])?.json::<Vec<Decimal>>()?)
            }
            ["code", text] => api
                .formula(text)
                .value::<bool>()
                .err()
                .and_then(|error| error.code().map(String::from))
                .unwrap_or_default(),
            ["customer", id] => {
                api.require_inherited::<Customer>(id).map(|row| format!("{:?} {:?}", row.segment, row.discount))?
            }
            _ => fail!("there is no such helper"),
        })
    }
}

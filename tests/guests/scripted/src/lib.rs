//! Each item has a script of calls, separated by `;`, whose arguments are separated by blanks.
#![allow(clippy::unit_arg)]

use pricewright_sdk::prelude::*;

#[derive(Row)]
#[row(key(id))]
struct Item {
    id: String,
    script: Option<String>,
}

#[derive(Row)]
struct Stock {
    sku: String,
    count: i64,
}

#[derive(Row)]
#[row(table = "@previous", key(id: String))]
struct Earlier {
    price: Option<Decimal>,
}

#[derive(Row)]
struct Answer {
    answer: String,
}

#[derive(Row)]
struct Named {
    name: String,
}

#[derive(Inputs)]
struct Choices {
    #[input(default = 10)]
    price: Decimal,
}

static LOCAL: Local<(), i64> = Local::new("local");
static MEMO: Memo<String, String> = Memo::new("memo");
static SHARED: Shared<str, String> = Shared::new("shared");

fn perform(api: &Api, item: &Item, call: &str) -> Result<String> {
    let stock = |sku: &str, count: &str| Ok::<_, Error>(Stock { sku: sku.to_owned(), count: count.parse()? });
    let (writer, context, done) = (api.writer::<Stock>(), api.context(), |()| String::new());
    Ok(match call.split_whitespace().collect::<Vec<_>>()[..] {
        ["add", sku, count] => writer.add(&stock(sku, count)?)?.to_string(),
        ["put", sku, count] => writer.add_or_update(&stock(sku, count)?)?.to_string(),
        ["update", sku, count] => writer.update(&stock(sku, count)?)?.to_string(),
        ["delete", sku] => writer.delete(&stock(sku, "0")?)?.to_string(),
        ["mail", to] => api
            .mail(
                Mail::new(to, format!("About {}\r\nBcc: x@example.com", item.id), "Prices rose.")
                    .reply_to("desk@example.com"),
            )?
            .to_string(),
        ["event", name] => api.event(name, &json::json!({ "id": item.id, "price": dec!(1.10) }))?.to_string(),
        ["trigger", job] => api.trigger(job)?.to_string(),
        ["trigger", job, id] => api.trigger_for(job, col("id").equals(id))?.to_string(),
        ["http", method, url] => api.http(method, url).header("authorization", "secret").send()?.text()?.to_owned(),
        ["post", url] => api.http("POST", url).json(&[dec!(1.10)])?.send()?.json::<Decimal>()?.to_string(),
        ["call", logic, id] => api.call::<Answer>(logic).input("price", dec!(7.50)).item(id)?.answer,
        ["call", logic, id, tenant] => api.call::<Answer>(logic).of_tenant(tenant).item(id)?.answer,
        ["local"] => LOCAL.get_or((), || Ok(0)).inspect(|count| LOCAL.set((), count + 1))?.to_string(),
        ["memo", key] => MEMO.get_or(key.to_owned(), || Ok(item.id.clone()))?,
        ["shared", key] => SHARED.get_or(key, || Ok(item.id.clone()))?,
        ["unshare", key] => SHARED.remove(key).map(done)?,
        ["overshare"] => SHARED.set("big", &"x".repeat(1 << 20)).map(done)?,
        ["dirty"] => api.mark_dirty().map(done)?,
        ["clean"] => api.mark_clean().map(done)?,
        ["dirty", id] => api.mark_other_dirty(id).map(done)?,
        ["clean", id] => api.mark_other_clean(id).map(done)?,
        ["pass", pass, ref rest @ ..] if context.pass.to_string() == pass => perform(api, item, &rest.join(" "))?,
        ["pass", ..] | [] => String::new(),
        ["previous", id] => format!("{:?}", api.lookup::<Earlier>(id)?.map(|earlier| earlier.price)),
        ["stop"] => done(api.stop()),
        ["keep"] => done(api.stop_keeping_previous()),
        ["override"] => format!("{:?}", api.override_of::<Decimal>("price")?),
        ["unoverride"] => api.remove_override("price").map(done)?,
        ["output", name] => done(api.output(name, None::<String>, "")),
        ["output", name, value] => done(api.output(name, value.to_owned(), &item.id)),
        ["context"] => format!(
            "{} {:?} {:?} pass {} write {} full {}",
            context.purpose, context.name, context.tenant, context.pass, context.may_write, context.is_full
        ),
        ["user"] => format!(
            "{:?} {} {:?}",
            context.user.as_ref().map(|user| (&user.name, &user.email, &user.role, &user.groups)),
            context.locale,
            context.base_url
        ),
        ["names", table, column, ref filter @ ..] => {
            let all = api
                .query_table::<Named>(table)
                .filter(Filter::all(filter.chunks(2).map(|pair| col(pair[0]).equals(pair[1]))));
            all.add("name", col(column)).find()?.iter().map(|row| row.name.as_str()).collect::<Vec<_>>().join(",")
        }
        ["uuid"] => api.uuid(),
        ["alert"] => done(api.yellow_alert("look")),
        ["critical"] => done(api.critical_alert("stop")),
        ["burn", rounds] => (0..rounds.parse::<u64>()?)
            .fold(0, |sum: u64, round| std::hint::black_box(sum ^ round))
            .checked_shr(64)
            .unwrap_or(0)
            .to_string(),
        ["repeat", times, ref rest @ ..] => {
            (0..times.parse()?).try_fold(String::new(), |_, _: u32| perform(api, item, &rest.join(" ")))?
        }
        ["panic"] => panic!("asked to"),
        _ => fail!("asked to fail"),
    })
}

#[logic(items = Item, inputs = Choices, tables(Earlier), writes(Stock), dirty_passes)]
mod scripted {
    #[element]
    fn answer(api: &Api, item: &Item) -> Result<String> {
        let answers = item
            .script
            .iter()
            .flat_map(|script| script.split(';'))
            .map(|call| perform(api, item, call))
            .collect::<Result<Vec<_>>>()?;
        Ok(answers.into_iter().filter(|answer| !answer.is_empty()).collect::<Vec<_>>().join(" "))
    }

    #[element(overridable, summary = "sum")]
    fn price(api: &Api, inputs: &Choices) -> Decimal {
        inputs.price + i64::from(api.context().pass)
    }

    #[element]
    fn double(price: Decimal) -> Decimal {
        price * 2 + LOCAL.get(&()).unwrap_or(0)
    }
}

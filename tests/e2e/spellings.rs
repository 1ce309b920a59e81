//! Text files in the ways that people save them: the same values, or a message that names the cause.

use std::fs;

use pricewright_files::{ReadOptions, Wanted, read_bytes};
use proptest::prelude::*;

use crate::support::*;

const LOGIC: &str = "example-logics/list-price";
const DATA: &str = "example-logics/list-price/data";

#[track_caller]
fn reads(content: &str, flags: &str, expected: &str) -> Ran {
    let ran = read("t.csv", content, flags).exits(0);
    assert_eq!(ran.stdout, expected, "{}", ran.stderr);
    ran
}

fn is_number(cell: &str) -> bool {
    cell.parse::<f64>().is_ok()
}

/// With each cell changed, and another separator.
fn respelt(text: &str, separator: &str, change: impl Fn(&str) -> String) -> Vec<u8> {
    text.lines()
        .map(|line| line.split(',').map(&change).collect::<Vec<_>>().join(separator) + "\n")
        .collect::<String>()
        .into()
}

fn dated(text: &str, spell: impl Fn(&str, &str, &str) -> String) -> Vec<u8> {
    respelt(text, ",", |cell| match cell.split('-').collect::<Vec<_>>()[..] {
        [year, month, day] => spell(year, month, day),
        _ => cell.to_owned(),
    })
}

/// Every table of the example, saved in one way.
pub fn prices_from(extension: &str, flags: &str, save: &dyn Fn(&str) -> Vec<u8>) -> Ran {
    let data = Folder::new();
    for file in fs::read_dir(root().join(DATA)).unwrap().map(|entry| entry.unwrap().path()) {
        if file.extension().is_some_and(|own| own == "csv") {
            data.write(
                &format!("{}.{extension}", file.file_stem().unwrap().to_str().unwrap()),
                save(&fs::read_to_string(&file).unwrap()),
            );
        }
    }
    run(LOGIC, data.path(), &format!("--date 2026-01-01 {flags}"))
}

#[track_caller]
pub fn assert_usual_prices(ran: Ran, way: &str) {
    let in_value = |ran: Ran| {
        let plain = |cell: &str| if is_number(cell) { number(cell).normalize().to_string() } else { cell.to_owned() };
        String::from_utf8(respelt(&ran.exits(0).stdout, ",", plain)).unwrap()
    };
    assert_eq!(ran.status, Some(0), "{way}: {}", ran.stderr);
    assert_eq!(in_value(ran), in_value(run(LOGIC, DATA, "--date 2026-01-01")), "{way}");
}

#[test]
fn the_example_gives_the_same_prices_however_its_tables_are_saved() {
    let numbers = |text: &str, separator, spell: &dyn Fn(&str) -> String| {
        respelt(text, separator, |cell| if is_number(cell) { spell(cell) } else { cell.to_owned() })
    };
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let header = |text: &str, change: &dyn Fn(&str) -> String| {
        text.split_once('\n').map(|(names, rows)| format!("{}\n{rows}", change(names))).unwrap().into_bytes()
    };
    let months = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
    let day_count = |year: &str, month: &str, day: &str| {
        let date: jiff::civil::Date = format!("{year}-{month}-{day}").parse().unwrap();
        (date.duration_since(jiff::civil::date(2025, 1, 1)).as_hours() / 24 + 45658).to_string()
    };
    type Save<'a> = &'a dyn Fn(&str) -> Vec<u8>;
    let ways: [(&str, Save); 24] = [
        ("byte-order mark", &|text| format!("\u{FEFF}{text}").into()),
        ("UTF-16 with tabs", &|text| utf16(&format!("\u{FEFF}{}", text.replace(',', "\t")), u16::to_le_bytes)),
        ("UTF-16 without a mark", &|text| utf16(text, u16::to_be_bytes)),
        ("code page", &|text| [b"Preisliste f\xFCr H\xE4ndler\n\n", text.as_bytes()].concat()),
        ("CR LF", &|text| text.replace('\n', "\r\n").into()),
        ("CR", &|text| text.replace('\n', "\r").into()),
        ("bars", &|text| text.replace(',', "|").into()),
        ("declared separator", &|text| format!("sep=;\n{}", text.replace(',', ";")).into()),
        ("quoted", &|text| respelt(text, ", ", |cell| format!("\"{cell}\""))),
        ("padded", &|text| respelt(text, ",", |cell| format!(" {cell:<12}\u{A0}"))),
        ("titles and footnotes", &|text| {
            format!("Price list, spring\nExported,2026-01-05\n\n{text}\nAll prices without tax.\nSource: ERP\n").into()
        }),
        ("empty rows", &|text| text.replace('\n', "\n\n,\n").into()),
        ("trailing separator", &|text| text.replace('\n', ",\n").into()),
        ("header in words", &|text| header(text, &|names| names.to_uppercase().replace('_', " "))),
        ("decimal comma", &|text| numbers(text, ";", &|cell| cell.replace('.', ","))),
        ("quoted decimal comma", &|text| numbers(text, ",", &|cell| format!("\"{}\"", cell.replace('.', ",")))),
        ("currency", &|text| numbers(text, ";", &|cell| format!("{} €", cell.replace('.', ",")))),
        ("percent", &|text| numbers(text, "\t", &|cell| format!("{:.2}%", number(cell) * number("100")))),
        ("thousands", &|text| {
            numbers(text, "\t", &|cell| {
                let percent = format!("{:.2}", number(cell) * number("100"));
                format!(
                    "{}%",
                    percent
                        .split_at_checked(percent.len().saturating_sub(6))
                        .filter(|(high, _)| !high.is_empty())
                        .map_or(percent.clone(), |(high, low)| format!("{high},{low}"))
                )
            })
        }),
        ("exponent", &|text| numbers(text, ",", &|cell| format!("{:.5E}", cell.parse::<f64>().unwrap()))),
        ("German dates", &|text| dated(text, |year, month, day| format!("{day}.{month}.{year}"))),
        ("month names", &|text| {
            dated(text, |year, month, day| {
                format!("{day}-{}-{}", months[month.parse::<usize>().unwrap() - 1], &year[2..])
            })
        }),
        ("compact dates", &|text| dated(text, |year, month, day| format!("{year}{month}{day}"))),
        ("day counts", &|text| dated(text, day_count)),
    ];
    for (way, save) in ways {
        assert_usual_prices(prices_from("csv", "", save), way);
    }
    assert_usual_prices(prices_from("csv", "", &|text| text.replace("20,,39", "20,N/A,39").into()), "marker");

    let american = |text: &str| dated(text, |year, month, day| format!("{month}/{day}/{year}"));
    prices_from("csv", "", &american).refuses(&[
        "ProductCost.csv, column valid_from",
        "\"10/01/2025\" in row 3",
        "--dates dmy or --dates mdy",
    ]);
    assert_usual_prices(prices_from("csv", "--dates mdy", &american), "month first");
}

#[test]
fn codes_stay_text_and_zero_is_a_value() {
    let table = "code,id,part,price,region\n007,39724011000001106,12E3,0,NA\n1,39724011000001107,4,0.00,EU\n";
    reads(table, "", table).says(&["code (text), id (text), part (text), price (decimal)"]);
    reads("code,price\n=\"007\",N/A\n'=x,-\nb,(1.50)\n", "", "code,price\n007,\n'=x,\nb,-1.50\n");
    reads("code,price\n1.10,POA\n1.1,2\n", "--type code=text --missing poa", "code,price\n1.10,\n1.1,2\n");
    reads("name,n\ne\u{301},1\n", "", "name,n\né,1\n");
}

#[test]
fn a_decimal_mark_comes_from_the_column_then_the_option_then_the_file() {
    reads("a;n\nx;1,234\ny;1,5\n", "", "a,n\nx,1.234\ny,1.5\n");
    reads("a;n\nx;1,234\ny;1,234,567\n", "", "a,n\nx,1234\ny,1234567\n");
    reads("n;m\n1.234;0,5\n", "", "n,m\n1234,0.5\n").says(&["decimal comma, like the other columns"]);
    reads("a,n\nx,1.234\n", "", "a,n\nx,1.234\n");
    reads("a,n\nx,1.234\n", "--decimal comma", "a,n\nx,1234\n");
    reads("a,n\nx,\"1,234\"\n", "--decimal point", "a,n\nx,1234\n");
    reads("price\n1,5\n2,25\n", "", "price\n1.5\n2.25\n");
    for content in ["a,n\nx,\"1,234\"\n", "a;n\nx;1.234\n", "a\tn\nx\t1,234\n", "n;p;q\n1.234;0,5;0.5\n"] {
        read("t.csv", content, "").refuses(&["column n", "in row 2", "--decimal point or --decimal comma"]);
    }
    read("t.csv", "a;n\nx;1,5\ny;2.5\n", "").refuses(&["row 2 has \"1,5\" and row 3 has \"2.5\""]);
    read("t.csv", "a;n\nx;1.234\ny;2.5\n", "--decimal comma").refuses(&["row 3 has \"2.5\", which does not fit"]);
}

#[test]
fn a_run_decides_as_read_does_though_it_needs_fewer_columns() {
    let with_costs = |costs: &str| {
        let data = Folder::copy_of("example-logics/cost-plus/data")
            .with("Product.csv", "sku,markup\nbell,0\n")
            .with("Cost.csv", costs);
        run("example-logics/cost-plus", data.path(), "--date 2026-01-01")
    };
    assert_eq!(
        with_costs("sku;valid_from;cost;weight\nbell;2025-01-01;1.234;0,5\n").exits(0).column("price"),
        ["1234.00"]
    );
    with_costs("sku;valid_from;cost\nbell;2025-01-01;1.234\n").refuses(&["--decimal"]);
    assert_has(
        &with_costs("sku,valid_from,cost\nbell,2025-01-01,N/A\n").exits(1).column("error")[0],
        &["row 2, column cost: the cell is empty"],
    );
    with_costs("sku,valid_from,cost\nbell,2025-01-01,$5\nx,2025-01-01,€5\n").refuses(&["\"$5\"", "\"€5\"", "one unit"]);
    with_costs("sku,valid_from,cost\nbell,2025-01-01,15%\nx,2025-01-01,15\n").refuses(&["one unit"]);
    with_costs("sku,valid_from,cost,Cost\nbell,2025-01-01,1,2\n").exits(0);
    with_costs("sku,valid_from,cost,cost\nbell,2025-01-01,1,2\n").refuses(&["several columns named \"cost\""]);
}

#[test]
fn an_order_of_day_and_month_comes_from_the_column_then_the_option_then_the_file() {
    reads("n,d\n1,03/04/2025\n2,13/04/2025\n", "", "n,d\n1,2025-04-03\n2,2025-04-13\n");
    reads("d,e\n03/04/2025,4/13/2025\n", "", "d,e\n2025-03-04,2025-04-13\n").says(&["--dates mdy"]);
    reads("n,d\n1,03/04/2025 4:30 PM\n", "--dates dmy", "n,d\n1,2025-04-03 16:30:00\n");
    reads("n,d\n1,31.12.30\n", "", "n,d\n1,2030-12-31\n").says(&["two-digit years"]);
    read("t.csv", "n,d\n1,03/04/2025\n", "").refuses(&["column d", "--dates dmy or --dates mdy"]);
    read("t.csv", "n,d\n1,25-03-04\n", "").refuses(&["--dates dmy or --dates ymd"]);
    read("t.csv", "n,d\n1,13/04/2025\n2,04/13/2025\n", "").refuses(&["row 2", "row 3", "order of day and month"]);
}

#[test]
fn no_row_is_left_out_in_silence_and_no_product_is_taken_for_a_footnote() {
    let rows = "sku,price\nA,1.50\nB,2.25\n";
    reads(&format!("{rows}Total,3.75\n"), "", rows).says(&["total or footnote: row 4"]);
    read("t.csv", format!("{rows}Total,9.99\n"), "")
        .refuses(&["row 4 looks like a total", "--last-row 3 or --last-row 4"]);
    reads(&format!("{rows}Total,9.99\n"), "--last-row 4", &format!("{rows}Total,9.99\n"));
    reads(&format!("{rows}\nC,\n"), "", &format!("{rows}C,\n"));
    reads("sku,price\n,EUR\nA,1.50\nB,2.25\n", "", rows).says(&["part of the header", "row 2"]);
    reads("sku,price,share\n,EUR,-\nA,1.50,2\n", "", "sku,price,share\nA,1.50,2\n").says(&["part of the header"]);
    reads("sku,price,share\nA,-,-\nB,1.50,2\n", "", "sku,price,share\nA,,\nB,1.50,2\n");
    reads("sku,price\n００７,１．５０\n", "", "sku,price\n００７,1.50\n");
    reads("Details,,Values\nsku,size,price\nA,S,1.50\n", "", "sku,size,price\nA,S,1.50\n")
        .says(&["row 2 is the header"]);
    let odd_first = "sku,a,b,c\nA,ask,ask,ask\nB,1.5,2.5,3.5\n";
    reads(odd_first, "", odd_first).says(&["row 2, column a: \"ask\" is not a number"]);
    reads("group,10,50\nA,1.5,1.4\n", "", "group,10,50\nA,1.5,1.4\n");
    reads("a,,c\nx,y,z\nu,v,w\n", "", "a,column2,c\nx,y,z\nu,v,w\n");
    reads("a,b\nc,d\ne,f\ng,h\n", "--header-row 2 --first-row 4", "c,d\ng,h\n");
}

#[test]
fn values_never_slip_into_another_column_or_row() {
    read("t.csv", "sku,price,note\nA,1,\nB,0,86,\nC,2,\n", "").refuses(&["row 3 has 4 cells, and the header 3"]);
    read("t.csv", "sku,name\n\nA,\"5 pipe\nB,bell\n", "").refuses(&["row 3", "never closed"]);
    read("t.csv", "sku,name\nA,\"5 pipe\nB,\"bell\"\n", "").refuses(&["row 2", "not closed where the cell ends"]);
    reads("sku,name\nA,5\" pipe\nB,\"Best\" pump\n", "", "sku,name\nA,\"5\"\" pipe\"\nB,\"\"\"Best\"\" pump\"\n");
    reads("sku,price,note\nA,1,x\nB,2\nC,3,y\n", "", "sku,price,note\nA,1,x\nB,2,\nC,3,y\n")
        .says(&["fewer cells", "row 3"]);
}

#[test]
fn an_encoding_is_guessed_aloud_or_given() {
    let russian =
        b"name,n\n\xCF\xF0\xE0\xE9\xF1-\xEB\xE8\xF1\xF2 \xED\xE0 \xE2\xE5\xEB\xEE\xF1\xE8\xEF\xE5\xE4\xFB,1\n";
    assert_eq!(read("t.csv", russian, "").says(&["read as windows-1251"]).column("name"), ["Прайс-лист на велосипеды"]);
    assert_eq!(read("t.csv", b"name,n\n\xA4,1\n", "--encoding iso-8859-15").column("name"), ["€"]);
    read("t.csv", b"name,n\nB\xC3\xA4r,1\nK\xE4se,2\n", "").refuses(&["line 3", "--encoding"]);
}

#[test]
fn options_can_be_kept_beside_the_data() {
    let desk =
        Desk(Folder::new().with("a.csv", "n;d;c\n1.234;03/04/2025;5\n").with("b.csv", "n;d\n1.234;03/04/2025\n"));
    desk.0.write("pricewright.toml", "decimal = 'comma'\ndates = 'dmy'\n[a]\ndates = 'mdy'\ntype = { c = 'text' }\n");
    assert_eq!(desk.call("read a.csv").says(&["c (text)"]).stdout, "n,d,c\n1234,2025-03-04,5\n");
    assert_eq!(desk.call("read b.csv --decimal point").stdout, "n,d\n1.234,2025-04-03\n");
    for (options, message) in
        [("decmal = 'comma'", "Did you mean \"decimal\"?"), ("[c]\nsheet = 'x'", "section [c]"), ("dates = ", "line 1")]
    {
        desk.0.write("pricewright.toml", options);
        desk.call("read a.csv").refuses(&["pricewright.toml", message]);
    }
}

proptest! {
    #![proptest_config(seeded(6, 4000))]

    #[test]
    fn no_text_makes_the_reader_panic(text in "([,;\t\"\n\r =.%()€é/:'-]|[0-9]{1,4}|Total|N/A|Note: a|1e9|Mar|sep=|\\PC){0,40}") {
        if let Ok(reading) = read_bytes("t.csv", text.into(), &ReadOptions::default(), Wanted::All { known: &[] }) {
            prop_assert!(reading.table.columns.iter().all(|column| column.len() == reading.table.len()));
        }
    }
}

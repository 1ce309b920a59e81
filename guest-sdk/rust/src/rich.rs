//! Results that are more than a value. An element can give any of these types; the manual is `docs/dashboards.md`.

use std::cell::OnceCell;

use serde::Serialize;
use serde_json::{Value, json};

use crate::cell::Cell;
use crate::{Field, Row, Scalar};

macro_rules! rich {
    ($($(#[$about:meta])* $type:ident $kind:literal;)*) => {$(
        $(#[$about])*
        #[derive(Clone, Debug)]
        #[must_use]
        pub struct $type {
            settings: Value,
            text: OnceCell<String>,
        }

        impl $type {
            fn with(settings: Value) -> Self {
                Self { settings, text: OnceCell::new() }
            }

            fn change(mut self, change: impl FnOnce(&mut Value)) -> Self {
                change(&mut self.settings);
                Self::with(self.settings)
            }

            fn set(self, name: &str, value: impl Serialize) -> Self {
                self.change(|settings| settings[name] = json!(value))
            }

            #[allow(dead_code, reason = "a dashboard has no list")]
            fn push(self, name: &str, entry: impl Serialize) -> Self {
                self.change(|settings| push(&mut settings[name], json!(entry)))
            }
        }

        impl Serialize for $type {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_map([($kind, &self.settings)])
            }
        }

        impl Scalar for $type {
            const KIND: &'static str = "text";
            const FORMAT: Option<&'static str> = Some("rich");
        }

        impl Field for $type {
            type Scalar = Self;
            const OPTIONAL: bool = false;

            fn from_cell(_: Cell<'_>) -> Option<Self> {
                None
            }

            fn cell(&self) -> Cell<'_> {
                Cell::Text(self.text.get_or_init(|| serde_json::to_string(self).unwrap_or_default()))
            }
        }
    )*};
}

rich! {
    /// A value with its looks, alone or as a cell.
    Styled "value";
    /// Rows to read, which is Pricefx's result matrix.
    Matrix "matrix";
    Chart "chart";
    Gauge "gauge";
    /// Some HTML, links and buttons.
    Controller "controller";
    /// Another logic's results, within these or beside them.
    Dashboard "dashboard";
}

macro_rules! texts {
    ($type:ident: $($(#[$about:meta])* $name:ident),*) => {
        impl $type {$(
            $(#[$about])*
            pub fn $name(self, $name: &str) -> Self {
                self.set(stringify!($name), $name)
            }
        )*}
    };
}

texts! {
    Styled:
    /// `money`, `percent` or `number`.
    format,
    suffix,
    /// As `#1d7f4e`, or `red`, `orange`, `yellow`, `green`, `blue`, `grey`, `black` or `white`.
    colour,
    background,
    /// `red`, `yellow`, `green`, `up`, `down` or `flat`.
    icon,
    /// As `data:image/png;base64,...`.
    image,
    link
}
texts!(Matrix: title);
texts! {
    Chart:
    title,
    /// A series for each value of that column.
    by
}
texts!(Gauge: title, format);
texts!(Controller: title);
texts!(Dashboard: title);

fn push(list: &mut Value, entry: Value) {
    match list {
        Value::Array(entries) => entries.push(entry),
        _ => *list = json!([entry]),
    }
}

fn json_of(cell: Cell<'_>) -> Value {
    let as_text = |text: Option<String>| text.into();
    match cell {
        Cell::Missing => Value::Null,
        Cell::Boolean(flag) => flag.into(),
        Cell::Integer(number) => number.into(),
        Cell::Text(text) => text.into(),
        Cell::Decimal(_) => json!(crate::Decimal::from_cell(cell)),
        Cell::Date(_) => as_text(crate::Date::from_cell(cell).map(|day| day.to_string())),
        Cell::DateTime(_) => as_text(crate::DateTime::from_cell(cell).map(|moment| moment.to_string())),
    }
}

impl Styled {
    pub fn new(value: impl Serialize) -> Self {
        Self::with(json!({ "value": value }))
    }

    /// Adds `bold`, `italic`, `underline`, `struck`, `left`, `centre` or `right`.
    pub fn style(self, style: &str) -> Self {
        self.push("style", style)
    }
}

impl Matrix {
    pub fn new(columns: &[&str]) -> Self {
        Self::with(json!({ "columns": columns.iter().map(|name| json!({ "name": name })).collect::<Value>() }))
    }

    /// With a column for each field.
    pub fn of<R: Row>(rows: &[R]) -> Self {
        let columns: Vec<&str> = R::table().columns.iter().map(|column| column.name).collect();
        Self::new(&columns).set(
            "rows",
            rows.iter().map(|row| row.cells().into_iter().map(json_of).collect::<Value>()).collect::<Value>(),
        )
    }

    /// A tuple with a value or a [`Styled`] for each column.
    pub fn row(self, cells: impl Serialize) -> Self {
        self.push("rows", cells)
    }

    /// A name that is no column's becomes one, for which the host then finds no cells.
    fn set_column(self, column: &str, name: &str, value: &str) -> Self {
        self.change(|settings| {
            match settings["columns"].as_array_mut().into_iter().flatten().find(|own| own["name"] == column) {
                Some(own) => own[name] = value.into(),
                None => push(&mut settings["columns"], json!({ "name": column })),
            }
        })
    }

    pub fn label(self, column: &str, label: &str) -> Self {
        self.set_column(column, "label", label)
    }

    /// `money`, `percent` or `number`.
    pub fn format(self, column: &str, format: &str) -> Self {
        self.set_column(column, "format", format)
    }

    pub fn suffix(self, column: &str, suffix: &str) -> Self {
        self.set_column(column, "suffix", suffix)
    }

    /// Its reader can search it.
    pub fn filter(self) -> Self {
        self.set("filter", true)
    }

    /// Selecting a row fires the event with all its cells.
    pub fn on_row(self, event: &str) -> Self {
        self.set("on_row", event)
    }

    /// A click on a cell of that column fires the event with that cell.
    pub fn on_cell(self, column: &str, event: &str) -> Self {
        self.set_column(column, "on_cell", event)
    }
}

impl Chart {
    /// It takes the grid's rows and columns.
    fn new(kind: &str, Matrix { mut settings, .. }: Matrix, x: &str, y: &[&str]) -> Self {
        (settings["kind"], settings["x"], settings["y"]) = (json!(kind), json!(x), json!(y));
        Self::with(settings)
    }

    pub fn bar(rows: Matrix, x: &str, y: &[&str]) -> Self {
        Self::new("bar", rows, x, y)
    }

    pub fn line(rows: Matrix, x: &str, y: &[&str]) -> Self {
        Self::new("line", rows, x, y)
    }

    pub fn scatter(rows: Matrix, x: &str, y: &[&str]) -> Self {
        Self::new("scatter", rows, x, y)
    }

    pub fn pie(rows: Matrix, names: &str, shares: &str) -> Self {
        Self::new("pie", rows, names, &[shares])
    }

    /// The first row is where it starts, and each other one a step up or down, or one of the [`Chart::totals`].
    pub fn waterfall(rows: Matrix, names: &str, amounts: &str) -> Self {
        Self::new("waterfall", rows, names, &[amounts])
    }

    /// A country is its code of three letters.
    pub fn map(rows: Matrix, countries: &str, values: &str) -> Self {
        Self::new("map", rows, countries, &[values])
    }

    /// Draws that column over the bars, on an axis of its own.
    pub fn with_line(self, column: &str) -> Self {
        self.push("lines", column)
    }

    pub fn stacked(self) -> Self {
        self.set("stacked", true)
    }

    /// The rows that show the sum so far. The host fills it in, or holds it against the steps.
    pub fn totals(self, names: &[&str]) -> Self {
        self.set("totals", names)
    }

    /// A click on a bar or a point fires the event with all cells of its row.
    pub fn on_click(self, event: &str) -> Self {
        self.set("on_click", event)
    }
}

impl Gauge {
    pub fn new(value: impl Serialize, min: impl Serialize, max: impl Serialize) -> Self {
        Self::with(json!({ "value": value, "min": min, "max": max }))
    }

    /// From where the one before it ends.
    pub fn sector(self, to: impl Serialize, colour: &str) -> Self {
        self.push("sectors", json!({ "to": to, "colour": colour }))
    }
}

impl Default for Controller {
    fn default() -> Self {
        Self::with(json!({}))
    }
}

impl Controller {
    /// The host removes scripts, styles, forms and images from it.
    pub fn html(self, html: &str) -> Self {
        self.push("parts", json!({ "html": html }))
    }

    pub fn link(self, label: &str, to: &str) -> Self {
        self.push("parts", json!({ "link": { "label": label, "to": to } }))
    }

    /// `data` stands for the columns of the event.
    pub fn button(self, label: &str, event: &str, data: &[(&str, &str)]) -> Self {
        let data: serde_json::Map<_, _> = data.iter().map(|&(name, value)| (name.to_owned(), value.into())).collect();
        self.push("parts", json!({ "button": { "label": label, "event": event, "data": data } }))
    }
}

impl Dashboard {
    pub fn new(logic: &str) -> Self {
        Self::with(json!({ "logic": logic }))
    }

    pub fn input(self, name: &str, value: impl Serialize) -> Self {
        self.change(|settings| settings["inputs"][name] = json!(value))
    }

    /// It is calculated again on that event. `params` are its inputs, each with the event's column that gives it.
    pub fn on(self, event: &str, params: &[(&str, &str)]) -> Self {
        self.set("on", event).set("params", params.iter().copied().collect::<std::collections::BTreeMap<_, _>>())
    }

    pub fn in_tab(self) -> Self {
        self.set("show", "tab")
    }

    pub fn in_window(self) -> Self {
        self.set("show", "window")
    }

    pub fn close_on(self, event: &str) -> Self {
        self.set("close_on", event)
    }
}

//! Charts and gauges as figures of plotly.js. A point's `customdata` is the position of its row.

use pricewright_values::as_typed;
use serde_json::{Value as Json, json};

use crate::chart::{Chart, ChartKind};
use crate::matrix::bare;
use crate::panels::Gauge;
use crate::styled::colour;
use crate::{Column, Matrix, NumberFormat, Styled};

const SERIES_COLOURS: [&str; 8] =
    ["#2563c9", "#e08a1e", "#1d9a6c", "#9b59b6", "#c62f3e", "#17a2b8", "#8d6e63", "#667085"];
/// A point's tip names this many of its row's columns.
const MOST_TIP_LINES: usize = 8;

/// Plotly reads some tags in any text.
fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

fn tick_format(format: Option<NumberFormat>) -> Option<&'static str> {
    (format == Some(NumberFormat::Percent)).then_some(",.1~%")
}

fn axis(column: &Column, has_title: bool) -> Json {
    json!({
        "title": { "text": has_title.then(|| escaped(&column.label())) },
        "tickformat": tick_format(column.format()), "automargin": true, "gridcolor": "#eaecf0",
    })
}

fn trace(chart: &Chart, table: &Matrix, rows: &[usize], [x, y]: [usize; 2], is_line: bool) -> Json {
    let each = |of_row: &dyn Fn(&Json) -> Json| rows.iter().map(|&row| of_row(&table.rows[row])).collect::<Json>();
    let shown = |row: &Json, at: usize| escaped(&table.columns[at].styled(&row[at]).text());
    let tip = |row: &Json| {
        let others = (0..table.columns.len()).filter(|at| ![x, y].contains(at));
        let line = |at: usize| format!("{}: {}", escaped(&table.columns[at].label()), shown(row, at));
        [x, y].into_iter().chain(others).take(MOST_TIP_LINES).map(line).collect::<Vec<_>>().join("<br>").into()
    };
    let xs = each(&|row| {
        if has_numbers_across(chart, table, x) {
            bare(&row[x]).clone()
        } else {
            escaped(&as_typed(bare(&row[x]))).into()
        }
    });
    let ys = each(&|row| bare(&row[y]).clone());
    let mut trace = match chart.kind {
        _ if is_line => json!({ "type": "scatter", "mode": "lines+markers", "x": xs, "y": ys, "yaxis": "y2" }),
        ChartKind::Bar => json!({ "type": "bar", "x": xs, "y": ys }),
        ChartKind::Line => json!({ "type": "scatter", "mode": "lines+markers", "x": xs, "y": ys }),
        ChartKind::Scatter => {
            json!({ "type": "scatter", "mode": "markers", "x": xs, "y": ys, "marker": { "size": 8, "opacity": 0.75 } })
        }
        ChartKind::Pie => {
            json!({ "type": "pie", "labels": xs, "values": ys, "hole": 0.45, "sort": false, "direction": "clockwise", "automargin": true })
        }
        ChartKind::Map => json!({
            "type": "choropleth", "locations": xs, "z": ys, "colorscale": [[0, "#cfe0fa"], [1, "#123c85"]],
            "colorbar": { "thickness": 10, "len": 0.7, "tickformat": tick_format(table.columns[y].format()) },
        }),
        ChartKind::Waterfall => {
            let mut measures =
                each(&|row| if chart.totals.contains(&as_typed(bare(&row[x]))) { "total" } else { "relative" }.into());
            measures.get_mut(0).into_iter().for_each(|first| *first = "absolute".into());
            let filled = |name| json!({ "marker": { "color": colour(name).ok() } });
            json!({
                "type": "waterfall", "x": xs, "y": ys, "measure": measures, "text": each(&|row| shown(row, y).into()),
                "textposition": "outside", "cliponaxis": false, "connector": { "line": { "color": "#98a2b3", "width": 1 } },
                "increasing": filled("green"), "decreasing": filled("red"), "totals": filled("blue"),
            })
        }
    };
    (trace["customdata"], trace["hovertext"], trace["hoverinfo"]) = (json!(rows), each(&tip), "text".into());
    trace
}

fn has_numbers_across(chart: &Chart, table: &Matrix, x: usize) -> bool {
    chart.kind == ChartKind::Scatter
        || chart.kind == ChartKind::Line && table.rows.first().is_some_and(|row| bare(&row[x]).is_number())
}

/// None without rows.
fn figure(chart: &Chart, table: &Matrix) -> Option<Json> {
    let (position, mut data) = (|name: &String| table.position_of(name).ok(), Vec::new());
    let (x, y, is_alone) = (position(&chart.x)?, position(chart.y.first()?)?, chart.y.len() + chart.lines.len() == 1);
    let is_day =
        |row: &Json| bare(&row[x]).as_str().is_some_and(|text| pricewright_values::Kind::Date.parse(text).is_some());
    let mut layout = json!({
        "colorway": SERIES_COLOURS, "barmode": if chart.stacked { "relative" } else { "group" },
        "margin": { "l": 10, "r": 10, "t": 24, "b": 10 }, "legend": { "orientation": "h", "yref": "container", "y": 0, "yanchor": "bottom" },
        "xaxis": axis(&table.columns[x], chart.kind == ChartKind::Scatter), "yaxis": axis(&table.columns[y], chart.y.len() == 1),
        "geo": { "showframe": false, "showcoastlines": false, "showland": true, "landcolor": "#eaecf0", "projection": { "type": "natural earth" } },
    });
    layout["xaxis"]["type"] = match chart.kind {
        _ if has_numbers_across(chart, table, x) => "linear",
        ChartKind::Line if table.rows.iter().all(is_day) => "date",
        _ => "category",
    }
    .into();
    for (group, rows) in chart.groups(table).ok()? {
        for (name, is_line) in
            chart.y.iter().map(|name| (name, false)).chain(chart.lines.iter().map(|name| (name, true)))
        {
            let at = position(name)?;
            let (mut trace, label) = (trace(chart, table, &rows, [x, at], is_line), table.columns[at].label());
            let name = match (&chart.by, is_alone) {
                (None, _) => label,
                (_, true) => group.clone(),
                (_, false) => format!("{group}: {label}"),
            };
            trace["name"] = escaped(&name).into();
            data.push(trace);
        }
    }
    if let Some(at) = chart.lines.first().and_then(position) {
        let mut second = axis(&table.columns[at], chart.lines.len() == 1);
        (second["overlaying"], second["side"], second["showgrid"]) = ("y".into(), "right".into(), false.into());
        layout["yaxis2"] = second;
    }
    (!data.is_empty()).then(|| json!({ "data": data, "layout": layout }))
}

pub(crate) fn of_chart(chart: &Chart) -> Json {
    let table = chart.table();
    json!({ "kind": "chart", "title": chart.title, "figure": figure(chart, &table), "table": table.display() })
}

pub(crate) fn of_gauge(gauge: &Gauge) -> Json {
    let (mut steps, mut from) = (Vec::new(), &gauge.min);
    for sector in &gauge.sectors {
        let to = sector.to.as_ref().unwrap_or(&gauge.max);
        steps
            .push(json!({ "range": [from, to], "color": colour(&sector.colour).ok().map(|code| format!("{code}66")) }));
        from = to;
    }
    let dial = json!({
        "axis": { "range": [gauge.min, gauge.max], "tickformat": tick_format(gauge.format) },
        "bar": { "color": "#1d2939", "thickness": 0.3 }, "steps": steps, "borderwidth": 0, "bgcolor": "#eaecf0",
    });
    json!({
        "kind": "gauge", "title": gauge.title, "cell": Styled::new(gauge.value.clone().into(), gauge.format).display(),
        "figure": {
            "data": [{ "type": "indicator", "mode": "gauge", "value": gauge.value, "gauge": dial }],
            "layout": { "margin": { "l": 40, "r": 40, "t": 24, "b": 4 } },
        },
    })
}

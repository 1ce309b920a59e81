// Draws a board of portlets, and passes its events on. All text is set as text; only a controller's HTML is not, and
// the host has sanitised that.

import { make, notice } from "./dom.js";

const ROWS_AT_ONCE = 200;
/** A dashboard can embed itself. */
const MOST_DEPTH = 5;
/** @type {Record<string, string>} */
const ICONS = { up: "▲", down: "▼", flat: "▶", red: "●", yellow: "●", green: "●" };

/** @param {Scope} scope @param {string} event @param {Pairs} payload */
function fire(scope, event, payload) {
  scope.events.dispatchEvent(new CustomEvent(event, { detail: payload }));
}

/** What it has fired before this board was drawn. @param {Scope} scope @param {string | null | undefined} event */
function chosenBefore(scope, event) {
  return event ? scope.source.choices?.recall(scope.path + event) : null;
}

/** @param {Cell} cell @param {Scope} scope @returns {HTMLElement} */
function drawCell(cell, scope) {
  if (cell.nested) return drawOnDemand(`Show the ${cell.nested.kind}`, cell.nested, scope);
  const shown = make(
    "span",
    { className: ["cell", ...(cell.style ?? [])].join(" "), title: cell.text === cell.exact ? "" : cell.exact },
    cell.icon && make("span", { className: `icon ${cell.icon}`, role: "img", ariaLabel: cell.icon }, ICONS[cell.icon]),
    cell.image && make("img", { src: cell.image, alt: "" }),
    cell.link ? make("a", { href: cell.link, rel: "noopener noreferrer" }, cell.text) : cell.text,
  );
  shown.style.color = cell.colour ?? "";
  shown.style.backgroundColor = cell.background ?? "";
  return shown;
}

/** @param {string} label @param {Shown} shown @param {Scope} scope */
function drawOnDemand(label, shown, scope) {
  const details = make("details", {}, make("summary", {}, label));
  details.addEventListener("toggle", () => details.append(draw(shown, scope)), { once: true });
  return details;
}

/** @param {Matrix} matrix @param {Cell[]} row @returns {Pairs} */
function payloadOf(matrix, row) {
  return matrix.columns.map((column, at) => [column.name, row[at]?.exact ?? ""]);
}

/** @param {Matrix} matrix @param {Cell[]} row @param {Scope} scope @param {() => void} select */
function drawRow(matrix, row, scope, select) {
  const cells = row.map((cell, at) => {
    const [column, shown] = [matrix.columns[at], drawCell(cell, scope)];
    const event = column?.on_cell;
    /** @param {Event} click */
    const onclick = (click) => {
      click.stopPropagation();
      if (event) fire(scope, event, [[column.name, cell.exact]]);
    };
    return make(
      "td",
      { className: cell.is_number ? "number" : "" },
      event ? make("button", { onclick }, shown) : shown,
    );
  });
  const line = make("tr", {}, ...cells);
  if (matrix.on_row) {
    Object.assign(line, { tabIndex: 0, className: "choice", onclick: select });
    line.onkeydown = (key) => {
      if (key.target !== line || !["Enter", " "].includes(key.key)) return;
      key.preventDefault();
      select();
    };
  }
  return line;
}

/** @param {Matrix} matrix @param {Scope} scope */
function drawMatrix(matrix, scope) {
  if (!matrix.rows.length) return notice("No rows.");
  const [body, count] = [make("tbody"), make("span", { role: "status" })];
  const [more, search] = [
    make("button", {}, "Show more"),
    make("input", { type: "search", placeholder: "Filter", ariaLabel: "Filter the rows" }),
  ];
  let [limit, sortedBy, direction] = [ROWS_AT_ONCE, -1, 1];
  const earlier = chosenBefore(scope, matrix.on_row) ?? [];
  const fits = (/** @type {Cell[]} */ row) => {
    const own = new Map(payloadOf(matrix, row));
    return earlier.every(([name, value]) => own.get(name) === value);
  };
  const fitting = earlier.length ? matrix.rows.filter(fits) : [];
  let chosen = fitting.length === 1 ? fitting[0] : undefined;
  const collator = new Intl.Collator(undefined, { numeric: true });
  /** @param {Cell[]} left @param {Cell[]} right */
  const compare = (left, right) => {
    const [one, other] = [left[sortedBy], right[sortedBy]];
    if (!one?.exact || !other?.exact) return Number(!one?.exact) - Number(!other?.exact);
    return (
      direction *
      (one.is_number && other.is_number
        ? Number(one.exact) - Number(other.exact)
        : collator.compare(one.exact, other.exact))
    );
  };
  const refill = () => {
    const wanted = search.value.trim().toLowerCase();
    const rows = matrix.rows.filter((row) =>
      row.some((cell) => `${cell.text}\n${cell.exact}`.toLowerCase().includes(wanted)),
    );
    const lines = (sortedBy < 0 ? rows : rows.sort(compare)).slice(0, limit).map((row) => {
      const line = drawRow(matrix, row, scope, () => {
        chosen = row;
        for (const other of lines) other.ariaCurrent = other === line ? "true" : null;
        fire(scope, matrix.on_row ?? "", payloadOf(matrix, row));
      });
      line.ariaCurrent = row === chosen ? "true" : null;
      return line;
    });
    body.replaceChildren(...lines);
    const [shown, all] = [lines.length.toLocaleString("en"), matrix.rows.length.toLocaleString("en")];
    count.textContent = shown === all ? "" : `${shown} of ${all} rows`;
    more.hidden = rows.length <= limit;
  };
  const headings = matrix.columns.map((column, at) => {
    const onclick = () => {
      [sortedBy, direction] = [at, sortedBy === at ? -direction : 1];
      headings.forEach((own, nth) => (own.ariaSort = nth !== at ? null : direction > 0 ? "ascending" : "descending"));
      refill();
    };
    const className = matrix.rows.some((row) => row[at]?.is_number) ? "number" : "";
    return make("th", { scope: "col", className }, make("button", { onclick }, column.label));
  });
  search.oninput = refill;
  more.onclick = () => {
    limit += 5 * ROWS_AT_ONCE;
    refill();
  };
  refill();
  const table = make("table", {}, make("thead", {}, make("tr", {}, ...headings)), body);
  return make(
    "div",
    { className: "matrix" },
    matrix.filter && search,
    make("div", { className: "rows", tabIndex: 0 }, table),
    make("footer", {}, count, more),
  );
}

/** @param {Figure} figure @param {(row: number) => void} [choose] */
export function drawFigure(figure, choose) {
  const plot = make("div", { className: "figure" });
  const layout = { font: { family: "system-ui, sans-serif", size: 12, color: "#344054" }, ...figure.layout };
  let isDrawn = false;
  // It has no size until it is in the page.
  new ResizeObserver(() => {
    if (!plot.clientWidth) return;
    if (isDrawn) return void Plotly.Plots.resize(plot);
    isDrawn = true;
    void Plotly.newPlot(plot, structuredClone(figure.data), structuredClone(layout), {
      displayModeBar: false,
      scrollZoom: false,
    }).then((drawn) => {
      drawn.on("plotly_click", ({ points }) => choose?.(Number([points[0]?.customdata].flat()[0])));
    });
  }).observe(plot);
  return plot;
}

/** @param {Figure | null} figure @param {Matrix} table @param {Scope} scope */
function drawChart(figure, table, scope) {
  if (!figure) return notice("No rows.");
  const strangers = figure.data
    .flatMap((trace) => trace.locations ?? [])
    .filter((code) => !scope.source.countries.has(code));
  const plot = drawFigure(figure, (at) => {
    if (table.on_row && table.rows[at]) fire(scope, table.on_row, payloadOf(table, table.rows[at]));
  });
  return make(
    "div",
    {},
    plot,
    strangers.length > 0 && notice(`The map has no place for ${strangers.join(", ")}.`, "warning"),
    drawOnDemand("Data", table, scope),
  );
}

/** @param {Part} part @param {Scope} scope */
function drawPart({ html, label, link, event, payload }, scope) {
  if (html !== undefined) return make("div", { className: "prose", innerHTML: html });
  if (link) return make("a", { className: "button", href: link, rel: "noopener noreferrer" }, label);
  return make("button", { className: "button", onclick: () => fire(scope, event ?? "", payload ?? []) }, label);
}

/** @param {Dashboard} dashboard @param {Pairs} payload @returns {Wanted} */
function wantedBy({ logic, inputs, params }, payload) {
  const [given, all] = [new Map(payload), new Map(inputs)];
  for (const [name, column] of Object.entries(params)) all.set(name, given.get(column) ?? all.get(name) ?? "");
  return { logic, inputs: [...all].filter(([, value]) => value !== "") };
}

/** @param {Dashboard} dashboard @param {Scope} scope */
function drawDashboard(dashboard, scope) {
  const [place, name] = [make("div", { className: "embedded" }), `pricewright-${String(Math.random())}`];
  const waiting = notice(
    dashboard.show === "embedded"
      ? "Choose a row, a point or a button to see this."
      : `Opens in a ${dashboard.show} of its own.`,
  );
  const path = `${scope.path}${dashboard.name ?? dashboard.logic}/`;
  const choices = dashboard.show === "embedded" ? scope.source.choices : undefined;
  /** @type {Window | null} */
  let opened = null;
  let latest = 0;
  /** @param {Pairs} payload */
  const open = async (payload) => {
    const [wanted, turn] = [wantedBy(dashboard, payload), ++latest];
    if (dashboard.show !== "embedded") {
      opened = window.open(
        scope.source.address(wanted),
        name,
        dashboard.show === "window" ? "popup,width=1000,height=700" : "",
      );
      return place.replaceChildren(opened ? waiting : notice("The browser has blocked it.", "warning"));
    }
    place.ariaBusy = "true";
    const board = await drawWanted(wanted, scope.source, scope.depth + 1, path);
    if (turn !== latest) return;
    place.ariaBusy = null;
    place.replaceChildren(board);
  };
  place.append(waiting);
  // Its own path marks it as closed, since others may wait for the same event.
  const earlier = choices && chosenBefore(scope, dashboard.on);
  if ((earlier || dashboard.starts_open) && !choices?.recall(path)) void open(earlier ?? []);
  const { on } = dashboard;
  if (on)
    scope.events.addEventListener(on, (event) => {
      const payload = /** @type {CustomEvent<Pairs>} */ (event).detail;
      // Only the columns that some dashboard takes are kept.
      const taken = [...Object.values(dashboard.params), ...(chosenBefore(scope, on) ?? []).map(([name]) => name)];
      const kept = payload.filter(([name]) => taken.includes(name));
      choices?.forget(path);
      choices?.remember(scope.path + on, kept);
      void open(payload);
    });
  if (dashboard.close_on)
    scope.events.addEventListener(dashboard.close_on, () => {
      choices?.forget(path);
      choices?.remember(path, []);
      latest++;
      opened?.close();
      place.ariaBusy = null;
      place.replaceChildren(waiting);
    });
  return place;
}

/** @param {Shown} shown @param {Scope} scope @returns {HTMLElement} */
function draw(shown, scope) {
  switch (shown.kind) {
    case "value":
      return make("p", { className: "reading" }, drawCell(shown.cell, scope));
    case "matrix":
      return drawMatrix(shown, scope);
    case "chart":
      return drawChart(shown.figure, shown.table, scope);
    case "gauge":
      return make("div", {}, drawFigure(shown.figure), draw({ kind: "value", cell: shown.cell }, scope));
    case "controller":
      return make("div", { className: "parts" }, ...shown.parts.map((part) => drawPart(part, scope)));
    case "dashboard":
      return drawDashboard(shown, scope);
  }
}

/** Its events reach only its own dashboards. @param {Board} board @param {Source} source @param {number} depth @param {string} path */
function drawBoard(board, source, depth, path) {
  const scope = { events: new EventTarget(), source, depth, path };
  const portlets = board.portlets.map((portlet) => {
    const isWide = portlet.kind === "matrix" && portlet.columns.length > 6;
    const heading = make(depth ? "h3" : "h2", {}, portlet.title);
    const about = portlet.description && make("p", { className: "about" }, portlet.description);
    const section = make(
      "section",
      { className: `portlet is-${portlet.kind}${isWide ? " wide" : ""}` },
      heading,
      about,
      draw(portlet, scope),
    );
    section.dataset.name = portlet.name;
    return section;
  });
  const inputs = board.inputs.map(([name, value]) =>
    make("span", { className: "input" }, `${name}: `, make("b", {}, value)),
  );
  const about =
    !depth && make("p", { className: "about" }, [board.description, board.source].filter(Boolean).join(" "));
  return make(
    "div",
    { className: "board" },
    (depth > 0 || !source.hasOwnHeader) && make("header", {}, !depth && make("h1", {}, board.title), about, ...inputs),
    board.error && notice(board.error, "failed"),
    ...board.alerts.map(([level, text]) => notice(text, level)),
    make("div", { className: "portlets" }, ...portlets),
    !depth && source.hasOwnHeader && make("p", { className: "about source" }, board.source),
  );
}

/** @param {Wanted} wanted @param {Source} source @returns {Promise<HTMLElement>} */
export async function drawWanted(wanted, source, depth = 0, path = "") {
  if (depth > MOST_DEPTH) return notice("Dashboards are embedded too deeply here.", "warning");
  try {
    return drawBoard(await source.load(wanted), source, depth, path);
  } catch (error) {
    return notice(error instanceof Error ? error.message : String(error), "failed");
  }
}

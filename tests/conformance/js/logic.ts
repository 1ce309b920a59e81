/** Each item is a call, whose words `../cases.toml` gives. The Rust and Python logics beside it do the same. */

import {
  type Api,
  Decimal,
  PricewrightError,
  type Rich,
  type Rounding,
  type RowOf,
  allocate,
  bigInteger,
  boolean,
  col,
  convertUnit,
  date,
  dateTime,
  dec,
  decimal,
  input,
  integer,
  logic,
  rich,
  roundToStep,
  table,
  text,
  withEnding,
} from "pricewright";

const Ask = table("Ask", { call: text }, { key: ["call"] });
const Sample = table(
  "Sample",
  {
    amount: decimal.optional,
    count: bigInteger.optional,
    day: date.optional,
    moment: dateTime.optional,
    flag: boolean.optional,
    label: text.optional.column("Größe (€)"),
  },
  { key: { id: text } },
);
const Cost = table("Cost", { cost: decimal }, { key: { sku: text.optional }, validFrom: "valid_from" });
const Band = table("Band", { rate: decimal }, { lower: "lower", upper: "upper" });
const Customer = table("Customer", { parent: integer.optional, discount: decimal.optional }, { key: { id: integer } });
const Rate = table("Rate", { rate: decimal }, { key: { from: text, to: text } });
const Bill = table("Bill", { part: text, quantity: decimal }, { key: { parent: text } });
const Sale = table("Sale", { sku: text, amount: decimal });
const Stock = table("Stock", { sku: text, count: integer.optional });
const Price = table("Price", { price: decimal });

const OPERATORS = { "+": "plus", "-": "minus", "*": "times", "/": "dividedBy", "%": "remainder" } as const;

function sales(rows: Iterable<RowOf<typeof Sale>>): string {
  return [...rows].map((sale) => `${sale.sku}=${sale.amount.toString()}`).join(" ");
}

function deeper(): string {
  return `${deeper()}.`;
}

function codeOf(api: Api, sku: string): string | undefined {
  try {
    api.require(Cost, sku);
  } catch (error) {
    if (error instanceof PricewrightError) return error.code;
  }
  return undefined;
}

const ifAsked = (item: { call: string }, shown: Rich) => (item.call === "rich" ? shown : null);

export default logic("conformance", {
  items: Ask,
  tables: [Cost, Band, Customer, Rate, Bill, Sample],
  queries: [Sale],
  writes: [Stock],
  carried: { sum: dec(0) },
  dirtyPasses: true,
  inputs: {
    rate: input(decimal, { default: "0.10", max: 1, format: "percent" }),
    regions: input.list(text).optional,
    tiers: input.tiers().optional,
    days: input.dateRange().optional,
    lines: input.rows(Sale).optional,
    group: input.filter({ table: "Sale" }).optional,
  },
})
  .hidden("words", ({ item }) => item.call.split(" "))
  .element("number", decimal.optional, ({ api, inputs, carried, words }) => {
    const [verb = "", a = "", b = "", c = ""] = words;
    if (a in OPERATORS) return dec(verb)[OPERATORS[a as keyof typeof OPERATORS]](b);
    const calls: Record<string, () => Decimal | null | undefined> = {
      step: () => roundToStep(dec(a), b, c as Rounding),
      ending: () => withEnding(dec(a), b, c as Rounding),
      unit: () => convertUnit(a, b, c),
      require: () => (b ? api.on(b) : api).require(Cost, a || null).cost,
      lookup: () => api.lookup(Cost, a)?.cost,
      band: () => api.require(Band, dec(a)).rate,
      inherit: () => api.requireInherited(Customer, Number(a), "parent").discount,
      convert: () => api.convert(Rate, "rate", dec(a), b, c),
      sum: () => api.query(Sale).filter(col("sku").eq(a)).total(col("amount").sum(), decimal),
      rate: () => inputs.rate,
      tier: () => inputs.tiers?.at(a),
      graduated: () => inputs.tiers?.graduated(a),
      formula: () => api.evaluate(words.slice(2).join(" "), { a: dec(a), all: [dec("1.5"), 2] }) as Decimal | null,
      shared: () => {
        const shared = api.shared<Decimal>("shared");
        if (!shared.get(a)) shared.set(a, dec(b));
        return shared.get(a)?.times(1);
      },
      carry: () => (carried.sum = carried.sum.plus(a)),
      override: () => api.overrideOf("price") as Decimal | null,
      http: () => api.http("GET", a).json() as Decimal,
      call: () => api.call(Price, a, { key: [b] }).price,
    };
    return calls[verb]?.() ?? null;
  })
  .element("text", text.optional, ({ api, inputs, words }) => {
    const [verb = "", a = "", b = "", c = ""] = words;
    const [allSales, writer, stock] = [
      api.query(Sale),
      api.writer(Stock),
      { sku: a, count: /^\d+$/.test(b) ? Number(b) : null },
    ];
    const calls: Record<string, () => Decimal | string | number | boolean | null | undefined | unknown[]> = {
      round: () => dec(a).round(Number(b), (c || undefined) as Rounding | undefined),
      compare: () => [dec(a).lt(b), dec(a).eq(b)],
      allocate: () => allocate(dec(a), words.slice(2)),
      format: () => api.formatNumber(a, b, c),
      echo: () => words.slice(1),
      today: () => [api.targetDate, api.now()],
      period: () => {
        const period = api.calendar.period(a);
        return [period.first, period.last, api.calendar.countDays(period)];
      },
      week: () => api.calendar.periodOf(a, "week").name,
      months: () => api.calendar.add(a, Number(b), "month").name,
      parse: () => api.parseDate(a, b),
      zone: () => api.inZone(a, b, c),
      history: () =>
        api
          .onAnyDay()
          .rows(Cost, a)
          .map((row) => row.cost),
      code: () => codeOf(api, a),
      bill: () => {
        const leaves = api.rollUp(Bill, { component: "part", quantity: "quantity" }, a).filter((part) => part.isLeaf);
        return leaves.map(({ row, quantity }) => `${row.part}=${quantity.normalized().toString()}`);
      },
      top: () => {
        const found = allSales.sort("-amount").find(Number(a));
        return [sales(found), found.isTruncated];
      },
      since: () => sales(allSales.filter(col("day").gte(a))),
      totals: () => sales(allSales.aggregate(["sku"], { amount: col("amount").sum() }).find()),
      rolled: () => {
        const dated = allSales.add({ sku: col("day").day().period("year"), amount: col("amount").bucket(dec("0.1")) });
        const medians = dated.rollUp(["sku"], { amount: col("amount").percentile(dec("0.5")) });
        return sales(medians.add({ sku: col("sku").orElse("all"), amount: col("amount").round(1) }).find());
      },
      joined: () => allSales.join(Cost, { using: ["sku"] }).count(),
      sql: () => allSales.sql().includes("SELECT"),
      column: () => sales(allSales.sort(a).find()),
      regions: () => inputs.regions?.join(" "),
      days: () => inputs.days && [inputs.days.first, inputs.days.last],
      lines: () => inputs.lines && sales(inputs.lines),
      group: () => inputs.group && sales(allSales.filter(inputs.group).find()),
      context: () => [api.context.purpose, api.context.locale, api.context.mayWrite, api.context.user === null],
      draw: () => [api.randomBelow(1000), api.random(), api.uuid()],
      again: () => (api.context.pass === 0 ? (api.markDirty(), "done") : ["pass", api.context.pass]),
      add: () => writer.add(stock),
      put: () => writer.addOrUpdate(stock),
      update: () => writer.update(stock),
      delete: () => writer.delete(stock),
      mail: () => api.mail({ to: a, subject: "Größe", body: "Prices rose." }),
      event: () => api.event(a, { price: dec(b), none: null }),
      trigger: () => api.trigger(a),
      page: () => api.http("POST", a, { body: "größe" }).text(),
    };
    switch (verb) {
      case "alert":
        for (const level of ["note", "warning", "yellowAlert", "redAlert", "criticalAlert"] as const) api[level](a);
        return "done";
      case "log":
        api.trace(a);
        api.log(a);
        return "done";
      case "stop":
        api.stop();
        return "done";
      case "unoverride":
        api.removeOverride("price");
        return "done";
      case "output":
        api.output(a, dec(b));
        return "done";
      case "spin":
        for (;;);
      case "recurse":
        return deeper();
      case "fail":
        throw new Error(a);
    }
    const answer = calls[verb]?.() ?? null;
    return answer === null ? null : [answer].flat().join(" ");
  })
  .element("price", decimal, () => dec(10), { overridable: true })
  .element("double", decimal, ({ price }) => price.times(2))
  .hidden("sample", ({ api, item }) => api.lookup(Sample, item.call))
  .element("amount", decimal.optional, ({ sample }) => sample?.amount ?? null)
  .element("count", bigInteger.optional, ({ sample }) => sample?.count ?? null)
  .element("day", date.optional, ({ sample }) => sample?.day ?? null)
  .element("moment", dateTime.optional, ({ sample }) => sample?.moment ?? null)
  .element("flag", boolean.optional, ({ sample }) => sample?.flag ?? null)
  .element("label", text.optional, ({ sample }) => sample?.label ?? null)
  .element("styled", rich.optional, ({ item }) =>
    ifAsked(item, { value: { value: dec("0.10"), format: "percent", colour: "red", style: ["bold"], icon: "up" } }),
  )
  .element("matrix", rich.optional, ({ api, item }) => {
    if (item.call !== "rich") return null;
    const marked = ["größe", { value: { value: api.targetDate, background: "#eeeeee" } }] as const;
    const rows = [...api.query(Sale).take(1).find(), marked];
    return { matrix: { columns: ["sku", { name: "amount", format: "money" }], rows, on_row: "chosen" } };
  })
  .element("chart", rich.optional, ({ item }) => {
    const rows = [
      { step: "list", amount: dec("0.3") },
      { step: "off", amount: dec("-0.1") },
      { step: "net", amount: null },
    ];
    return ifAsked(item, {
      chart: { kind: "waterfall", rows, x: "step", y: ["amount"], totals: ["net"], on_click: "step" },
    });
  })
  .element("gauge", rich.optional, ({ item }) =>
    ifAsked(item, { gauge: { value: dec("2.5"), min: 0, max: 10, sectors: [{ to: 5, colour: "red" }] } }),
  )
  .element("controller", rich.optional, ({ item }) => {
    const button = { label: "Shut", event: "shut", data: { c: "d" } };
    return ifAsked(item, {
      controller: { parts: [{ html: "<b onclick='x()'>a</b>" }, { link: { label: "Go", to: "/b" } }, { button }] },
    });
  })
  .element("dashboard", rich.optional, ({ item }) => {
    const [inputs, params] = [{ least: dec("1.50") }, { product: "sku" }];
    return ifAsked(item, {
      dashboard: { logic: "detail", inputs, on: "chosen", params, show: "tab", close_on: "shut" },
    });
  });

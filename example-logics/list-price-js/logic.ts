import { dec, decimal, input, logic, table, text } from "pricewright";

const Product = table("Product", { sku: text, group: text, currency: text, weight: decimal }, { key: ["sku"] });
const ProductCost = table("ProductCost", { cost: decimal }, { key: { sku: text }, validFrom: "valid_from" });
const ExchangeRate = table("ExchangeRate", { rate: decimal }, { key: { currency: text } });
const Markup = table("Markup", { markup: decimal }, { key: { group: text } });
const Freight = table("Freight", { freight: decimal }, { lower: "lower", upper: "upper" });
const Discount = table("Discount", { discount: decimal }, { key: { group: text, segment: text } });

const ONE = dec(1);
const LEAST_MARGIN = dec("0.15");
const money = { format: "money" } as const;
const percent = { format: "percent" } as const;

export default logic("list_price_js", {
  description: "Cost-plus list prices in euros, and what is left of them after a segment's discount.",
  items: Product,
  tables: [ProductCost, ExchangeRate, Markup, Freight, Discount],
  inputs: { segment: input(text, { default: "gold", description: "The customer segment whose discounts apply." }) },
})
  .element("group", text, ({ item }) => item.group)
  .element("cost", decimal, ({ api, item }) => api.require(ProductCost, item.sku).cost, money)
  .element("fx", decimal, ({ api, item }) => api.require(ExchangeRate, item.currency).rate)
  .element("cost_eur", decimal, ({ cost, fx }) => cost.times(fx).round(4), money)
  .element("markup", decimal, ({ api, group }) => api.require(Markup, group).markup, percent)
  .element("freight", decimal, ({ api, item }) => api.require(Freight, item.weight).freight, money)
  .element(
    "list_price",
    decimal,
    ({ cost_eur, markup, freight }) => cost_eur.times(ONE.plus(markup)).plus(freight).round(2),
    { ...money, overridable: true },
  )
  .element(
    "discount",
    decimal,
    ({ api, inputs, group }) => api.require(Discount, group, inputs.segment).discount,
    percent,
  )
  .element("net_price", decimal, ({ list_price, discount }) => list_price.times(ONE.minus(discount)).round(2), money)
  .element("margin", decimal, ({ net_price, cost_eur }) => net_price.minus(cost_eur), money)
  .element(
    "margin_pct",
    decimal,
    ({ api, margin, net_price }) => {
      const share = margin.dividedBy(net_price).round(4);
      if (share.lt(LEAST_MARGIN)) api.yellowAlert("low margin");
      return share;
    },
    percent,
  );

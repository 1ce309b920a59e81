import { dec, decimal, input, logic, table, text } from "pricewright";

const Product = table("Product", { sku: text, markup: decimal }, { key: ["sku"] });
const Cost = table("Cost", { cost: decimal }, { key: { sku: text }, validFrom: "valid_from" });

export default logic("my_logic", {
  items: Product,
  tables: [Cost],
  inputs: { discount: input(decimal, { default: 0, description: "The share that comes off every price." }) },
})
  .element("cost", decimal, ({ api, item }) => api.require(Cost, item.sku).cost, { format: "money" })
  .element(
    "price",
    decimal,
    ({ api, item, inputs, cost }) => {
      if (item.markup.lt("0.2")) api.yellowAlert("thin markup");
      return cost.times(item.markup.plus(1)).times(dec(1).minus(inputs.discount)).round(2);
    },
    { format: "money", overridable: true },
  );

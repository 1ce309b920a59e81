// node report.js SCENARIO FILE

import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import { clickShape, withPage } from "./support.js";

const portlet = (page, name) => page.locator(`[data-name="${name}"]`);

const scenarios = {
  async example(page) {
    await portlet(page, "price_waterfall").locator(".waterfalllayer .point").nth(5).waitFor();
    assert.match(await portlet(page, "category").innerText(), /Choose a row/);
    await page.getByRole("row", { name: /Packs/ }).click();
    await page.getByText("category: Packs").waitFor();
    await page.getByRole("row", { name: /Tents/ }).press("Enter");
    await page.getByText("category: Tents").waitFor();
    await portlet(page, "by_region").locator(".slice").nth(2).waitFor();
  },

  async everything(page) {
    for (const [name, shape] of Object.entries({
      line: ".js-line",
      dots: ".point",
      pie: ".slice",
      map: ".choroplethlocation",
      dial: ".value-arc",
    }))
      await portlet(page, name).locator(shape).first().waitFor({ state: "attached" });
    assert.match(await portlet(page, "map").innerText(), /no place for XXX/);
    assert.equal(await portlet(page, "share").locator(".cell").innerText(), "▲12.35%");

    const [list, below] = [portlet(page, "list"), portlet(page, "below")];
    const names = () => list.locator("td:first-child").allInnerTexts();
    await list.getByRole("button", { name: "Amount" }).click();
    assert.deepEqual(await names(), ["b", "a", "</script><img src=x onerror=alert(1)>"]);
    await list.getByRole("searchbox").fill("10.5");
    assert.deepEqual(await names(), ["a"]);
    await list.getByRole("row", { name: /10.50/ }).click();
    await below.getByText("You chose a").waitFor();
    await clickShape(page, portlet(page, "bars").locator(".point").nth(1), "Name: b");
    await below.getByText("You chose b").waitFor();
    await page.getByRole("button", { name: "Shut" }).click();
    await below.getByText("Choose a row").waitFor();

    const [tab] = await Promise.all([page.waitForEvent("popup"), page.getByRole("button", { name: "Open a" }).click()]);
    await tab.getByText("You chose a").waitFor();
    await page.getByRole("button", { name: "Open b" }).click();
    await tab.getByText("You chose b").waitFor();
    await Promise.all([tab.waitForEvent("close"), page.getByRole("button", { name: "Shut" }).click()]);
    assert.equal(await page.locator("main img, main script").count(), 0);
  },
};

await withPage(pathToFileURL(process.argv[3]).href, scenarios[process.argv[2]]);

// Every page: with the demo's data, and with none.

import assert from "node:assert/strict";
import { refused } from "../support.js";

const SECTIONS =
  "price-lists tables logics runs inbox quotes contracts rebates claims dashboards models costings tokens users usage audit-log";
const PAGES = {
  table: "tables/Product",
  "approved-list": "price-lists/current-prices",
  "failed-list": "price-lists/new-products",
  logic: "logics/list_price",
  failures: "logics/list_price?tab=failures",
  profile: "logics/list_price?tab=profile",
  contract: "contracts/C-1",
  rebate: "rebates/R-1",
  model: "models/Guidance",
  analysis: "models/Guidance?tab=analysis",
  evaluation: "models/Guidance?tab=evaluation",
};

async function visitSections(user, ending, check) {
  for (const section of SECTIONS.split(" ")) {
    await user.page.locator(`#menu a[href$="/${section}"]`).click();
    await user.inspect(section + ending);
    assert.equal(await user.page.getByRole("alert").count(), 0, section);
    await check?.(section);
  }
}

export const tours = {
  async full(user) {
    await user.inspect("sign-in");
    await user.signIn();
    await visitSections(user, "");
    for (const [name, path] of Object.entries(PAGES)) {
      await user.open(path);
      await user.inspect(name);
      assert.equal(await user.page.getByRole("alert").count(), 0, name);
    }
  },

  async empty(user) {
    await user.signIn();
    await visitSections(user, "-empty", async (section) => {
      if (!["tokens", "users", "usage", "audit-log"].includes(section))
        assert.ok(await user.page.locator(".empty").isVisible(), section);
    });
    await user.open("nowhere");
    await user.sees("This address leads nowhere");
    for (const path of ["tables/Lost", "logics/Lost", "costings/Lost"]) {
      await user.open(path);
      await user.page
        .getByRole("alert")
        .getByText(/There is no \w+ Lost/)
        .waitFor();
    }
    await user.inspect("error");

    const { page } = user;
    const slowRefusal = async (route) => {
      await user.sees("Loading…");
      await route.fulfill({ status: 503, json: { detail: "the server is full" } });
    };
    await page.route("**/v1/**/jobs?*", slowRefusal, { times: 1 });
    await refused(page, 503, () => user.follow("Price lists"));
    await user.sees("The server is full");
    await user.press("Try again");
    await user.sees("No price lists yet");
  },
};

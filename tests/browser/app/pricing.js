// From a file to an approved price list, and a logic's new version. The figures are worked out from the demo's tables.

import assert from "node:assert/strict";
import { refused } from "../support.js";

async function cells(row) {
  await row.waitFor();
  return (await row.getByRole("cell").allInnerTexts()).map((text) => text.replace(/[✎↺\s]+/g, " ").trim());
}

export const pricing = {
  async list(user) {
    const { page } = user;
    await user.signIn();
    await user.follow("Tables");
    await user.follow("Upload a file");
    await user.give("File", "Markup.csv", "Markups for spring\n\ngroup;markup\nBrakes;0,60\nFrames;0,30\n");
    await user.sees("Markup: 2 rows, 2 changed, 4 removed");
    await user.choose("Its stored rows", "true");
    await user.sees("Markup: 6 rows, 2 changed");
    assert.deepEqual(await cells(user.row("0.60").first()), ["Brakes", "0.60"]);
    await user.inspect("upload");
    await user.press("Update the table");
    await user.press("0.70");
    await refused(page, 422, () => user.enter("Edit markup of Lights", "much"));
    await user.sees(/"much" is not/);
    await user.enter("Edit markup of Lights", "0.75");
    await user.row(/Lights\s*0.75/).waitFor();
    await user.press("0.48");
    await page.keyboard.type("0.49");
    // The next cell is typed in while the first is still being saved.
    await page.route(
      "**/Markup/rows",
      async (route) => {
        await user.field("Edit markup of Wheels").and(page.locator("input")).fill("0.43");
        await route.continue();
      },
      { times: 1 },
    );
    await user.press("0.42");
    await user.button("0.49").waitFor();
    await page.keyboard.press("Enter");
    await user.button("0.43").waitFor();

    await user.follow("Price lists");
    await user.press("New price list");
    await user.field("Name").fill("spring");
    await user.choose("Logic", "list_price");
    await user.field("Target date").fill("2026-03-01");
    await user.field("Only items with").fill("status=active");
    await user.choose("Segment", "chain");
    await user.field("Least margin").fill("200");
    await user.field("Name").focus();
    await user.sees(/at most 1|above/);
    await user.inspect("new-list");
    await user.field("Least margin").fill("20");
    await user.press("Save and calculate");
    await user.sees("Calculated 40 items.");

    // 38.00 × 1.60 + 0.40, less 12%.
    assert.deepEqual(await cells(user.row("BR-110")), [
      "BR-110",
      "Disc brake, front",
      "38.00",
      "60%",
      "0.40",
      "61.20",
      "12%",
      "53.86",
      "29.45%",
      "",
    ]);
    await user.press("Override List price of BR-110");
    await user.enter("Override List price of BR-110", "10%");
    await user.sees("takes no percentage");
    await user.enter("Override List price of BR-110", "40");
    await user.row(/BR-110.*35.20.*below its cost/).waitFor();
    await user.press("Approve");
    await refused(page, 422, () => user.press("Approve"));
    await user.sees("has a critical alert");
    await user.press("Cancel");
    await user.press("Override List price of BR-110");
    await user.enter("Override List price of BR-110", "59.90");
    await user.row(/BR-110.*52.71/).waitFor();
    await user.inspect("list");

    await user.press("Yellow 6");
    await user.sees("6 rows");
    await user.press("Net price");
    await user.enter("Filter Margin", "<15");
    await page.reload();
    await user.sees("4 rows");
    assert.deepEqual(await page.locator("tbody td:first-child").allInnerTexts(), [
      "FR-160",
      "FR-120",
      "FR-130",
      "FR-140",
    ]);

    // 219.00 × 1.30 + 1.90, less 12%.
    await user.press("252.21");
    await page.reload();
    await user.sees("Net price of FR-130");
    await user.inspect("explanation");
    const bars = await page.getByRole("img", { name: /^Waterfall/ }).getAttribute("aria-label");
    assert.equal(
      bars,
      "Waterfall: Cost 219.00; markup, freight +67.60; List price 286.60; discount -34.39; Net price 252.21",
    );
    assert.deepEqual(await cells(user.row("2025-01-01")), ["FR-130", "2025-01-01", "219.00"]);
    await page.keyboard.press("Escape");

    await user.confirm("Approve");
    await user.sees("Approved by demo");
    assert.equal(await page.getByRole("button", { name: /^Override / }).count(), 0);
    assert.equal(await user.download("Download XLSX"), "spring.xlsx");
  },

  async logic(user) {
    const { page } = user;
    await user.signIn();
    await user.open("logics/list_price?tab=failures");
    assert.equal(await user.download("Download a recording"), "list_price.recording");

    await user.open("logics/list_price?tab=editor&date=2026-03-01");
    const stored = await user.field("Formulas").inputValue();
    await user.field("Formulas").fill(stored.replace("(1 + markup)", "(1 + markupp)"));
    await page.locator(".copy mark", { hasText: "markupp" }).waitFor();
    await user.inspect("editor-fault");
    await page.getByRole("button", { name: /^Line 21: .*Did you mean "markup"/ }).click();
    await page.keyboard.type("markup + 10%");
    // 38.00 × 1.65 + 0.40 is 63.10, and then up to its ending.
    await user.row(/BR-110.*63.90/).waitFor();
    await page.reload();
    await user.row(/BR-110.*63.90/).waitFor();
    await user.inspect("editor");

    await user.press("Stage and compare");
    await user.sees("How far the items move");
    await user.open("logics/list_price?tab=effect&date=2026-03-01");
    await user.row(/BR-110\s*list_price\s*59.30\s*63.90\s*4.60\s*7.76/).waitFor();
    await user.inspect("effect");
    await user.follow("Overview");
    await user.confirm("Activate v3", "Activate");
    await user.row(/v3\s*In force/).waitFor();
    await user.confirm("Roll back");
    await user.row(/v1\s*In force/).waitFor();

    await user.follow("Logics");
    await user.press("Upload a logic");
    await user.give("File", "by-hand.formulas", "one = 1");
    await user.finish("Upload");
    await page.getByRole("heading", { name: "by_hand" }).waitFor();
  },

  async model(user) {
    await user.signIn();
    await user.open("models/Guidance");
    await user.press("Calculate");
    await user.field("Ceiling share").fill("50%");
    await user.finish("Calculate");
    await user.sees("ceiling_share: 50%");
    await user.follow("Records");
    await user.press("Submit the results");
    await user.field("Valid from").fill("2027-01-01");
    await user.finish("Submit");
    await user.press("Approve record 1");
    await user.row(/Approved.*Brakes/).waitFor();
    await user.inspect("records");

    await user.open("costings/SheetMetal");
    await user.sees("right hole is 3 mm from outline");
    await user.row(/Laser.*Chosen/).waitFor();
    await user.inspect("costing");
    await user.enter("Batch size", "50000");
    await user.row(/Die.*Chosen/).waitFor();
    await user.field("Part's file").setInputFiles("example-costing/bracket.json");
    await user.sees("0.8848");
    await user.page.reload();
    await user.sees("0.8848");
  },
};

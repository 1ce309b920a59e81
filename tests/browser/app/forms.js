// The controls that the main paths do not meet.

import assert from "node:assert/strict";
import { settled } from "../support.js";

export const forms = {
  async inputs(user) {
    const { page } = user;
    await user.signIn();
    await user.open("dashboards/asking");
    await user.sees("It needs its inputs");
    assert.equal(await user.field("Share").inputValue(), "7.5%");
    const [tiers, lines] = ["Tiers", "Lines"].map((name) => page.locator(".field", { hasText: name }));
    await lines.getByRole("button", { name: "Add a row" }).click();
    await user.enter("Sku of row 1", "a");
    await user.enter("Quantity of row 1", "25");
    await user.sees("9 EU false false 0.075");
    await tiers.getByRole("button", { name: "Remove row 2" }).click();
    await user.field("America").check();
    await user.choose("Is rush", "Yes");
    await user.sees("12 EU+US true false 0.075");

    // The answer to an earlier check comes last, and must change nothing.
    const held = new Promise((resolve) => page.route("**/inputs", resolve, { times: 1 }));
    await user.enter("Until", "2101-01-01");
    const late = await held;
    await user.enter("Share", "12");
    await user.sees("12 EU+US true true 0.12");
    await Promise.all([page.waitForEvent("requestfinished", (own) => own === late.request()), late.continue()]);
    await page.waitForTimeout(300);
    await settled(page);
    await user.sees("12 EU+US true true 0.12");
    await page.reload();
    await user.sees("12 EU+US true true 0.12");
    assert.equal(await user.field("America").isChecked(), true);
    await user.inspect("inputs");
  },

  async filters(user) {
    await user.signIn();
    for (const [path, keys] of Object.entries({
      "price-lists/new-products?is.alerts=NO ROW": "SA-160",
      "price-lists/new-products?is.alerts==": "LI-160 WH-190",
      "price-lists/next-prices?is.alerts=thin&is.cost=>500": "FR-140 FR-150",
      "tables/Product?is.name=ROTOR|dynamo": "BR-130 BR-140 LI-140",
      "tables/Product?is.name=%25": "",
      "tables/Product?is.name==Chain": "",
      "tables/Product?is.status=!=active&is.currency==EUR|USD": "LI-160 WH-190",
      "tables/Cost?is.sku=fr-11&is.valid_from=2026-01-01..2026-12-31": "FR-110",
      "quotes?is.state=subm": "Q-2",
      "claims/CL-1?is.claimed=<=107.90&sort=-claimed": "6 3",
    })) {
      await user.open(path);
      assert.equal((await user.page.locator(".grid tbody td:first-child").allInnerTexts()).join(" "), keys, path);
      assert.equal(await user.page.locator(".grid [role=alert]").count(), 0, path);
    }
  },

  async upkeep(user) {
    const { page } = user;
    await user.signIn();
    await user.open("tables/Discount");
    await user.press("Add a row");
    await user.field("segment").fill("online");
    await user.field("discount").fill("0.020");
    await user.finish("Add");
    await user.confirm("Delete the row shop", "Delete");
    await user.follow("Upload");
    await user.field("First day").fill("2100-01-01");
    await user.give("File", "later.csv", "segment,discount\nchain,0.5\n");
    await user.press("Update the table");
    await user.sees("Only the edition that is in force");
    await user.row(/chain\s*0.5/).waitFor();
    await user.inspect("edition");
    await user.follow("From the start");
    assert.equal(await user.download("Download CSV"), "Discount.csv");

    await user.open("price-lists/new-products");
    await user.press("Change");
    assert.equal(await user.field("Only items with").inputValue(), "status=new");
    await user.field("Only items with").fill("sku=LI-160");
    await user.finish("Save and calculate");
    await user.sees("Calculated 1 item.");
    await user.confirm("Remove");
    for (const [job, text] of Object.entries({ "by-hand": "Brakes", once: "Velo" })) {
      await user.follow(job);
      await user.press("Calculate");
      await user.row(text).waitFor();
      await user.follow("Price lists");
    }
    await user.follow("Runs");
    await user.inspect("runs-done");

    await user.open("contracts/C-1");
    await user.press("Attach");
    await user.give("File", "Bär & co.txt", "terms");
    await user.finish("Attach");
    assert.equal(await user.download("Bär & co.txt"), "Bär & co.txt");
    await user.press("Edit line 1");
    await user.enter("Unit price", "20");
    await user.enter("Folder", "Parts/Chains");
    await user.press("Done");
    // Less the customer's 12%, and the line's 2%.
    await user.row(/Parts\/Chains.*17.20/).waitFor();
    await user.confirm("Remove line 1", "Remove");
    await user.sees("No lines yet");
    await user.confirm("Delete");
    await user.sees("No contracts yet");

    await user.follow("Tokens");
    await user.press("Change your password");
    await user.field("Old password").fill(user.password);
    await user.field("New password").fill("another long password");
    await user.finish("Change it");
    await page.getByRole("heading", { name: "Sign in" }).waitFor();
  },
};

// A quote, a claim and a dashboard. The figures are worked out from the demo's tables.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { clickShape, refused, settled } from "../support.js";

export const documents = {
  async quote(user) {
    await user.signIn();
    await user.follow("Quotes");
    await user.press("New quote");
    await user.field("Date").fill("2026-02-01");
    await user.finish("Make a draft");
    await user.choose("Customer", "Fjord Sport");
    await user.page.getByRole("definition").getByText("chain").waitFor();
    await user.press("Add a line");
    await user.choose("Product", "BR-110");
    await user.enter("Quantity", "10");
    await user.choose("Branding", "laser");
    await user.choose("Colour", "natural");
    // 59.30 less 12% is 52.18, and the laser adds 1.20.
    await user.sees("533.80");
    await user.choose("Branding", "none");
    await user.field("Colour").waitFor({ state: "detached" });
    await user.sees("521.80");
    await user.choose("Branding", "print");
    await user.sees("Needs an answer.");
    assert.deepEqual(await user.field("Colour").locator("option").allInnerTexts(), [
      "",
      "black",
      "white",
      "full colour",
    ]);
    await user.choose("Colour", "white");
    await user.enter("Extra discount", "3");
    await user.sees("510.10");
    await user.inspect("configurator");
    await user.press("Done");
    await user.sees("607.02");
    await user.inspect("quote-draft");
    await user.confirm("Submit");

    await user.follow("Inbox");
    await user.follow("Q-3");
    await user.inspect("quote-submitted");
    await user.press("Approve");
    await user.field("Comment").fill("Good for the spring.");
    await user.finish("Approve");
    await user.sees("Good for the spring.");
    await user.press("51.01");
    await user.sees(/Read Branding for .*"white"/);
    await user.press("Close");
    await user.follow("Its records");
    await user.sees("1 row");
    await user.page.goBack();
    await user.press("Revise");
    await user.sees("Revises Q-3");
  },

  async claim(user) {
    const { page } = user;
    await user.signIn();
    await user.follow("Claims");
    await user.press("New claim");
    await user.finish("Make a draft");
    await user.enter("Customer", "Velo Wholesale");
    await user.press("Upload lines");
    await user.give("File", "claim.csv", readFileSync("host/cli/demo/claim.csv"));
    await user.finish("Upload");
    await user.row("7005").waitFor();
    const lights = () => page.locator("tbody td:nth-child(2)").allInnerTexts();
    assert.deepEqual(await lights(), ["Validated", "Validated", "Rejected", "Rejected", "To decide", "Rejected"]);
    await user.inspect("claim");

    await user.press("Submit");
    await refused(page, 422, () => user.press("Submit"));
    await settled(page);
    await user.press("Cancel");
    // Ten times 18% of 59.30, which is 10.67.
    await user.press("140.00");
    await user.enter("Edit claimed of line 5", "106.70");
    await user.row(/Validated\s*7004/).waitFor();
    await user.press("Reject line 2");
    await user.row(/Rejected by hand\s*7002/).waitFor();
    await user.confirm("Submit");
    await page.locator(".badge", { hasText: "Approved" }).waitFor();
    await user.sees("322.50");
    assert.equal(await user.download("Download XLSX"), "CL-2.xlsx");
  },

  async dashboard(user) {
    const { page } = user;
    const portlet = (name) => page.locator(`[data-name="${name}"]`);
    await user.signIn();
    await user.follow("Dashboards");
    await page.getByRole("link", { name: /Sales overview/ }).click();
    await user.row("Frames").click();
    await portlet("group").getByText("Cargo frame").waitFor();
    await user.row("Lights").press("Enter");
    await portlet("group").getByText("Hub dynamo").waitFor();
    await page.reload();
    await portlet("group").getByText("Hub dynamo").waitFor();
    await page.locator("tr[aria-current]", { hasText: "Lights" }).waitFor();
    await user.inspect("dashboard");

    const point = (nth, name) => clickShape(page, portlet("by_customer").locator(".point").nth(nth), name);
    await user.choose("Segment", "distributor");
    await portlet("by_customer").locator(".point").nth(2).waitFor({ state: "detached" });
    await settled(page);
    assert.equal(new URL(page.url()).search, "?in.segment=distributor");
    const [tab] = await Promise.all([page.context().waitForEvent("page"), point(0, "Customer: ")]);
    await tab.getByRole("heading", { name: "Invoices" }).waitFor();
    const first = tab.url();
    await point(1, "Customer: ");
    await tab.waitForURL((url) => url.href !== first);
    const customers = [first, tab.url()].map((url) => new URL(url).searchParams.get("in.customer"));
    assert.deepEqual(customers.sort(), ["Iberia Ruedas", "Velo Wholesale"]);
    assert.equal(page.context().pages().length, 2);

    await user.open("dashboards/steering");
    const [popup] = await Promise.all([page.waitForEvent("popup"), user.press("Open Saddles")]);
    await popup.getByText("Leather saddle").waitFor();
    assert.equal(await popup.evaluate(() => window.toolbar.visible), false);
    await Promise.all([popup.waitForEvent("close"), user.press("Shut")]);
    await user.press("Wheels");
    await portlet("below").getByText("Rim tape").waitFor();
    await page.reload();
    await portlet("below").getByText("Rim tape").waitFor();
    await user.press("Shut");
    await page.reload();
    await portlet("beside").getByText("Rim tape").waitFor();
    await portlet("below").getByText("Choose a row").waitFor();
    await user.press("Wheels");
    await page.reload();
    await portlet("below").getByText("Rim tape").waitFor();
  },
};

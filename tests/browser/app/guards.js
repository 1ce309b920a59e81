// Hostile text, forged requests, roles, two editors at once, many rows, and the keyboard.

import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { refused, settled } from "../support.js";

const HOSTILE = `<img src=x onerror="window.hacked=1">`;

export const guards = {
  async text(user) {
    const { page } = user;
    const quoted = `"${HOSTILE.replaceAll('"', '""')}"`;
    const isUntouched = async () => {
      await settled(page);
      assert.deepEqual(
        await page.evaluate(() => [window.hacked, document.querySelectorAll("body img, body script").length]),
        [undefined, 0],
      );
    };
    await user.signIn();
    await user.open("tables?upload=file");
    await user.give("File", "odd.csv", `id,${quoted},2024,__proto__\n${quoted},a,12345678901234567.8901,b\n`);
    await user.enter("Table", "<b>50% / ?#&");
    await user.enter("Key", "id");
    await user.sees("id (key)");
    await isUntouched();
    await user.press("Add the table");
    await page.getByRole("heading", { name: "<b>50% / ?#&" }).waitFor();
    await page.reload();
    await user.row("Delete").waitFor();
    assert.deepEqual(await user.row("Delete").getByRole("cell").allInnerTexts(), [
      HOSTILE,
      "a",
      "12345678901234567.8901",
      "b",
      "Delete",
    ]);
    await isUntouched();

    const html = JSON.stringify(
      `<b>kept</b>${HOSTILE}<script>window.hacked=1</script><a href="javascript:window.hacked=1">link</a>`,
    );
    const text = JSON.stringify(HOSTILE);
    await user.follow("Logics");
    await user.press("Upload a logic");
    await user.give(
      "File",
      "odd.formulas",
      `# ${HOSTILE}
input choice: text options(${text}) = ${text}
prose: rich = {"controller": {"parts": [{"html": ${html}}]}}
bars: rich = {"chart": {"kind": "bar", "rows": [{"x": choice, "y": 1}], "x": "x", "y": ["y"]}}
redAlert(choice) if true`,
    );
    await user.finish("Upload");
    for (const path of ["logics/odd", "logics/odd?tab=editor", "audit-log", "dashboards/odd"]) {
      await user.open(path);
      await isUntouched();
    }
    assert.equal(await page.locator(".prose").innerHTML(), '<b>kept</b><a rel="noopener noreferrer">link</a>');
    assert.equal(await page.locator(".xtick").textContent(), HOSTILE);
  },

  async access(user) {
    const { page, url } = user;
    await user.open("tables/Markup?sort=-markup");
    await user.field("User").fill("demo");
    await refused(page, 401, () => user.enter("Password", "not the password"));
    await user.sees("the password is wrong");
    await user.signIn();
    assert.match(await page.locator("tbody tr").first().innerText(), /Lights/);
    assert.equal(
      await page.evaluate(() => document.cookie + JSON.stringify(localStorage)).then((text) => text.includes("pw_")),
      false,
    );

    // Another port of the same host is the same site, so its requests bring the cookie.
    const cookies = [];
    const other = createServer((request, response) => {
      if (request.method === "POST") cookies.push(request.headers.cookie);
      response.setHeader("content-type", "text/html").end("<p>Another site");
    }).listen(0, "127.0.0.1");
    await once(other, "listening");
    const stranger = await page
      .context()
      .browser()
      .newContext({ storageState: await page.context().storageState() });
    const forger = await stranger.newPage();
    await forger.goto(`http://127.0.0.1:${other.address().port}/`);
    const forge = (target) =>
      fetch(target, { method: "POST", credentials: "include", mode: "no-cors", body: '{"label":"forged"}' }).catch(
        () => {},
      );
    await forger.evaluate(forge, "/v1/tenants/default/tokens");
    assert.match(cookies.at(-1), /pricewright=pw_/);
    await forger.evaluate(forge, `${url}/v1/tenants/default/tokens`);
    const withHeader = (target) =>
      fetch(target, {
        method: "POST",
        credentials: "include",
        headers: { "x-pricewright-app": "1" },
        body: '{"label":"forged"}',
      }).then(
        () => "sent",
        () => "blocked",
      );
    assert.equal(await forger.evaluate(withHeader, `${url}/v1/tenants/default/tokens`), "blocked");
    await stranger.close();
    other.close();
    await user.follow("Tokens");
    assert.deepEqual(
      await page.getByRole("group", { name: "Tokens" }).locator("tbody td:first-child").allInnerTexts(),
      ["from the command line"],
    );

    await user.press("New token");
    await user.field("What it is for").fill("shop");
    await user.press("Make it");
    const headers = { authorization: `Bearer ${await user.field("Token").inputValue()}` };
    assert.equal((await (await fetch(`${url}/v1/tenants/default/me`, { headers })).json()).role, "viewer");
    await user.press("Close");

    const second = await page.context().newPage();
    await second.goto(`${url}/app/default/price-lists/next-prices`);
    await user.open("price-lists/next-prices");
    await second.getByRole("button", { name: "Override List price of BR-120" }).click();
    await second.keyboard.type("99\n");
    await second.getByRole("button", { name: "Overridden 1" }).waitFor();
    await user.press("Approve");
    await refused(page, 412, () => user.press("Approve"));
    await user.sees("changed after you opened it");
    await user.press("Cancel");

    await user.follow("Users");
    await user.press("New user");
    await user.enter("Name", "Field_Sales");
    await user.sees("There is already one named field-sales");
    await user.field("Name").fill("reader");
    await user.field("Password").fill(user.password);
    await user.finish("Save");
    await user.follow("Audit log");
    await user.row(/demo\s*added the user reader as viewer/).waitFor();
    await user.press("Sign out");
    await user.signIn("reader");
    await user.sees("This page needs the role admin");
    await user.open("price-lists/next-prices");
    assert.equal(await page.getByRole("button", { name: /^(Approve|Calculate|Override )/ }).count(), 0);
    await refused(second, 401, async () => {
      await page.context().clearCookies();
      await second.getByRole("link", { name: "Tables" }).click();
    });
    await second.getByRole("heading", { name: "Sign in" }).waitFor();
  },

  async keyboard(user) {
    const { page } = user;
    const focused = () =>
      page.evaluate(() => document.activeElement.ariaLabel ?? document.activeElement.textContent.trim());
    const reach = async (name, key = "Tab") => {
      for (let presses = 0; (await focused()) !== name; presses++) {
        assert.ok(presses < 60, `${key} never reaches ${name}`);
        await page.keyboard.press(key);
      }
    };
    await settled(page);
    await page.keyboard.type("demo");
    await page.keyboard.press("Tab");
    await page.keyboard.type(`${user.password}\n`);
    await user.sees("next-prices");
    await reach("next-prices");
    await page.keyboard.press("Enter");
    await user.row("BR-120").waitFor();
    await reach("39.16");
    await reach("Override List price of BR-110", "ArrowRight");
    await page.keyboard.press("ArrowDown");
    await page.keyboard.type("\n77\n");
    await user.row(/BR-120.*77.00/).waitFor();
    assert.equal(await focused(), "Override List price of BR-120");
    await reach("77.00", "ArrowRight");
    await page.keyboard.press("Enter");
    await user.sees("List price of BR-120");
    await page.keyboard.press("Escape");
    await page.locator("dialog").waitFor({ state: "detached" });
    assert.equal(await focused(), "77.00");
    await reach("Remove the override of List price of BR-120", "ArrowLeft");
    await page.keyboard.press("Enter");
    await user.button("Overridden 1").waitFor({ state: "detached" });
  },

  /** Item n costs n cents, and its price is twice that. The list `slow` would take many minutes. */
  async many(user) {
    const { page } = user;
    const firstRow = (text) => page.locator("tbody tr:first-child", { hasText: text }).waitFor();
    await user.signIn();
    await user.open("price-lists/slow");
    await user.press("Calculate");
    await user.sees(/[\d,]+ of 120,000 items/);
    await page.reload();
    await user.sees(/[\d,]+ of 120,000 items/);
    await user.inspect("progress");
    await user.press("Cancel");
    await user.sees("No results yet");

    await user.open("price-lists/many");
    await user.press("Calculate");
    await user.sees("1–50 of 120,000 rows");
    await user.enter("Page", "2400");
    await firstRow(/^119951/);
    await user.press("Price");
    await firstRow(/^1✎0.02/);
    await user.press("Price");
    await firstRow(/^120000✎2,400.00/);
    await user.enter("Filter Price", "100..199.99");
    await user.sees("1–50 of 5,000 rows");
    await user.press("Next");
    await firstRow(/^9949✎198.98/);
    await user.enter("Filter Price", "cheap");
    await user.sees('needs a number like 12.5, and has "cheap"');
    await user.press("Clear the filters");
    await user.sees("1–50 of 120,000 rows");
  },
};

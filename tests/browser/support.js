// Debian's Chromium, for the scripts that the end-to-end tests start.

import assert from "node:assert/strict";
import axe from "axe-core";
import { chromium } from "playwright-core";

const complaints = [];

/** Fails if a page logs an error, or asks for anything but a file or its own origin. */
export async function withPage(address, use) {
  const browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? "/usr/bin/chromium" });
  try {
    const context = await browser.newContext({ viewport: { width: 1280, height: 900 } });
    // A server's runs have the lowest priority, so they wait for as long as another test is compiling.
    context.setDefaultTimeout(Number(process.env.BROWSER_TIMEOUT ?? 300_000));
    context.on("weberror", (error) => complaints.push(String(error.error())));
    context.on("console", (message) => message.type() === "error" && complaints.push(message.text()));
    context.on("request", (request) => {
      if (new URL(request.url()).origin !== new URL(address).origin) complaints.push(request.url());
    });
    const page = await context.newPage();
    await page.goto(address);
    await use(page).catch(async (error) => {
      console.error(complaints, await page.locator("body").innerText());
      throw error;
    });
    assert.deepEqual(complaints, []);
  } finally {
    await browser.close();
  }
}

/** Plotly listens on a sheet above its shapes, and takes a click for the one whose tip it shows. */
export async function clickShape(page, shape, tip) {
  await shape.scrollIntoViewIfNeeded();
  const { x, y, width, height } = await shape.boundingBox();
  await page.mouse.move(x + width / 2, y + height / 2, { steps: 3 });
  await page.locator(".hovertext", { hasText: tip }).waitFor();
  await page.mouse.click(x + width / 2, y + height / 2);
}

/** The browser itself logs each refused request. Here that one is meant. */
export async function refused(page, status, act) {
  const isIt = (text) => text.includes(`responded with a status of ${status}`);
  await Promise.all([page.waitForEvent("console", (message) => isIt(message.text())), act()]);
  complaints.splice(complaints.findIndex(isIt), 1);
}

/** Until nothing loads, and every chart is drawn. */
export async function settled(page) {
  await page.waitForFunction(
    () => document.querySelector("h1") && !document.querySelector(".loading, [aria-busy], .figure:not(:has(svg))"),
  );
}

/** At both widths: no serious finding of axe, and nothing wider than the window. SCREENSHOTS names a folder for pictures. */
export async function inspect(page, name) {
  await settled(page);
  if (!(await page.evaluate(() => "axe" in window))) await page.evaluate(axe.source);
  for (const [width, height] of [
    [390, 800],
    [1280, 900],
  ]) {
    await page.setViewportSize({ width, height });
    await page.waitForFunction(() =>
      [...document.querySelectorAll(".figure")].every(
        (own) => Math.abs(own.querySelector("svg")?.clientWidth - own.clientWidth) < 2,
      ),
    );
    const fullPage = !(await page.locator("dialog").count());
    if (process.env.SCREENSHOTS)
      await page.screenshot({ path: `${process.env.SCREENSHOTS}/${name}-${width}.png`, fullPage });
    const { violations } = await page.evaluate(() => window.axe.run({ resultTypes: ["violations"], preload: false }));
    for (const { id, impact, nodes } of violations.filter((own) => ["serious", "critical"].includes(own.impact)))
      complaints.push(`${name} at ${width}: ${impact} ${id} in ${nodes[0].html}: ${nodes[0].failureSummary}`);
    if (await page.evaluate(() => document.documentElement.scrollWidth > innerWidth))
      complaints.push(`${name} is wider than ${width}`);
  }
}

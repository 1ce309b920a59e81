// Debian's Chromium, for the scripts that the end-to-end tests start.

import assert from "node:assert/strict";
import { chromium } from "playwright-core";

/** Fails if a page logs an error, or asks for anything but a file or its own origin. */
export async function withPage(address, use) {
  const browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? "/usr/bin/chromium" });
  try {
    const [context, complaints] = [await browser.newContext({ viewport: { width: 1280, height: 900 } }), []];
    context.setDefaultTimeout(60_000);
    context.on("weberror", (error) => complaints.push(String(error.error())));
    context.on("console", (message) => message.type() === "error" && complaints.push(message.text()));
    context.on("request", (request) => {
      if (new URL(request.url()).origin !== new URL(address).origin) complaints.push(request.url());
    });
    const page = await context.newPage();
    await page.goto(address);
    await use(page);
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

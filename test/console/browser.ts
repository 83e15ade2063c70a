import type { Browser, Page } from "playwright-core";
import { afterAll, expect, onTestFinished, type TestContext } from "vitest";
import { findChromium, launchChromium } from "../../scripts/chromium.ts";

let browser: Promise<Browser> | undefined;
afterAll(async () => (await browser)?.close());

/** A tab on `url`. The test fails if the page throws, opens a dialog, breaks its policy or asks another host for anything. */
export async function openTab(context: TestContext, url: string): Promise<Page> {
  if (!findChromium()) context.skip("it needs chromium on the PATH");
  browser ??= launchChromium();
  const page = await (await browser).newPage({ colorScheme: "light", reducedMotion: "reduce" });
  page.setDefaultTimeout(60_000);
  const faults: string[] = [];
  page.on("pageerror", ({ message }) => faults.push(message));
  page.on("dialog", (dialog) => faults.push(dialog.message()));
  page.on("console", (line) => /Content Security Policy|Trusted/.test(line.text()) && faults.push(line.text()));
  page.on("request", (request) => new URL(request.url()).origin !== new URL(url).origin && faults.push(request.url()));
  onTestFinished(async () => {
    await page.close();
    expect(faults).toEqual([]);
  });
  await page.goto(url);
  return page;
}

export const panel = (page: Page, name: string) => page.getByRole("region", { name, exact: true });
export const button = (page: Page, name: string | RegExp) => page.getByRole("button", { name, exact: true });
export const untilState = (page: Page, state: string) => page.locator(".title").getByText(state).waitFor();

/** Presses Tab until the element with this text, label or name has the focus. */
export async function tabTo(page: Page, wanted: RegExp): Promise<void> {
  for (let presses = 0; presses < 60; presses++) {
    await page.keyboard.press("Tab");
    const name = await page.evaluate(() => {
      const element = document.activeElement;
      return element.getAttribute("aria-label") ?? element.getAttribute("name") ?? element.textContent;
    });
    if (wanted.test(name)) return;
  }
  throw new Error(`Tab never reaches ${wanted}.`);
}

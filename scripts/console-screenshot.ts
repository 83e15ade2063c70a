// Takes the README's picture, of a real job on the dev server: node scripts/run-ts.mjs scripts/console-screenshot.ts
// It needs a build, and chromium and pngquant on the PATH. The fonts Inter and JetBrains Mono are used if installed.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { launchChromium } from "./chromium.ts";

const FILE = "docs/console.png";

const server = spawn(process.execPath, ["dist/cli.js", "dev", "scripts/showcase", "--port", "0"]);
const browser = await launchChromium();
try {
  const [url] = /http:\S+/.exec(String(await once(server.stderr, "data"))) as string[];
  const page = await browser.newPage({
    viewport: { width: 1360, height: 960 },
    deviceScaleFactor: 1.5,
    colorScheme: "dark",
  });
  await page.goto(`${url}/#/run/shop-visits`);
  await page.getByLabel("Workers").fill("4");
  await page.getByRole("button", { name: "Start job" }).click();
  await page.getByRole("region", { name: "Result" }).waitFor({ timeout: 120_000 });
  await page.waitForTimeout(2000);
  await page.getByRole("button", { name: /^Stragglers/ }).click();
  await page.getByRole("application").press("End");
  await page.getByRole("button", { name: /^Stragglers/ }).click();
  await page.mouse.move(0, 0);
  await page.evaluate("scrollTo(0, 0)");
  const { y, height } = await page
    .getByRole("region", { name: "Timeline" })
    .evaluate((panel) => panel.getBoundingClientRect().toJSON());
  await page.screenshot({ path: FILE, fullPage: true, clip: { x: 0, y: 0, width: 1360, height: y + height + 13 } });
  execFileSync("pngquant", ["--force", "--strip", "--nofs", "--speed=1", "--output", FILE, FILE]);
} finally {
  await browser.close();
  server.kill();
}

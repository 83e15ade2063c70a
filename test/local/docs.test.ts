import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { SETTINGS } from "../../core/engine/planning/settings.ts";
import { lambent } from "../support/command.ts";
import { jobFile, temporaryFolder } from "../support/temporary.ts";

const pages = [
  "README.md",
  "CONTRIBUTING.md",
  ...readdirSync("docs")
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];

/** An example is a whole job file, or the body of a `run` that ends with `// => result`. The tutorial has a test of its own. */
const examples = pages
  .filter((page) => page !== "docs/tutorial.md")
  .flatMap((page) => {
    const text = readFileSync(page, "utf8");
    return [...text.matchAll(/^```ts\n([\s\S]*?)^```/gm)].map(({ 1: code, index }) => ({
      place: `${page}:${text.slice(0, index).split("\n").length}`,
      code,
      isJob: code.includes("export default defineJob"),
      result: /\/\/ => (.*)\n$/.exec(code)?.[1],
    }));
  });

test.each(examples.filter(({ isJob, result }) => isJob || result))(
  "the example at $place runs",
  async ({ code, isJob, result }) => {
    const cwd = temporaryFolder({ "books/a.txt": "to be or not to be\nthat is the question\n", "job.ts": code });
    const ran = await lambent(["run", isJob ? "job.ts" : jobFile(code), "--workers", "2"], { cwd });
    expect(ran.code, ran.stderr).toBe(0);
    if (result) expect(JSON.parse(ran.stdout)).toEqual(JSON.parse(result));
  },
);

test("links between pages lead somewhere", () => {
  const links = pages.flatMap((page) =>
    [...readFileSync(page, "utf8").matchAll(/\]\((?!https?:|#)([^)#]+)/g)].map(([, path]) => join(dirname(page), path)),
  );
  expect(links.length).toBeGreaterThan(10);
  expect(links.filter((path) => !existsSync(path))).toEqual([]);
});

test("every setting is in the manual", () => {
  const manual = readFileSync("docs/jobs.md", "utf8");
  expect(Object.keys(SETTINGS).filter((name) => !manual.includes(`| \`${name}\``))).toEqual([]);
});

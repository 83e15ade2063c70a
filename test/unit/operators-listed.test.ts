import { readFileSync } from "node:fs";
import { createTestContext } from "lambent/testing";
import { expect, test } from "vitest";

const page = readFileSync("docs/coming-from-spark.md", "utf8");
const sc = createTestContext();
const rows = sc.range(0, 1);

/** The names in Spark's column of a section's tables, each with the rest of its line. */
function entriesOf(title: string) {
  const section = page.split(/^## /m).find((text) => text.startsWith(title));
  const lines = [...section.matchAll(/^\| ([a-z].*?) \| (.*) \|$/gm)];
  return lines.flatMap(([, names, form]) => names.split(", ").map((name) => [name.split(" ")[0], form]));
}

test("every operator on the Spark page exists, under Spark's name", () => {
  const renamed = { "++": "union", combineByKeyWithClassTag: "combineByKey" };
  const entries = entriesOf("Operators");
  expect(entries.length).toBeGreaterThan(120);
  for (const [name, form] of entries) {
    const members = [...form.matchAll(/`(sc|rows|pairs|numbers)\.(\w+)/g)];
    expect(members.map(([, , member]) => member)).toContain(renamed[name] ?? name);
    for (const [, owner, member] of members) expect(member in (owner === "sc" ? sc : rows), member).toBe(true);
  }
});

test("what the page calls left out is absent", () => {
  const names = entriesOf("Left out").map(([name]) => name);
  expect(names).toContain("hadoopFile");
  expect(names.filter((name) => name in sc || name in rows)).toEqual([]);
});

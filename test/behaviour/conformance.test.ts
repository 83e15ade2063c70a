import { readdirSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { SPARK_VERSION } from "../../scripts/python.ts";
import answers from "../conformance/answers.json" with { type: "json" };
import { target } from "../support/target.ts";

const CASES = "test/conformance/cases";

/** Sorts what has no promised order, and drops the last digits of fractions, which depend on the order of merging. */
function normalised(value) {
  if (typeof value === "number") return Number.isInteger(value) ? value : Number(value.toPrecision(13));
  if (Array.isArray(value)) return value.map(normalised);
  if (!value?.unordered) return value;
  const texts = value.unordered.map((item) => JSON.stringify(normalised(item)));
  return { unordered: texts.sort().map((text) => JSON.parse(text)) };
}

test("the answers are from the pinned Spark, and cover every family", () => {
  expect(answers.spark).toBe(SPARK_VERSION);
  const files = ["family", ...Object.keys(answers.families)].map((name) => `${name}.ts`);
  expect(readdirSync(CASES).sort()).toEqual(files.sort());
});

describe.each(Object.entries(answers.families))("%s", (family, expected) => {
  let job: Promise<unknown> | undefined;
  const results = () => {
    job ??= target.folder().then(async ({ path }) => {
      // A case that is meant to fail need not do so four times.
      const request = { params: { folder: path }, conf: { "task.attempts": 1 } };
      return (await target.run(`${CASES}/${family}.ts`, request)).result;
    });
    return job;
  };

  test("has the cases that Spark answered", async () => {
    expect(Object.keys(await results())).toEqual(Object.keys(expected));
  });

  test.each(Object.keys(expected))("%s", async (name) => {
    expect(normalised((await results())[name])).toEqual(normalised(expected[name]));
  });
});

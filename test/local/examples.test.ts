import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { runJob } from "lambent";
import { expect, test } from "vitest";
import { temporaryFolder } from "../support/temporary.ts";

const run = (name, params = {}) => runJob(`examples/${name}.ts`, { params, workers: 2 });
/** For the rows of a shuffle, which come in no promised order. */
const sorted = (rows) => rows.toSorted();
const byKey = (pairs) => {
  expect(new Map(pairs).size).toBe(pairs.length);
  return Object.fromEntries(pairs);
};

test("basics", async () => {
  const { distinct, intersection, subtract, ...rest } = await run("basics");
  expect([distinct, intersection, subtract].map(sorted)).toEqual([
    ["coffee", "monkey", "panda", "tea"],
    ["coffee", "monkey"],
    ["panda", "tea"],
  ]);
  expect(rest).toEqual({
    halves: [30.5, 21.5, 11.5, 10.5, 65.5],
    squares: [1, 4, 9, 16],
    withoutOne: [2, 3, 4],
    letters: { first: "H", count: 10 },
    numbered: [
      ["I like", 0],
      ["you", 1],
      ["very much", 2],
    ],
    union: ["coffee", "coffee", "panda", "monkey", "tea", "coffee", "monkey", "kitty"],
    sum: 10,
    average: 2.5,
    cached: { count: 4, rows: [4, 5, 6, 7] },
  });
});

test("find-lines", async () => {
  const [scala, python] = ["- networks in Scala", "- maps in Python"];
  const folder = temporaryFolder({ "notes.md": `Plans\n${scala}\n${python}\n` });
  const output = join(folder, "counts");
  expect(await run("find-lines", { input: join(folder, "notes.md"), output })).toEqual({
    python: { count: 1, first: python },
    either: { count: 2, lines: [python, scala], preview: [python] },
  });
  const saved = readdirSync(output).flatMap((name) => readFileSync(join(output, name), "utf8").match(/.+/g) ?? []);
  expect(byKey(saved.map((line) => JSON.parse(line)))).toEqual({
    Plans: 1,
    "-": 2,
    in: 2,
    networks: 1,
    maps: 1,
    Scala: 1,
    Python: 1,
  });
});

test("orders", async () => {
  const { orders, partitions, toppedUp, keys, values, sorted: inOrder, averagesAsMap, ...keyed } = await run("orders");
  const totals = { spagetti: 2, pizza: 7, mamaliga: 13, biscuiti: 1 };
  const averages = { spagetti: 2, pizza: 3.5, mamaliga: 6.5, biscuiti: 1 };
  const sumsAndCounts = { biscuiti: [1, 1], mamaliga: [13, 2], pizza: [7, 2], spagetti: [2, 1] };

  expect(orders.join(" ")).toBe("pizza,4 spagetti,2 pizza,3 mamaliga,4 biscuiti,1 mamaliga,9");
  expect(partitions).toBe(1);
  expect(sorted(toppedUp)).toEqual([
    ...[1, 2, 3, 4, 5].map((n) => ["biscuiti", n]),
    ...[2, 3, 4, 5].map((n) => ["spagetti", n]),
  ]);
  expect(byKey(keys.map((key, i) => [key, values[i]]))).toEqual(sumsAndCounts);
  expect(inOrder).toEqual(Object.entries(sumsAndCounts));
  expect(averagesAsMap).toEqual(new Map(Object.entries(averages)));
  expect(byKey(Object.entries(keyed).map(([name, pairs]) => [name, byKey(pairs)]))).toEqual({
    reduced: totals,
    totals,
    sumsAndCounts,
    averages,
    grouped: { spagetti: [2], pizza: [4, 3], mamaliga: [4, 9], biscuiti: [1] },
    popular: { pizza: 7, mamaliga: 13 },
    mamaliga: { mamaliga: 13 },
    undelivered: { pizza: 7, spagetti: 2, biscuiti: 1 },
    join: { mamaliga: [13, 2] },
    leftOuterJoin: { spagetti: [2, undefined], pizza: [7, undefined], mamaliga: [13, 2], biscuiti: [1, undefined] },
    rightOuterJoin: { mamaliga: [13, 2] },
    cogroup: { spagetti: [[2], []], pizza: [[7], []], mamaliga: [[13], [2]], biscuiti: [[1], []] },
  });
});

test("grouping", async () => {
  const { byName, byAmount } = await run("grouping");
  expect(byKey(byName)).toEqual({ apfel: [1, 4], banane: [2] });
  expect(byKey(byAmount)).toEqual({
    "at least two of them": [
      ["banane", 2],
      ["apfel", 4],
    ],
    "less than two healthy portions": [["apfel", 1]],
  });
});

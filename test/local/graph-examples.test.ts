import { readFileSync } from "node:fs";
import { runJob } from "lambent";
import { createTestContext } from "lambent/testing";
import { expect, test } from "vitest";
import * as naive from "../graph/oracles.ts";
import { outsideData } from "../support/outside.ts";
import { temporaryFolder } from "../support/temporary.ts";

const run = (name, params = {}, conf = {}) => runJob(`examples/${name}.ts`, { params, conf, workers: 2 });

test("airports", async () => {
  const [lax, nrt, sin, cdg, yyz] = [
    "Los Angeles International",
    "Narita International",
    "Singapore Changi",
    "Charles de Gaulle",
    "Toronto Pearson International",
  ].map((name) => `${name} Airport`);
  const flights = [
    [lax, cdg, "AA1123"],
    [lax, yyz, "AA6653"],
    [nrt, cdg, "JL5427"],
    [sin, cdg, "SQ4521"],
    [sin, yyz, "SQ9338"],
  ];
  const placed = [
    [2, nrt, "Tokyo", "NRT"],
    [3, sin, "Singapore", "SIN"],
    [4, cdg, "Paris", "CDG"],
    [5, yyz, "Toronto", "YYZ"],
  ];
  const places = placed.map(([id, name, city, code]) => [id, [name, { city, code }]]);
  expect(await run("airports")).toEqual({
    flights: flights.map(
      ([from, to, number]) => `Departs from: ${from} - Arrives at: ${to} - Flight Number: ${number}`,
    ),
    withCity: [[1, lax], ...placed.map(([id, name, city]) => [id, `${name}:${city}`])],
    withPlace: [[1, [lax, undefined]], ...places],
    withDefault: [[1, [lax, { city: "NA", code: "NA" }]], ...places],
    asRecords: [[1, lax, "", ""], ...placed].map(([id, name, city, code]) => [id, { name, city, code }]),
  });
});

test("the reply graph of the ETL's tables is what the naive algorithms find", async () => {
  const root = temporaryFolder();
  const tables = `${root}/tables`;
  await run("mailing-list-corpus", { output: `${root}/list`, messages: 120, senders: 40 });
  await run("mailing-list-etl", { input: `${root}/list`, output: tables });
  const rowsOf = (table) => createTestContext().parquetFile(`${tables}/${table}.parquet`).collect();
  const addresses = new Map((await rowsOf("reply_node")).map(({ id, sender }) => [id, sender]));
  const edges = (await rowsOf("reply_edge")).map(({ replier, sender }) => ({
    srcId: addresses.get(replier),
    dstId: addresses.get(sender),
  }));
  const plain = { ids: [...addresses.values()].sort(), edges };
  const best = (scoreOf) =>
    plain.ids
      .map((id) => [id, scoreOf(id)])
      .sort((a, b) => b[1] - a[1])
      .slice(0, 3);
  const ranks = naive.staticRanks(plain, 100, 0.15);
  const labels = [...naive.strongComponents(plain).values()];

  const found = await run("reply-graph", { tables, top: 3 });
  expect(found).toEqual({
    answeredByMost: best((id) => edges.filter(({ dstId }) => dstId === id).length),
    answeringMost: best((id) => edges.filter(({ srcId }) => srcId === id).length),
    highestRanked: best((id) => ranks.get(id)).map(([id, rank]) => [id, expect.closeTo(rank, 2)]),
    largestCircle: Math.max(...labels.map((label) => labels.filter((other) => other === label).length)),
  });
  expect(found.largestCircle).toBeGreaterThan(1);
});

test("TextRank finds the ranks and phrases that GraphX printed, on both paths", async (context) => {
  const data = outsideData(context, "exsto");
  const expected = JSON.parse(readFileSync(`${data}/expected-textrank.json`, "utf8"));
  const message = (id, prev_thread) =>
    JSON.stringify({ id, date: "2014-01-01", subject: "", sender: `${id}@example.org`, prev_thread });
  const root = temporaryFolder({
    "parsed/a.jsonl": readFileSync(`${data}/parsed-one-message.jsonl`),
    "data/a.jsonl": `${message("a", "")}\n${message("b", "a")}`,
  });
  await run("mailing-list-etl", { input: root, output: `${root}/tables` });
  // That version of GraphX did not rescale its ranks.
  const scale = 20 / expected.ranks.reduce((sum, { rank }) => sum + rank, 0);
  for (const mode of ["single", "partitioned"]) {
    expect(await run("text-rank", { tables: `${root}/tables`, message: "msg-1" }, { "graph.mode": mode })).toEqual({
      ranks: new Map(expected.ranks.map(({ id, rank }) => [id, expect.closeTo(rank * scale, 10)])),
      phrases: expected.phrases.map(({ phrase, normRank }) => ({ phrase, share: expect.closeTo(normRank, 7) })),
    });
  }
});

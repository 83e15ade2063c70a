import { afterAll, beforeAll, beforeEach, expect, test } from "vitest";
import { verifyRestored } from "../../core/elasticsearch/restore/verify.ts";
import { parseTarget } from "../../core/elasticsearch/runtime/targets.ts";
import { type BuildingNode, reach } from "../../core/elasticsearch/snapshot/builder/building-node.ts";
import { settleMappings } from "../../core/elasticsearch/snapshot/builder/dynamic-fields.ts";
import { buildSkeleton } from "../../core/elasticsearch/snapshot/builder/skeleton.ts";
import { tryOut } from "../../core/elasticsearch/snapshot/builder/trial.ts";
import { documentMaker } from "../../core/elasticsearch/snapshot/documents.ts";
import { toDefinition } from "../../core/elasticsearch/snapshot/mapping/definition.ts";
import { FieldCensus } from "../../core/elasticsearch/snapshot/mapping/field-census.ts";
import { parseJson } from "../../core/files/formats/json/parse.ts";
import { Verbatim } from "../../core/files/formats/json/verbatim.ts";
import { cannotRun, startTestNode, TARGETS, type TestNode } from "../support/search-node.ts";

const reason = cannotRun(TARGETS[0]);
let server: TestNode;
let node: BuildingNode;
let logs: string[];
beforeAll(async () => {
  if (!reason) server = await startTestNode(TARGETS[0]);
}, 300_000);
beforeEach(async ({ skip, task }) => {
  skip(Boolean(reason), reason);
  logs = [];
  node = await reach({ url: server.url, target: parseTarget(), hasNativeCodecs: false, builders: 1 }, task.id);
});
afterAll(() => server?.stop());

const define = (body) => toDefinition(body, "The mapping", "shop");
const row = (json: string) => new Verbatim(json, parseJson(json));

/** Each row as if another task had read it, with the ids "d0", "d1" and so on. */
function settle(body, rows) {
  const witnesses = rows.flatMap((each, n) => {
    const census = new FieldCensus(define(body).mappings);
    census.add({ ...documentMaker({ index: "shop" }, n)(each), id: `d${n}` });
    return census.witnesses;
  });
  return settleMappings(node, define(body), witnesses, (line) => logs.push(line));
}

test.each([
  [
    { properties: { a: { type: "text", analyzer: "english" } } },
    /english.*--distribution full.*--es-home.*opensearch@2.19.6/,
  ],
  [{ properties: { a: { type: "join", relations: { q: "a" } } } }, /\[join\].*--es-home/],
  [{ runtime: { a: { type: "long", script: "emit(1)" } } }, /painless.*--es-home/],
  [{ settings: { codec: "best_compression" } }, /zstd.*--distribution full.*--es-home.*legacy_best_compression/],
  [{ settings: { "lifecycle.name": "weekly" } }, /index.lifecycle.name.*--setting/],
  [{ properties: { a: { type: "long", colour: 1 } } }, /colour.*Mend the mapping/],
])("%j is refused with its remedy", async (body, message) => {
  await expect(tryOut({}, node, "shop", define(body))).rejects.toThrow(message);
});

test("settings that would hinder a build are accepted", async () => {
  const settings = {
    codec: "legacy_best_compression",
    "blocks.read_only": true,
    "routing.allocation.require.zone": "a",
  };
  const { routing, capacity } = await tryOut(
    {},
    node,
    "é%shop",
    define({ settings: { ...settings, number_of_shards: 3 } }),
  );
  expect(routing).toEqual({ shards: 3, slots: 3 });
  expect(capacity.diskBytes).toBeGreaterThan(0);
});

test("dynamic fields get the mapping that a node gives when it meets the documents itself", async () => {
  const mappings = {
    dynamic_templates: [{ codes: { match: "*_code", mapping: { type: "keyword" } } }],
    properties: {
      parts: { type: "nested" },
      closed: { dynamic: false, properties: { open: { dynamic: true, properties: {} } } },
      loose: { dynamic: "runtime", properties: {} },
      place: { type: "geo_point" },
    },
  };
  const texts = [
    '{"a":{"b":[[null,1]],"c":true},"a.d":"x","at":"2030-01-31T10:00:00Z","whole":2.0,"zip_code":1,"none":null}',
    '{"parts":[{"n":9007199254740993},{"on":"2030/01/31"}],"closed":{"no":1,"open":{"yes":1.5}},"zip_code":"N1"}',
    `{"loose":{"n":1},"place":{"lat":1,"lon":2},"empty":{},"__proto__":"x","vector":[${Array(128).fill(0.5)}]}`,
  ];
  await node.api.createIndex("oracle", { mappings });
  for (const text of texts) await node.api.call("POST", "oracle/_doc", Buffer.from(text));
  expect(await settle({ mappings }, texts.map(row))).toEqual(await node.api.mappingsOf("oracle"));
  expect(logs).toEqual([]);
});

test("a field with several kinds of value takes the type that holds them all, and says so", async () => {
  const { properties } = await settle({}, [
    { n: 1, s: "2030-01-31", d: new Date(0), m: new Set([1]) },
    { n: 1.5, s: "soon" },
  ]);
  expect(properties).toMatchObject({
    n: { type: "float" },
    s: { type: "text" },
    d: { type: "date" },
    m: { type: "long" },
  });
  expect(logs).toEqual([
    'The field "n" is long in the document "d0" (1), but float in the document "d1" (1.5). It is mapped as float.',
    expect.stringMatching(/"s" is date .* mapped as text/),
  ]);
});

test("conflicts are reported together, each with its documents", async () => {
  const rows = [
    { a: { b: 1 }, c: { d: 1 }, known: 1 },
    { a: { b: "one" }, c: true, known: "2" },
  ];
  const { message } = await settle({ properties: { known: { type: "long" } } }, rows).catch((error) => error);
  expect(message.split("\n").slice(1, -1)).toEqual([
    `  "a.b" is long in the document "d0" (1), but text in the document "d1" ('one')`,
    '  "c" is object in the document "d0", but boolean in the document "d1" (true)',
  ]);
  const few = { settings: { "mapping.total_fields.limit": 2 } };
  await expect(settle(few, [{ a: 1 }, { b: 1 }, { c: 1 }])).rejects.toThrow("more fields than the index takes");
});

test("so are those that only the builders find", async () => {
  const built = ["long", "text"].map((type, shard) => ({ shard, mappings: { properties: { copied: { type } } } }));
  await expect(buildSkeleton({}, node, { index: "shop", definition: define({}), built })).rejects.toThrow(
    /conflicting types:\n {2}in shard 1: .*\[copied\].*\[long\].*\[text\]/,
  );
});

test("a restored index that has the right count and lacks a sampled id fails its check", async () => {
  await node.api.call("PUT", "restored/_doc/a?refresh=true&routing=r", {});
  const check = (...samples) => verifyRestored(server.client, "restored", { documents: 1, samples });
  expect(await check(["a", "r"])).toBe(1);
  await expect(check(["b"])).rejects.toThrow('does not find 1 of 2 sampled ids, such as "b"');
});

import { createTestContext } from "lambent/testing";
import { describe, expect, test } from "vitest";
import { Files } from "../../core/base/ports/paths.ts";
import { checkCapacity, paceKeeper } from "../../core/elasticsearch/snapshot/builder/capacity.ts";
import { documentMaker } from "../../core/elasticsearch/snapshot/documents.ts";
import { manifestIn, toMetadata } from "../../core/elasticsearch/snapshot/manifest.ts";
import { toDefinition } from "../../core/elasticsearch/snapshot/mapping/definition.ts";
import { readMappingFile } from "../../core/elasticsearch/snapshot/mapping/mapping-file.ts";
import { toBuild } from "../../core/elasticsearch/snapshot/options.ts";
import { murmur3, routingOf, shardOf } from "../../core/elasticsearch/snapshot/routing.ts";
import { DiskStore } from "../../local/disk-store.ts";
import { temporaryFolder } from "../support/temporary.ts";

test.each([
  ["hello", "d7c31989", 4, 1],
  ["1", "f879cc33", 4, 3],
  ["日本", "a4a1f0f3", 4, 2],
  ["😀", "56065e39", 2, 3],
])("%s is routed as real nodes route it", (id, hash, before, since) => {
  expect((murmur3(id) >>> 0).toString(16)).toBe(hash);
  const versions = [8_537_000, 136_408_427, 9_064_000];
  expect(versions.map((version) => shardOf(id, routingOf(5, version, 640)))).toEqual([before, before, since]);
});

describe("a mapping file", () => {
  const mappings = { properties: { settings: { type: "keyword" }, parts: { type: "nested" } } };
  const body = {
    settings: { index: { refresh_interval: "5s" }, number_of_replicas: 0 },
    mappings,
    aliases: { "{index}-all": {} },
  };
  const read = (content, type?) => toDefinition(content, "m.json", "shop", type);

  test.each(
    Object.entries({
      "a create-index body": body,
      "a composable template": { index_patterns: ["shop*"], priority: 1, composed_of: [], template: body },
      "a listed template": {
        index_templates: [{ name: "t", index_template: { index_patterns: ["x"], template: body } }],
      },
      "a simulated template": { template: body, overlapping: [] },
      "an old template": { template: "shop*", order: 0, ...body, mappings: { item: mappings } },
      "an existing index": {
        old: { ...body, settings: { ...body.settings, "index.uuid": "u", version: { created: "1" } } },
      },
    }),
  )("may be %s", (_, content) => {
    expect(read(content)).toEqual({
      settings: { "index.refresh_interval": "5s", "index.number_of_replicas": 0 },
      mappings,
      aliases: { "shop-all": {} },
    });
  });

  test("may be a mapping alone, with or without types", () => {
    for (const content of [mappings, { _doc: mappings }, { properties: mappings.properties, dynamic: undefined }]) {
      expect(read(content).mappings).toEqual(mappings);
    }
    const old = {
      _default_: { _all: { enabled: false }, properties: { at: { type: "date", format: "dateOptionalTime||yyyy" } } },
      user: { properties: { name: { type: "string" } } },
      item: {
        dynamic_templates: [{ all: { match_mapping_type: "string", mapping: { index: "not_analyzed" } } }],
        properties: {
          name: { type: "string", store: "yes", fields: { raw: { type: "string", index: "not_analyzed" } } },
          blob: { type: "string", index: "no", include_in_all: false },
        },
      },
    };
    expect(read({ mappings: old }, "item").mappings).toEqual({
      dynamic_templates: [{ all: { match_mapping_type: "string", mapping: { type: "keyword", index: true } } }],
      properties: {
        at: { type: "date", format: "date_optional_time||yyyy" },
        name: { type: "text", store: true, fields: { raw: { type: "keyword", index: true } } },
        blob: { type: "keyword", index: false },
      },
    });
    expect(() => read(old)).toThrow(
      "m.json has several types. Choose one with --type, or the option type: user, item.",
    );
    expect(() => read(old, "itme")).toThrow('has no type "itme"');
  });

  test.each([
    [[], "must have an object as its content"],
    [{ name: { type: "text" } }, 'Fields go inside "properties"'],
    [{ settings: {}, mapping: mappings }, 'has "mapping" where it does not belong'],
    [{ template: body, settings: {} }, 'inside "template"'],
    [{ template: body, composed_of: ["base"] }, "composed of other templates (base)"],
    [{ template: body, data_stream: {} }, "is for a data stream"],
    [{ a: body, b: body }, "holds several indices or templates (a, b)"],
  ])("is refused if it is %j", (content, message) => expect(() => read(content)).toThrow(message));

  test("reads the same however it was saved, and says where it is not JSON", async () => {
    const text = '{\r\n  "_meta": { "é": 9007199254740993 }\r\n}';
    const files = new Files(
      { mount: () => new DiskStore("") },
      temporaryFolder({
        bom: `\ufeff${text}`,
        wide: Buffer.from(`\ufeff${text}`, "utf16le"),
        unmarked: Buffer.from(text, "utf16le"),
        latin: Buffer.from(text, "latin1"),
        comma: '{\n"a": 1,\n}',
      }),
    );
    for (const name of ["bom", "wide", "unmarked"]) {
      expect(await readMappingFile(files, name)).toEqual({ _meta: { é: 9007199254740993n } });
    }
    await expect(readMappingFile(files, "latin")).rejects.toThrow("latin is not valid UTF-8");
    await expect(readMappingFile(files, "comma")).rejects.toThrow("comma:3: not valid JSON");
    await expect(readMappingFile(files, "none")).rejects.toThrow("There is no mapping file at none");
  });

  test.each([
    [{ settings: { "index.mode": "time_series" } }, "sets index.mode to time_series"],
    [{ settings: { routing_path: ["host"] } }, "sets index.routing_path"],
    [{ settings: { index: { routing_partition_size: 2 } } }, "sets index.routing_partition_size"],
    [{ settings: { default_pipeline: "geo" } }, "runs no ingest pipeline"],
    [{ settings: { number_of_shards: "many" } }, "number_of_shards to be from 1 to 1024"],
    [{ _routing: { required: true } }, "--routing-field"],
  ])("with %j is refused before a node starts or a row is read", async (mapping, message) => {
    const rows = createTestContext().textFile("/no/such/input");
    await expect(rows.saveAsEsSnapshot(temporaryFolder(), { index: "a", mapping })).rejects.toThrow(message);
  });
});

test("names are checked, and take the time", () => {
  const build = (options) => toBuild("save", "repo", { index: "a", ...options }, new Date("2030-01-31T23:59:58Z"));
  expect(build({ index: "é-{now}" })).toMatchObject({ index: "é-20300131-235958", snapshot: "é-20300131-235958" });
  for (const index of ["Shop", "a b", "_a", "a/b", "..", "a*", "<a>", "", "é".repeat(128), undefined]) {
    expect(() => build({ index })).toThrow("needs index to be a name");
  }
  expect(() => build({ snapshot: "A" })).toThrow("needs snapshot to be a name");
  expect(() => build({ shards: 0 })).toThrow("shards to be from 1 to 1024");
  expect(() => build({ target: "solr@9" })).toThrow("The target must be");
});

test("ids come from a field, a pair's key or the row's place", () => {
  const make = (row, options = {}, partition = 0) => documentMaker({ index: "a", ...options }, partition)(row);
  expect(make({ k: { n: 2n ** 63n - 1n } }, { idField: "k.n" })).toMatchObject({
    id: "9223372036854775807",
    source: '{"k":{"n":9223372036854775807}}',
  });
  expect(make([7, { r: 0 }], { routingField: "r" })).toMatchObject({ id: "7", routing: "0", source: '{"r":0}' });
  expect(make({ _id: "x", _routing: "y", a: 1 }, { idField: "_id", routingField: "_routing" }).source).toBe('{"a":1}');
  expect(make({ r: null }, { routingField: "r" }).routing).toBeUndefined();

  const next = documentMaker({ index: "a" }, 0);
  const ids = [next({}), next({}), make({}, {}, 1), make({}, { index: "b" })].map(({ id }) => id);
  expect(new Set(ids).size).toBe(4);
  expect(make({}).id).toBe(ids[0]);

  expect(make({ id: "é".repeat(256) }, { idField: "id" }).reason).toBeUndefined();
  for (const id of [null, "", true, {}, Number.NaN, "\ud83d", "é".repeat(257)]) {
    expect(make({ id }, { idField: "id" }).reason, String(id)).toMatch(/its id/);
  }
  expect(make("text").reason).toBe("'text' is not an object");
  expect(make({ r: [1] }, { routingField: "r" }).reason).toContain("routing is text or a number");
});

test("a manifest fits a snapshot's metadata", () => {
  const samples = Array.from({ length: 100 }, (_, n) => [`${n}`.padEnd(n === 0 ? 512 : 20, "é")]);
  const small = { target: "t", documents: 5, aliases: { a: { filter: { term: { n: 2n ** 60n } } } } };
  const metadata = toMetadata({ ...small, samples });
  expect(Buffer.byteLength(`lambent${metadata.lambent}`)).toBeLessThanOrEqual(1024);
  expect(manifestIn(metadata)).toMatchObject({ ...small, samples: expect.arrayContaining([samples[1]]) });
  expect(manifestIn(toMetadata({ ...small, aliases: { ["a".repeat(2000)]: {} }, samples })).aliases).toBeUndefined();
});

test("a shard too large for a builder is refused, with a number of shards that fits", () => {
  const GB = 2 ** 30;
  const lambda = { diskBytes: 10 * GB, timeMs: 900_000, cores: 2, builders: 1 };
  checkCapacity([2 * GB, 2 * GB], lambda);
  expect(() => checkCapacity([2 * GB, 3 * GB], lambda)).toThrow(
    /Shard 1 has 3 GB.*12 GB of disk where 10 GB.*at least 3 shards/,
  );
  expect(() => checkCapacity([2 * GB, 2 * GB], { ...lambda, builders: 2 })).toThrow("use fewer workers");
  expect(() => checkCapacity([4 * GB, 1, 1], lambda)).toThrow("spread more evenly");
  expect(() => checkCapacity([GB], { ...lambda, timeMs: 20_000 })).toThrow("cannot index that in its 20 s");

  const secondsRun = (total) => {
    let second = 0;
    const keepPace = paceKeeper(total, 2, () => (100 - second) * 1000);
    try {
      // It starts slowly, as a JVM does.
      for (let done = 0; done < total; done += second++ < 10 ? 1 : 10) keepPace(done);
      return second;
    } catch (error) {
      return `${second}: ${error.message}`;
    }
  };
  expect(secondsRun(850)).toBe(94);
  expect(secondsRun(2000)).toMatch(/^21: .* would take 209 s, and a builder has 100 s. Use at least 6 shards/);
});

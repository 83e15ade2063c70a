import { readFileSync } from "node:fs";
import fc from "fast-check";
import { createTestContext } from "lambent/testing";
import { expect, test } from "vitest";
import { connectionOf } from "../../core/elasticsearch/connector/connection.ts";
import { itemMaker } from "../../core/elasticsearch/connector/items.ts";
import { HADOOP_NAMES } from "../../core/elasticsearch/connector/options.ts";
import { memberOf, partsOf, withoutMembers } from "../../core/files/formats/json/members.ts";
import { seeded } from "../support/arbitraries.ts";

const sc = createTestContext();
const rows = sc.parallelize([{}]);

test.each([
  [() => sc.esRDD("graph/v"), "indices no longer have types"],
  [() => sc.esRDD("https://me:secret@host/index"), "URL goes in nodes"],
  [() => sc.esRDD({ apiKey: "secret" }), "the name of an index first"],
  [() => sc.esRDD("a", { apiKey: "secret", "es.scroll.size": 1 }), "Here it is called pageSize"],
  [() => sc.esRDD("a", { "es.nodes.wan.only": true }), "Leave it out"],
  [() => sc.esRDD("a", { nodes: "https://me:secret/x@host" }), "number 1 is not"],
  [() => sc.esRDD("a", { apiKey: "secret", username: "me", password: "secret" }), "not both"],
  [() => sc.esRDD("a", { password: "secret" }), "username and password together"],
  [() => sc.esRDD("a", { apiKey: "secret\nsecret" }), "one line of ASCII"],
  [() => sc.esRDD("a", { ca: "ca.pem" }), "not the name of its file"],
  [() => sc.esRDD("a", { timeout: "soon" }), 'a time like "90s"'],
  [() => sc.esRDD("a", { partitions: 1025 }), "from 1 to 1024"],
  [() => sc.esRDD("a", { query: { query: {}, size: 5 } }), "no size, sort or aggregations"],
  [() => sc.esRDD("a", { query: '{"term":' }), "is not JSON"],
  [() => sc.esGraph("a", "b", { ids: "long" }), '"integer" or "string"'],
  [() => rows.saveToEs("a-*"), "one index"],
  [() => rows.saveToEs("a", { operation: "merge" }), "an operation among"],
  [() => rows.saveToEs("a", { operation: "upsert", pipeline: "p" }), "would ignore its option pipeline"],
  [() => rows.saveToEs("a", { operation: "delete", settings: {} }), "would ignore its option settings"],
  [() => rows.saveToEs("a", { autoCreate: false, settings: {} }), "as autoCreate is false"],
  [() => sc.esRDD("a", { aws: { region: "eu-west-1" }, apiKey: "secret" }), "not both"],
  [() => sc.esRDD("a", { aws: { region: "eu-west-1", accessKeyId: "secret" } }), "only region, service and"],
  [() => sc.restoreEsSnapshot("repo", {}), "what saveAsEsSnapshot has answered"],
  [() => sc.restoreEsSnapshot({ repository: "r", uuid: "u" }, { keep: 0 }), "keep to be a whole number"],
  [() => sc.restoreEsSnapshot({ repository: "r", uuid: "u" }, { repository: "a", repo: "b" }), "takes no path"],
  [() => itemMaker({ operation: "index" }, "")([1, 0.5]), "mapValues((rank) => ({ rank }))"],
  [() => itemMaker({ operation: "update" }, "")({ a: 1 }), "without an id"],
  [() => itemMaker({ operation: "index", id: "key" }, "")({ key: 2 ** 53 }), "an exact integer"],
])("a wrong call says what is wrong, and quotes no secret: %#", async (call, message) => {
  const error = await Promise.resolve()
    .then(call)
    .catch((thrown) => thrown);
  expect(error.message).toContain(message);
  expect(error.message).not.toContain("secret");
});

test("nodes are hosts or URLs", () => {
  const nodes = "a, b:80,[::1],https://me:p%40ss@c/proxy/";
  expect(connectionOf("esRDD", { nodes, port: 9201, pathPrefix: "/es" })).toMatchObject({
    urls: ["http://a:9201/es", "http://b/es", "http://[::1]:9201/es", "https://c/proxy/es"],
    auth: { username: "me", password: "p@ss" },
  });
});

test.each([
  ["search-a-b.eu-west-1.es.amazonaws.com", "eu-west-1", "es"],
  ["abc.us-gov-east-1.aoss.amazonaws.com", "us-gov-east-1", "aoss"],
  ["search-a-b.aos.ap-south-2.on.aws", "ap-south-2", "es"],
])("%s says how to reach it and what to sign for", (nodes, region, service) => {
  expect(connectionOf("esRDD", { nodes, aws: true })).toMatchObject({
    urls: [`https://${nodes}`],
    aws: { region, service },
  });
});

test("the parts of any JSON are found as they were written", () => {
  const check = (object, indent) => {
    const text = JSON.stringify(object, null, indent);
    const whole = JSON.parse(text);
    const [first, ...rest] = Object.keys(whole);
    for (const name of Object.keys(whole)) expect(JSON.parse(memberOf(text, name))).toEqual(whole[name]);
    expect(Object.keys(JSON.parse(withoutMembers(text, [first])))).toEqual(rest);
    expect(partsOf(JSON.stringify(Object.values(whole), null, indent)).map((part) => JSON.parse(part))).toEqual(
      Object.values(whole),
    );
  };
  const text = fc.string({ unit: fc.constantFrom(...'a"\\{}[],: \n') });
  fc.assert(fc.property(fc.dictionary(text, fc.oneof(text, fc.jsonValue())), fc.nat(2), check), seeded(300));
});

test("every es-hadoop name that is recognised is in the manual, beside its equivalent", () => {
  const lines = readFileSync("docs/elasticsearch.md", "utf8").split("\n");
  for (const names of Object.entries(HADOOP_NAMES)) {
    expect(
      lines.some((line) => names.every((name) => line.includes(`\`${name}\``))),
      names[0],
    ).toBe(true);
  }
});

test("the client is no part of the engine", () => {
  const mark = "x-elastic-client-meta";
  expect(
    ["engine.cjs", "lambda/search-client.cjs"].map((file) => readFileSync(`dist/${file}`, "utf8").includes(mark)),
  ).toEqual([false, true]);
});

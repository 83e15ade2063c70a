import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { documentMaker } from "../../core/elasticsearch/snapshot/documents.ts";
import { rowsOfInput } from "../../core/elasticsearch/snapshot/input/rows.ts";
import { muteLogs, newPath, sc } from "../support/files.ts";
import { temporaryFolder } from "../support/temporary.ts";

muteLogs();

/** Each document as "id routing source", with * for an id that was generated. No node is needed for that. */
async function documentsIn(input, { format, textField, separator, ...options } = {}) {
  const build = { index: "a", ...options };
  const make = documentMaker(build, 0);
  const rows = await rowsOfInput(sc(), { input, format, textField, separator }, build);
  const line = ({ id, idFrom, routing = "-", source = "deleted", reason }) =>
    reason
      ? `rejected: ${reason.replace(/^in .*?, /, "")}`
      : `${idFrom === "generated" ? "*" : id} ${routing} ${source}`;
  return rows.map((row) => line(make(row))).collect();
}
const documentsOf = (files, options?) => documentsIn(temporaryFolder(files), options);

const BULK = `{"index":{"_index":"old","_type":"_doc","_id":1,"routing":"r"}}
{"price":10.0}
{"create":{}}
{"index":{}}

{"delete":{"_id":"2"}}
`;
const HIT = '{"_index":"old","_id":"a","_score":1,"_routing":"r","_source":{"price":10.0,"s":"}\\""}}';

test.each([
  ["a.csv", "sku,zip,price\r\na,007,2.0\r\n", { idField: "sku" }, ['a - {"sku":"a","zip":"007","price":2.0}']],
  [
    "a.csv",
    "v,w,x\n1.10,1.10,1.10\n",
    { idField: "v", mapping: { properties: { w: { type: "keyword" } } } },
    ['1.10 - {"v":"1.10","w":"1.10","x":1.1}'],
  ],
  [
    "a.csv",
    "_id,n\n7,1\n8,2,3\n",
    { rejects: "r" },
    ['7 - {"n":1}', expect.stringContaining("rejected: it has 3 fields")],
  ],
  ["export.txt", 'name\tnote\nann\t"a\tb"\n', {}, ['* - {"name":"ann","note":"a\\tb"}']],
  ["a.csv", "a,b\n", { format: "text" }, ['* - {"message":"a,b"}']],
  ["a.csv", "a,b\n", { textField: "line" }, ['* - {"line":"a,b"}']],
  [
    "app.out",
    "2030-01-01 10:00:00,123 up\n2030-01-01 10:00:01,123 on\n",
    {},
    [expect.stringContaining("up"), expect.stringContaining("on")],
  ],
  ["spaced", "_id, n\n1, 2\n", {}, ['1 - {"n":2}']],
  ["poem", "Well, then\nSo, now\n", {}, ['* - {"message":"Well, then"}', '* - {"message":"So, now"}']],
  ["requests", BULK, {}, ['1 r {"price":10.0}', '* - {"index":{}}', "2 - deleted"]],
  [
    "a.ndjson.gz",
    gzipSync(BULK.replaceAll("\n", "\r\n")),
    {},
    ['1 r {"price":10.0}', '* - {"index":{}}', "2 - deleted"],
  ],
  [
    "a.json",
    '{"index":{"_id":1}}\n{"index":{"_id":2}}\n{"n":2}\n{"n":3}\n{"update":{"_id":2}}\n{"doc":{}}\n{"index":{}}\n',
    {},
    [
      "rejected: an action has no document after it",
      '2 - {"n":2}',
      "rejected: a document has no action before it",
      "rejected: an update has no index to be applied to",
      "rejected: an action has no document after it",
    ],
  ],
  ["a.json", '{"index":{"name":"S&P"}}\n', {}, ['* - {"index":{"name":"S&P"}}']],
  ["dump.json", `${HIT}\n`, {}, ['a r {"price":10.0,"s":"}\\""}']],
  ["dump.json", `[\n${HIT}\n]`, { idField: "price" }, ['10 r {"price":10.0,"s":"}\\""}']],
  ["mongo.json", '{"_id":{"$oid":"65f0"},"price":10.0}\n', {}, ['65f0 - {"price":10.0}']],
  ["mongo.json", '{"_id":{"$oid":"65f0"},"price":10.0}\n', { idField: "_id.$oid" }, ['65f0 - {"price":10.0}']],
  ["couch.json", '{"n":1.0, "_id":"a", "_rev":"1-x"}\n', { idField: "_id" }, ['a - {"n":1.0,"_rev":"1-x"}']],
])("%s, number %$", async (name, content, options, documents) => {
  expect(await documentsOf({ [name]: content }, options)).toEqual(documents);
});

test("Parquet is known whatever its name, and its maps and bytes become what an index takes", async () => {
  const path = newPath();
  const row = { id: 2n ** 60n, at: new Date(0), tags: new Map([["a", 1]]), blob: Uint8Array.of(1, 2), w: [2] };
  await sc()
    .parallelize([row], 1)
    .saveAsParquetFile(path, { types: { w: ["double"] } });
  const [[, bytes]] = await sc().binaryFiles(join(path, "part-*")).collect();
  expect(await documentsOf({ "20300101_abc": bytes }, { idField: "id" })).toEqual([
    `${row.id} - {"id":${row.id},"at":"1970-01-01T00:00:00.000Z","tags":{"a":1},"blob":"AQI=","w":[2.0]}`,
  ]);
});

test.each([
  [{ a: "1,ann,7\n2,bob,8\n" }, {}, /no clear header.*--format text/],
  [{ a: "Orders of May\nid,n\n1,2\n" }, {}, /no clear header/],
  [{ a: '<?xml version="1.0"?>\n<a/>' }, {}, /not read.*--format text/],
  [{ "a.json": '{"n":1}', "b.json": BULK }, {}, /several formats: .*b.json is bulk/],
  [{ "a.json": '{"n":1}' }, { textField: "line" }, /would ignore textField/],
])("what is in doubt is refused: %j", async (files, options, message) => {
  await expect(documentsOf(files, options)).rejects.toThrow(message);
});

test("the rows of a job may be JSON strings, and what esRDD added is no part of them", () => {
  const make = documentMaker({ index: "a" }, 0);
  expect(make(["k", '{"n": 1.0}'])).toMatchObject({ id: "k", source: '{"n": 1.0}' });
  expect(make(["k", { n: 1, _metadata: { _index: "i", _id: "k" } }])).toMatchObject({ id: "k", source: '{"n":1}' });
});

import { join } from "node:path";
import { RawJson } from "lambent";
import { dynamodb } from "lambent/dynamodb";
import { checkSink, checkSource, createTestContext } from "lambent/testing";
import { expect, inject, test } from "vitest";
import { exampleIn } from "../support/doc-examples.ts";
import { newTable } from "../support/dynamodb.ts";
import { exportFiles } from "../support/dynamodb-export.ts";
import { forward, listen, relay } from "../support/proxy.ts";
import { target } from "../support/target.ts";
import { jobFile, temporaryFolder } from "../support/temporary.ts";

const db = dynamodb();
const upstream = () => inject("emulator").endpoint;
const upTo = (length: number) => Array.from({ length }, (_, id) => id);
const numbered = (count: number, more = (_id: number) => ({})) =>
  upTo(count).map((id) => ({ id: { N: `${id}` }, ...more(id) }));
const isCall = ({ headers }, name: string) => headers["x-amz-target"].endsWith(name);
const answer = ({ response }, body: object, status = 200) =>
  response.writeHead(status, { "content-type": "application/x-amz-json-1.0" }).end(JSON.stringify(body));

test("every type is exact, read and written, and through a shuffle", async () => {
  const bytes = (...values: number[]) => new Uint8Array(values);
  const stored = {
    id: { N: "1" },
    whole: { N: "-99999999999999999999999999999999999999" },
    fraction: { N: "1234567890123456789.0123456789012345678" },
    small: { N: "0.1" },
    empty: { S: "" },
    nothing: { NULL: true },
    blob: { B: bytes(0, 255) },
    words: { SS: ["é😀"] },
    numbers: { NS: ["9007199254740993"] },
    blobs: { BS: [bytes(1)] },
    nested: { M: { list: { L: [{ BOOL: false }, { M: {} }] } } },
  };
  const [from, to] = [await newTable([stored]), await newTable()];
  const items = createTestContext().read(db.table(from.name)).repartition(2);
  expect(await items.collect()).toEqual([
    {
      ...{ id: 1, whole: 1n - 10n ** 38n, fraction: new RawJson(stored.fraction.N), small: 0.1, empty: "" },
      ...{ nothing: null, blob: bytes(0, 255), words: new Set(["é😀"]), numbers: new Set([2n ** 53n + 1n]) },
      ...{ blobs: new Set([bytes(1)]), nested: { list: [false, {}] } },
    },
  ]);
  expect(await items.write(db.into(to.name))).toEqual({ written: 1 });
  expect(await to.scan()).toEqual([stored]);
});

test("the source and the sink keep the contract", async () => {
  const rows = upTo(40).map((id) => ({ id }));
  await checkSource(db.table((await newTable(numbered(40))).name), { rows });
  const create = async () => {
    const { name, ids } = await newTable();
    return { sink: db.into(name), read: async () => (await ids()).map((id) => ({ id })) };
  };
  await checkSink({ rows, create, atomic: false });
});

test("a scan filters, projects, pages past empty pages, and is a table in SQL", async () => {
  const { name } = await newTable(numbered(90, (id) => ({ size: { N: `${id % 3}` }, "a.b": { S: "x" } })));
  const sc = createTestContext();
  const options = { filter: "#id >= :from", names: { "#id": "id" }, values: { ":from": 88n }, capacity: 1000 };
  const found = await sc.read(db.table(name, { ...options, columns: ["size", "a.b"], partitions: 1 })).collect();
  expect(found.sort((a, b) => a.size - b.size)).toEqual([1, 2].map((size) => ({ size, "a.b": "x" })));
  sc.read(db.table(name)).registerTempTable("items");
  expect(await sc.sql("SELECT count(*) AS n, sum(size) AS size FROM items").collect()).toEqual([{ n: 90, size: 90 }]);
});

test("a scan and a write keep to their capacity", async () => {
  const { name } = await newTable(numbered(300));
  const spent = { Scan: [], BatchWriteItem: [] };
  // The emulator's own count of capacity is nominal, so each item is charged one unit here.
  const endpoint = await listen(async (exchange) => {
    const given = JSON.parse((await forward(upstream(), exchange)).body.toString());
    const kind = Object.keys(spent).find((each) => isCall(exchange, each));
    const CapacityUnits = given.ScannedCount ?? JSON.parse(exchange.body.toString()).RequestItems?.[name].length;
    spent[kind]?.push({ at: performance.now(), CapacityUnits });
    answer(exchange, { ...given, ConsumedCapacity: kind === "Scan" ? { CapacityUnits } : [{ CapacityUnits }] });
  });
  const paced = dynamodb({ endpoint });
  const items = createTestContext().read(paced.table(name, { capacity: 100 }));
  await items.write(paced.into(name, { capacity: 100 }));
  for (const requests of Object.values(spent)) {
    let units = 0;
    for (const { at, CapacityUnits } of requests) {
      units += CapacityUnits;
      // A request is paid for afterwards, so the tasks may be a second's worth ahead.
      expect(units).toBeLessThanOrEqual((at - requests[0].at) / 10 + 130);
    }
    expect(units).toBe(300);
  }
});

test("unprocessed items and throttled batches are sent again, and the last row for a key wins", async () => {
  const table = await newTable([], { id: "N", part: "B" });
  let calls = 0;
  const endpoint = await listen(async (exchange) => {
    if (!isCall(exchange, "BatchWriteItem")) return relay(upstream(), exchange);
    const all = JSON.parse(exchange.body.toString()).RequestItems[table.name];
    const isRefused = all.length > 25 || new Set(all.map(({ PutRequest }) => PutRequest.Item.id.N)).size < all.length;
    if (isRefused) return answer(exchange, { __type: "AccessDeniedException" }, 400);
    if (++calls % 5 === 0) return answer(exchange, { __type: "ProvisionedThroughputExceededException" }, 400);
    const left = all.splice(9);
    const body = Buffer.from(JSON.stringify({ RequestItems: { [table.name]: all } }));
    await forward(upstream(), { ...exchange, body, headers: { ...exchange.headers, "content-length": body.length } });
    answer(exchange, { UnprocessedItems: left.length > 0 ? { [table.name]: left } : {} });
  });
  const rows = upTo(360).map((n) => ({ id: n % 2 ? BigInt(Math.floor(n / 2) % 120) : (n / 2) % 120, n }));
  const items = createTestContext()
    .parallelize(rows, 1)
    .map((row) => ({ ...row, part: new Uint8Array([1]) }));
  expect(await items.write(dynamodb({ endpoint }).into(table.name))).toEqual({ written: 360 });
  const last = upTo(120).map((id) => rows.findLast((row) => Number(row.id) === id).n);
  expect((await table.scan()).map(({ n }) => Number(n.N))).toEqual(last);
});

test.each([
  [{ id: 7, body: "x".repeat(409_600) }, /item \{ id: 7 \}: it has 409\d+ bytes.*largest attribute is "body"/],
  [{ name: "a" }, /its key needs "id" to be a number/],
  [{ id: 7, deep: { tags: new Set() } }, /\{ id: 7 \}: "deep.tags" is an empty Set/],
  [{ id: 7, n: 10n ** 39n + 1n }, /"n" is 1\d+n, and a number has at most 38 digits/],
  [{ id: 7, n: NaN }, /"n" is NaN/],
  [[7, "a"], /must be objects/],
])("an item that cannot be stored is named (%#)", async (row, message) => {
  const sink = db.into((await newTable()).name);
  await expect(createTestContext().parallelize([row]).write(sink)).rejects.toThrow(message);
});

test("a table that is not there is named", async () => {
  await expect(createTestContext().read(db.table("absent")).count()).rejects.toThrow(
    /DynamoDB table absent: .* Check its name and the region/,
  );
});

test("the manual's example runs on Lambda, and so does a write whose worker is killed", async () => {
  const sessions = await newTable(numbered(30, (id) => ({ lastSeen: { N: `${id * 100}` } })));
  const copy = await newTable();
  const [top, ...body] = exampleIn("docs/dynamodb.md", "Sessions").replaceAll("Sessions", sessions.name).split("\n");
  const died = JSON.stringify(join(temporaryFolder(), "died"));
  const job = jobFile(
    `${body.join("\n")}
    const rows = sc.range(0, 400, { partitions: 2 }).mapPartitions(async function* (ids) {
      for (const id of ids) yield { id };
      if (!fs.existsSync(${died})) {
        fs.writeFileSync(${died}, "");
        await new Promise((go) => setTimeout(go, 100));
        process.kill(process.pid, "SIGKILL");
      }
    });
    return [written, await rows.write(db.into("${copy.name}"))];`,
    `${top} import fs from "node:fs";`,
  );
  expect((await target.run(job)).result).toEqual([10, { written: 400 }]);
  expect(await sessions.ids()).toEqual(upTo(30).slice(10));
  expect(await copy.ids()).toEqual(upTo(400));
});

test("an export is read from S3 with the job's own access", async () => {
  const lines = numbered(50).map((Item) => ({ Item }));
  const { path } = await target.folder(exportFiles([lines.slice(0, 20), lines.slice(20)]));
  const body = `return sc.read(dynamodb().export("${path}/AWSDynamoDB/01-a")).map(({ id }) => id).collect();`;
  expect((await target.run(jobFile(body, 'import { dynamodb } from "lambent/dynamodb";'))).result).toEqual(upTo(50));
});

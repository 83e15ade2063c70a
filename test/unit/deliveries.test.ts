import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { seeded } from "../support/arbitraries.ts";
import { fileOf, muteLogs, newPath, sc, withLog } from "../support/files.ts";
import { temporaryFolder } from "../support/temporary.ts";

muteLogs();

/* What AWS's services deliver. The samples are made up, in the formats that their manuals give. */

const json = (path, options?) => sc().jsonFile(path, options).collect();
const csv = (path, options?) => sc().csvFile(path, options).collect();
const joined = (rows, between = "") => rows.map((row) => JSON.stringify(row)).join(between);

test("Firehose's objects need nothing between them, in a file of any length", async () => {
  const rows = Array.from({ length: 5000 }, (_, id) => ({ id, text: '}{"'.repeat(id % 500) }));
  expect(joined(rows).length).toBeGreaterThan(4 << 20);
  expect(await json(fileOf("delivery", joined(rows)), 3)).toEqual(rows);
  const few = rows.slice(0, 3);
  expect(await json(fileOf("delivery.gz", gzipSync(`${joined(few)}\n${joined(few, " ")}`)))).toEqual([...few, ...few]);
  expect(await json(fileOf("delivery", '{"id":1}{"id":}{"id":3}'), { rejects: newPath() })).toEqual([
    { id: 1 },
    { id: 3 },
  ]);
});

test("a subscription to CloudWatch Logs is packed twice, and an export has a test file beside it", async () => {
  const messages = [1, 2].map((id) => ({
    messageType: "DATA_MESSAGE",
    logGroup: "g",
    logEvents: [{ id, message: "m" }],
  }));
  const file = fileOf("delivery.gz", gzipSync(Buffer.concat(messages.map((each) => gzipSync(JSON.stringify(each))))));
  expect(await json(file)).toEqual(messages);
  expect(await json(file, { records: "logEvents" })).toEqual(messages.flatMap(({ logEvents }) => logEvents));
  const line = "2026-01-01T00:00:00.000Z started";
  const exported = temporaryFolder({
    "aws-logs-write-test": "Permission Check Successful",
    "task/stream/000000.gz": gzipSync(line),
  });
  expect(await sc().textFile(exported).collect()).toEqual([line]);
  const { message } = await json(exported).catch((error) => error);
  expect([message.includes("Read it with sc.textFile"), message.includes("rejects")]).toEqual([true, false]);
});

test("CloudTrail's events are the items of Records, and its digests are no events", async () => {
  const folder = temporaryFolder({
    "AWSLogs/1/CloudTrail/eu/a.json.gz": gzipSync('{"Records":[{"eventName":"A"},{"eventName":"B"}]}'),
    "AWSLogs/1/CloudTrail-Digest/eu/a.json.gz": gzipSync('{"logFiles":[]}'),
  });
  expect(await json(folder, { records: "Records" })).toEqual([{ eventName: "A" }, { eventName: "B" }]);
  await expect(json(`${folder}/AWSLogs/1/CloudTrail-Digest`, { records: "Records" })).rejects.toThrow(
    'has no array "Records"',
  );
  const huge = fileOf("a.json", `{"Records":[${`{"text":"${"x".repeat(1 << 20)}"},`.repeat(65)}{}]}`);
  await expect(json(huge)).rejects.toThrow('pass { records: "Records" }');
  expect(await sc().jsonFile(huge, { records: "Records" }).count()).toBe(66);
});

test("the items of a field are found among any others", async () => {
  const value = fc.jsonValue({ maxDepth: 2 });
  const others = fc.dictionary(fc.constantFrom("a", 'x"items', "items ", "["), value, { noNullPrototype: true });
  const envelope = fc
    .tuple(others, fc.array(value, { maxLength: 3 }), others)
    .map(([a, items, b]) => ({ ...a, items, ...b }));
  const property = fc.asyncProperty(fc.array(envelope, { maxLength: 3 }), fc.nat(2), async (all, indent) => {
    const texts = all.map((each) => JSON.stringify(each, null, indent));
    const expected = await json(
      fileOf("a.json", `[${all.flatMap(({ items }) => items.map((item) => JSON.stringify(item)))}]`),
      { multiLine: true },
    );
    expect(await json(fileOf("a.json", texts.join("")), { records: "items" })).toEqual(expected);
  });
  await fc.assert(property, seeded(60));
});

test("the access logs of CloudFront and of load balancers have their fields' names, in any split", async () => {
  const log = (line, head = "") => csv(fileOf("a.log", head + `${line}\n`.repeat(3)), 4);
  const head = "#Version: 1.0\n#Fields: date time sc-status cs(User-Agent) cs-uri-query time-taken\n";
  expect(await log('2026-01-01\t10:00:00\t000\t"curl%20x\t-\t1.000', head)).toEqual(
    Array(3).fill({
      date: "2026-01-01",
      time: "10:00:00",
      "sc-status": 0,
      "cs(User-Agent)": '"curl%20x',
      "cs-uri-query": null,
      "time-taken": 1,
    }),
  );
  const time = "2026-01-01T10:00:00.123456Z";
  const request = '"GET https://a.example:443/?q=1,2 HTTP/2.0" "Mozilla/5.0 (X11; \\"x\\")"';
  const rest = `c TLSv1.3 arn "Root=1" "a.example" "-" 0 ${time} "waf,forward" "-" "-" "10.0.0.1:80" "200" "-" "-" TID_1 "-" "-" "-" new`;
  expect(
    (await log(`h2 ${time} app/web/1 192.0.2.1:5 - -1 0.001 0.000 502 - 34 366 ${request} ${rest}`))[2],
  ).toMatchObject({
    time,
    client_port: "192.0.2.1:5",
    target_port: null,
    request_processing_time: -1,
    elb_status_code: 502,
    target_status_code: null,
    user_agent: 'Mozilla/5.0 (X11; "x")',
    target_status_code_list: "200",
    conn_trace_id: "TID_1",
    _c33: "new",
  });
  const network = `tls 2.0 2026-01-01T10:00:00 net/a/1 g 192.0.2.1:5 10.0.0.1:443 5 2 98 246 - arn - c tlsv12 - a.example h2 h2 "h2","http/1.1" ${time}`;
  expect((await log(network))[0]).toMatchObject({
    version: "2.0",
    sent_bytes: 246,
    alpn_client_preference_list: '"h2","http/1.1"',
  });
  const classic = `${time} old 192.0.2.1:5 10.0.0.1:80 0.000073 0.001 0.000057 200 200 0 29 ${request} - -`;
  expect((await log(classic))[0]).toMatchObject({ elb: "old", sent_bytes: 29, ssl_protocol: null });
  const connection = `${time} 192.0.2.1 5 443 TLSv1.2 c 4.036 "CN=a b" - - Success TID_1`;
  expect((await log(connection))[0]).toMatchObject({ client_port: 5, leaf_client_cert_subject: "CN=a b" });
  expect(await log("2 012345678901 10.0.0.1 - 5", "version account-id srcaddr dstaddr bytes\n")).toContainEqual({
    version: "2",
    "account-id": "012345678901",
    srcaddr: "10.0.0.1",
    dstaddr: null,
    bytes: 5,
  });
});

test("Athena's results are read without their metadata", async () => {
  const files = {
    "q.csv": '"n","t"\n"12",\n',
    "q.csv.metadata": "\n\x1b\x01",
    "r-manifest.csv": "s3://b/k",
    "r.metadata": "\x01",
  };
  const folder = temporaryFolder(files);
  expect(await csv(folder)).toEqual([{ n: 12, t: null }]);
  await expect(csv(`${folder}/q.csv.metadata`)).rejects.toThrow("Athena's metadata");
});

test("S3 Inventory is read by its manifest, one report at a time", async () => {
  const manifest = (name) =>
    JSON.stringify({ fileFormat: "CSV", fileSchema: "Bucket, Key, Size", files: [{ key: `inv/b/c/data/${name}` }] });
  const folder = temporaryFolder({
    "2026-01-01T01-00Z/manifest.json": manifest("old.csv.gz"),
    "2026-01-02T01-00Z/manifest.json": manifest("new.csv.gz"),
    "2026-01-02T01-00Z/manifest.checksum": "0",
    "data/old.csv.gz": gzipSync('"b","12","1"\n'),
    "data/new.csv.gz": gzipSync('"b","a+b%2B%C3%A9","12"\n"b","c","7"\n'),
  });
  const rows = [
    { Bucket: "b", Key: "a b+é", Size: 12 },
    { Bucket: "b", Key: "c", Size: 7 },
  ];
  for (const path of ["2026-01-02T01-00Z", "2026-01-02T01-00Z/manifest.json"])
    expect(await csv(`${folder}/${path}`)).toEqual(rows);
  expect((await csv(`${folder}/2026-01-01T01-00Z`))[0].Key).toBe("12");
  await expect(csv(folder)).rejects.toThrow(/2 reports of S3 Inventory.*2026-01-02T01-00Z\/manifest.json/);
  expect((await withLog(() => csv(`${folder}/data/new.csv.gz`)))[1]).toContain("{ header: false }");
});

test("Redshift's UNLOAD is read as a folder, or by its manifest", async () => {
  const entries = [{ url: "s3://b/out/k=1/v_0000_part_00" }];
  const folder = temporaryFolder({
    "k=1/v_0000_part_00": "1|a\\|b\n",
    "k=2/v_0000_part_00": '"2"|"say \\"hi\\""\n',
    v_manifest: JSON.stringify({ entries, schema: { elements: [{ name: "id" }, { name: "text" }] } }),
  });
  expect(await csv(folder, { dialect: "redshift", header: ["id", "text"] })).toEqual([
    { id: 1, text: "a|b", k: 1 },
    { id: 2, text: 'say "hi"', k: 2 },
  ]);
  expect(await csv(`${folder}/v_manifest`, { dialect: "redshift" })).toEqual([{ id: 1, text: "a|b", k: 1 }]);
});

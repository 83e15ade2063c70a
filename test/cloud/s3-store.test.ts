import { randomBytes } from "node:crypto";
import { crc32 } from "node:zlib";
import { ListMultipartUploadsCommand } from "@aws-sdk/client-s3";
import { expect, inject, test } from "vitest";
import { noUsage } from "../../core/base/ports/usage.ts";
import { s3Client } from "../../functions/aws/s3-client.ts";
import { PART_BYTES } from "../../functions/aws/s3-multipart.ts";
import type { Patience } from "../../functions/aws/s3-requests.ts";
import { S3Store } from "../../functions/aws/s3-store.ts";
import { newBucket } from "../support/cloud-target.ts";
import { type Exchange, forward, listen, relay, s3Error } from "../support/proxy.ts";
import { storeContract } from "../support/store-contract.ts";

const upstream = inject("emulator")?.endpoint as string;
const NEVER = 1e9;
const text = (bytes?: Uint8Array) => bytes && Buffer.from(bytes).toString();
const loseReply = async (exchange: Exchange) => {
  await forward(upstream, exchange);
  exchange.response.destroy();
};

storeContract("the S3 store", async () => new S3Store(s3Client(), await newBucket()));

/** A store behind a proxy. Each fault takes the next request that it fits, once. */
async function faulty(patience: Partial<Patience> = {}) {
  const bucket = await newBucket();
  const faults: [RegExp, (exchange: Exchange) => unknown][] = [];
  const seen: string[] = [];
  const endpoint = await listen((exchange) => {
    const line = `${exchange.method} ${exchange.url.pathname.slice(bucket.length + 1)}${exchange.url.search}`;
    seen.push(line);
    const index = faults.findIndex(([pattern]) => pattern.test(line));
    return index < 0 ? relay(upstream, exchange) : faults.splice(index, 1)[0][1](exchange);
  });
  const usage = noUsage();
  const store = new S3Store(s3Client(endpoint), bucket, usage, { backOffMs: 1, hedgeMs: NEVER, ...patience });
  const uploads = async () =>
    (await s3Client().send(new ListMultipartUploadsCommand({ Bucket: bucket }))).Uploads ?? [];
  return { store, direct: new S3Store(s3Client(), bucket), faults, seen, usage, uploads };
}

test("503, 500 and a dropped connection are retried, and every request is counted", async () => {
  const { store, faults, seen, usage } = await faulty();
  faults.push([/PUT/, (it) => s3Error(it, 503, "SlowDown")], [/PUT/, (it) => s3Error(it, 500, "InternalError")]);
  faults.push([/GET/, ({ response }) => response.destroy()]);
  await store.put("a", Buffer.from("hello"));
  expect(text(await store.get("a"))).toBe("hello");
  expect(seen).toHaveLength(5);
  expect(usage).toMatchObject({ writes: 3, reads: 2, bytesRead: 5, bytesWritten: 5 });
});

test("a fault that lasts is given up on, and one that cannot pass is explained at once", async () => {
  const { store, faults, seen } = await faulty({ attempts: 3 });
  for (let i = 0; i < 3; i++) faults.push([/GET/, (it) => s3Error(it, 503, "SlowDown")]);
  await expect(store.get("a")).rejects.toThrow(/Cannot read s3:\/\/data-\w+\/a: SlowDown/);
  faults.push([/PUT/, (it) => s3Error(it, 403, "AccessDenied")]);
  await expect(store.put("a", Buffer.from("x"))).rejects.toMatchObject({
    code: "output",
    message: expect.stringContaining("`write` list"),
  });
  expect(seen).toHaveLength(4);
  await expect(new S3Store(s3Client(), "not-there").children("")).rejects.toThrow("there is no such bucket");
});

test("a conditional write retries a 409, and knows its own write after a lost reply", async () => {
  const { store, faults } = await faulty();
  faults.push([/PUT/, (it) => s3Error(it, 409, "ConditionalRequestConflict")], [/PUT/, loseReply]);
  expect(await store.create("lease", Buffer.from("mine"))).toBe(true);
  faults.push([/PUT/, loseReply]);
  expect(await store.create("lease", Buffer.from("theirs"))).toBe(false);
  expect(text(await store.get("lease"))).toBe("mine");
});

test("a GET that hangs is hedged, and the loser's connection is closed", async () => {
  const { store, direct, faults, seen } = await faulty({ hedgeMs: 100, stallMs: NEVER, attempts: 1 });
  await direct.put("a", Buffer.from("0123456789"));
  const closed = new Promise((done) => faults.push([/GET/, ({ response }) => response.on("close", done)]));
  expect(text(await store.read("a", 2, 5))).toBe("234");
  await closed;
  expect(seen).toHaveLength(2);
});

test.each([
  ["stalls", () => {}],
  ["breaks off", (response: Exchange["response"]) => response.destroy()],
])("a body that %s halfway is read again", async (_, then) => {
  const { store, direct, faults } = await faulty({ stallMs: 500 });
  await direct.put("a", Buffer.from("0123456789"));
  faults.push([
    /GET/,
    ({ response }) => response.writeHead(200, { "content-length": 10 }).write("01234", () => then(response)),
  ]);
  expect(text(await store.get("a"))).toBe("0123456789");
  expect(faults).toEqual([]);
});

test("a large body goes up in parts, is never read far ahead, and survives a lost completion", async () => {
  const { store, faults, seen, uploads } = await faulty();
  const chunk = randomBytes(PART_BYTES / 4 + 1);
  let lead = 0;
  function* body() {
    for (let made = 0; made < 18; made++) {
      lead = Math.max(lead, made / 4 - seen.filter((line) => line.includes("partNumber")).length);
      yield chunk;
    }
  }
  faults.push([/POST.*uploadId/, loseReply]);
  await store.put("large", body());
  expect(lead).toBeLessThanOrEqual(2);
  expect(seen.filter((line) => line.includes("partNumber"))).toHaveLength(5);
  expect(Buffer.concat(Array(18).fill(chunk)).equals((await store.get("large")) as Uint8Array)).toBe(true);
  expect(await uploads()).toEqual([]);
});

test("a large staged body is unseen until it is moved, which copies nothing and can be done again", async () => {
  const { store, faults, seen, uploads } = await faulty();
  const body = randomBytes(PART_BYTES + 1);
  const [winner, loser, late] = await Promise.all([1, 2, 3].map((n) => store.stage(`staging/${n}`, "out/part", body)));
  const small = await store.stage("staging/small", "out/small", body.subarray(0, 10));
  expect(await store.children("out/")).toBeUndefined();

  // As if a coordinator died after completing the upload, before it had removed the ticket.
  faults.push([/^DELETE/, (it) => s3Error(it, 403, "AccessDenied")]);
  await expect(store.move(winner, "out/part")).rejects.toThrow("access was denied");
  expect([await store.move(winner, "out/part"), await store.move(winner, "out/part")]).toEqual([true, false]);
  expect(seen.filter((line) => /^PUT \/out\/part(?!.*partNumber)/.test(line))).toEqual([]);
  expect(await store.move(small, "out/small")).toBe(true);

  await store.delete(late);
  expect(await uploads()).toHaveLength(1);
  await store.deleteFolder("staging/");
  expect([await uploads(), await store.move(loser, "out/part")]).toEqual([[], false]);
  expect(body.equals((await store.get("out/part")) as Uint8Array)).toBe(true);
});

test("with checksums, as on AWS, each part carries its own, a damaged one is sent again, and the completion lists them", async () => {
  const [sums, completions] = [[], []];
  let announced: unknown;
  let damage = true;
  // What S3 checks, and the emulator does not.
  const endpoint = await listen(async (exchange) => {
    const { method, url, headers, body, response } = exchange;
    if (url.searchParams.has("uploads")) announced = headers["x-amz-checksum-algorithm"];
    if (method === "POST" && url.searchParams.has("uploadId")) completions.push(String(body));
    const number = Number(url.searchParams.get("partNumber"));
    if (!number) return relay(upstream, exchange);
    if (number === 2 && damage) [body[0], damage] = [body[0] ^ 1, false];
    const sum = Buffer.from(crc32(body).toString(16).padStart(8, "0"), "hex").toString("base64");
    if (headers["x-amz-checksum-crc32"] !== sum) return s3Error(exchange, 400, "BadDigest");
    sums[number - 1] = sum;
    const answer = await forward(upstream, exchange);
    response.writeHead(200, { ...answer.headers, "x-amz-checksum-crc32": sum }).end();
  });
  const checked = { requestChecksumCalculation: "WHEN_SUPPORTED", responseChecksumValidation: "WHEN_SUPPORTED" };
  const store = new S3Store(s3Client(endpoint, checked), await newBucket(), noUsage(), { backOffMs: 1 });
  const body = randomBytes(PART_BYTES + 9);
  await store.put("direct", body);
  await store.move(await store.stage("staging/1", "staged", body), "staged");
  const listed = completions.map((xml) => [...xml.matchAll(/<ChecksumCRC32>(.*?)</g)].map(([, sum]) => sum));
  expect([announced, sums.length, listed]).toEqual(["CRC32", 2, [sums, sums]]);
  for (const key of ["direct", "staged"]) expect(body.equals(await store.get(key))).toBe(true);
  expect(Buffer.from(await store.read("staged", 5, 9))).toEqual(body.subarray(5, 9));
});

test("an upload is aborted when its body or a part fails", async () => {
  const { store, faults, uploads } = await faulty();
  function* failing() {
    yield new Uint8Array(PART_BYTES + 1);
    throw new RangeError("the task failed");
  }
  await expect(store.put("a", failing())).rejects.toThrow(RangeError);
  faults.push([/partNumber=2/, (it) => s3Error(it, 403, "AccessDenied")]);
  await expect(store.put("a", new Uint8Array(PART_BYTES + 1))).rejects.toThrow("access was denied");
  expect([await store.stat("a"), await uploads()]).toEqual([undefined, []]);
});

test("keys that fail inside a delete's 200 are sent again, or reported", async () => {
  const { store, direct, faults } = await faulty();
  const refusing = (code: string) => (it: Exchange) =>
    it.response.end(`<DeleteResult><Error><Key>f/a</Key><Code>${code}</Code></Error></DeleteResult>`);
  await direct.put("f/a", Buffer.from("x"));
  faults.push([/delete/, refusing("AccessDenied")]);
  await expect(store.deleteFolder("f/")).rejects.toThrow("access was denied");
  faults.push([/delete/, refusing("InternalError")]);
  await store.deleteFolder("f/");
  expect(await direct.stat("f/a")).toBeUndefined();
});

test("a copy that fails inside a 200 is made again before its source goes", async () => {
  const { store, direct, faults } = await faulty();
  await direct.put("from", Buffer.from("x"));
  faults.push([/PUT \/to/, (it) => s3Error(it, 200, "InternalError")]);
  expect(await store.move("from", "to")).toBe(true);
  expect([text(await direct.get("to")), await direct.get("from")]).toEqual(["x", undefined]);
});

test("an object past 5 GB is moved in ranges that cover it", async () => {
  const size = 6 * 2 ** 30 + 7;
  const ranges: number[][] = [];
  const ends: string[] = [];
  const endpoint = await listen(({ method, url, headers, body, response }) => {
    const range = headers["x-amz-copy-source-range"] as string | undefined;
    if (range) ranges[Number(url.searchParams.get("partNumber")) - 1] = range.slice(6).split("-").map(Number);
    else ends.push(`${method} ${url.pathname} ${body.toString().split("<Part>").length - 1}`);
    if (method === "HEAD") response.writeHead(200, { "content-length": size }).end();
    else response.end("<Result><UploadId>1</UploadId><ETag>e</ETag></Result>");
  });
  expect(await new S3Store(s3Client(endpoint), "bucket").move("from", "to")).toBe(true);
  expect(ranges.map(([start]) => start)).toEqual([0, ...ranges.slice(0, -1).map(([, last]) => last + 1)]);
  expect(ranges.at(-1)?.[1]).toBe(size - 1);
  expect(ends).toEqual([
    "HEAD /bucket/from 0",
    "POST /bucket/to 0",
    `POST /bucket/to ${ranges.length}`,
    "DELETE /bucket/from 0",
  ]);
});

test("the objects that stand for folders are ignored", async () => {
  const store = new S3Store(s3Client(), await newBucket());
  for (const key of ["empty/", "f/", "f/sub/", "f/sub/a"]) await store.put(key, new Uint8Array(0));
  const listed: string[] = [];
  for await (const { key } of store.list("f/")) listed.push(key);
  expect([listed, await store.children("f/"), await store.children("empty/")]).toEqual([
    ["f/sub/a"],
    ["sub"],
    undefined,
  ]);
});

import { execFileSync } from "node:child_process";
import { dirname } from "node:path";
import { expect, test } from "vitest";
import { jobWithPackages } from "../support/packages.ts";
import { startPostgres } from "../support/postgres.ts";
import { target, unsharedTarget } from "../support/target.ts";

/** What stands at the top of a file, and an expression of the row `n`. Plain Node runs the very same text. */
const CASES: Record<string, [top: string, expression: string]> = {
  "lodash and ramda": [
    `import _ from "lodash"; import * as R from "ramda";
     const square = _.memoize((n) => n * n); const tidy = R.pipe(R.map(square), R.uniq, R.sum);`,
    `[_.camelCase("row number " + n), _.chunk(_.range(n), 3), tidy([n, n, 2])]`,
  ],
  "dayjs, with a plugin": [
    `import dayjs from "dayjs"; import utc from "dayjs/plugin/utc.js"; dayjs.extend(utc); const start = dayjs.utc("2024-01-31");`,
    `start.add(n, "month").format("YYYY-MM-DD")`,
  ],
  "luxon and date-fns": [
    `import { DateTime } from "luxon"; import { addBusinessDays } from "date-fns";
     const start = DateTime.fromISO("2024-03-30T12:00", { zone: "Europe/Oslo" });`,
    `[start.plus({ days: n }), start.weekNumber, start.constructor.name, addBusinessDays(new Date(2024, 0, 1), n).getDate()]`,
  ],
  "decimal.js, configured": [
    `import Decimal from "decimal.js"; Decimal.set({ precision: 30 }); const rate = new Decimal(1).div(7);`,
    `[rate.times(n), rate instanceof Decimal, rate.constructor.name]`,
  ],
  "ajv, which compiles code": [
    `import Ajv from "ajv"; const check = new Ajv({ allErrors: true }).compile({ type: "integer", multipleOf: 3, maximum: 7 });`,
    `[check(n), check.errors?.map(({ keyword }) => keyword)]`,
  ],
  "yaml, papaparse and semver": [
    `import YAML from "yaml"; import Papa from "papaparse"; import semver from "semver"; const range = new semver.Range("^1.3.0");`,
    `[YAML.parse("a: [" + n + ", x]"), Papa.unparse([[n, 'say "hi"']]), range.test("1." + n + ".0")]`,
  ],
  "handlebars, with a helper": [
    `import Handlebars from "handlebars"; Handlebars.registerHelper("twice", (n) => 2 * n);
     const render = Handlebars.compile("{{twice n}} {{text}}");`,
    `render({ n, text: "<b>" })`,
  ],
  cuid2: [`import { createId, isCuid } from "@paralleldrive/cuid2";`, "isCuid(createId())"],
  cheerio: [
    `import { load } from "cheerio/slim"; const $ = load("<ul><li>a<li>b<li>c</ul>");`,
    `$("li").eq(n % 3).text()`,
  ],
  "immutable, lru-cache and p-limit": [
    `import { Map as Fixed } from "immutable"; import { LRUCache } from "lru-cache"; import pLimit from "p-limit";
     const base = Fixed({ a: 1 }); const cache = new LRUCache({ max: 2, memoMethod: (n) => n * 3 }); const limit = pLimit(2);`,
    `[base.set("n", n), cache.memo(n % 3), await limit(async () => n)]`,
  ],
  "seeded generators": [
    `import seedrandom from "seedrandom"; import { faker } from "@faker-js/faker/locale/en";`,
    `[seedrandom("row " + n)(), (faker.seed(n), faker.person.fullName())]`,
  ],
  "an S3 client and axios": [
    `import { S3Client } from "@aws-sdk/client-s3"; import axios from "axios";
     const s3 = new S3Client({ region: "eu-north-1", endpoint: "http://127.0.0.1:9" });
     const api = axios.create({ baseURL: "http://127.0.0.1:9/v1" });`,
    `[await s3.config.region(), api.getUri({ url: "rows", params: { n } })]`,
  ],
  "sharp, a native add-on": [
    `import sharp from "sharp";`,
    `[...(await sharp({ create: { width: 4, height: 4, channels: 3, background: { r: n, g: 9, b: 0 } } }).resize(1).raw().toBuffer())]`,
  ],
  "sql.js, which loads WebAssembly from its own folder": [
    `import init from "sql.js"; const db = new (await init()).Database();`,
    `db.exec("select ? * 2", [n])[0].values`,
  ],
  "knex, which imports drivers that are not installed": [
    `import knex from "knex"; const db = knex({ client: "pg" });`,
    `db("rows").where({ n }).toString()`,
  ],
};

test.each(Object.entries(CASES))("%s: as in plain Node", async (_, [top, expression]) => {
  const each = `const each = async (n) => JSON.stringify(${expression});`;
  const body = `const first = await each(0);
    const rows = await sc.range(1, 13, { partitions: 4 }).mapAsync(each, { concurrency: 1 }).collect();
    return [first, ...rows, await sc.range(13, 14).mapAsync(each).first()];`;
  const plain = `${top}\n${each}\nconst all = []; for (let n = 0; n < 14; n++) all.push(await each(n)); console.log(JSON.stringify(all));`;
  // The driver may not wait for a thread.
  const job = jobWithPackages(
    top.includes("sharp") ? body.replace("await each(0)", "await sc.once(() => each(0))") : body,
    `${top}\n${each}`,
    {
      "plain.mjs": plain,
    },
  );
  const expected = execFileSync(process.execPath, ["plain.mjs"], {
    cwd: dirname(job),
    encoding: "utf8",
    stdio: "pipe",
  });
  expect((await target.run(job)).result).toEqual(JSON.parse(expected));
});

test.each([
  [
    "nanoid and uuid",
    `import { nanoid, customAlphabet } from "nanoid"; import { v1, v4, v7 } from "uuid";
     const hex = customAlphabet("0123456789abcdef", 24); const ids = () => [nanoid(), hex(), v1(), v4(), v7()];`,
  ],
  [
    "bson, hyperid and uniqid",
    `import { ObjectId } from "bson"; import hyperid from "hyperid"; import uniqid from "uniqid";
     const next = hyperid(); const ids = () => [String(new ObjectId()), next(), uniqid()];`,
  ],
  [
    "faker, chance and seedrandom",
    `import { faker } from "@faker-js/faker/locale/en"; import Chance from "chance"; import seedrandom from "seedrandom";
     const chance = new Chance(), draw = seedrandom(); const ids = () => [faker.string.uuid(), chance.guid(), draw()];`,
  ],
])("ids from %s are new in every task, and the driver's are the same in all", async (_, top) => {
  const body = `const [made, seen] = [[], []];
    for (let round = 0; round < 2; round++) {
      const own = ids();
      const rows = await sc.range(0, 60, { partitions: 6 }).map(() => [own.join(), ids()]).collect();
      made.push(...own, ...rows.flatMap(([, all]) => all));
      seen.push(rows.every(([copy]) => copy === own.join()));
    }
    return { repeated: made.length - new Set(made).size, seen, rows: made.length / ids().length };`;
  expect((await target.run(jobWithPackages(body, top))).result).toEqual({ repeated: 0, seen: [true, true], rows: 122 });
});

test("class instances are saved and queried as their JSON", async () => {
  const { path } = await target.folder();
  const body = `const rows = sc.parallelize(["1.10", "2.5"]).map((text) => ({
      price: new Decimal(text), at: DateTime.fromMillis(0, { zone: "utc" }), links: [new URL("http://a/" + text)] }));
    await rows.saveAsParquetFile(params.path + "/p", { types: { price: "decimal(5,2)", at: "timestamp" } });
    await rows.saveAsCsvFile(params.path + "/c", { partitionBy: "price" });
    rows.registerTempTable("t");
    return [await sc.parquetFile(params.path + "/p").first(), await sc.csvFile(params.path + "/c").first(),
      await sc.sql("select count(distinct price) n, min(links[1]) link from t").first()];`;
  const job = jobWithPackages(body, 'import Decimal from "decimal.js"; import { DateTime } from "luxon";');
  const at = "1970-01-01T00:00:00.000Z";
  expect((await target.run(job, { params: { path } })).result).toEqual([
    { price: 1.1, at, links: ["http://a/1.10"] },
    { price: "1.1", at, links: '["http://a/1.10"]' },
    { n: 2, link: "http://a/1.10" },
  ]);
});

test("decimals and times sort by their own rules, or are refused by their real names", async () => {
  const body = `sc.registerClass(Decimal);
    sc.registerClass(DateTime, { encode: (time) => time.toISO(), decode: (text) => DateTime.fromISO(text, { setZone: true }) });
    const prices = sc.parallelize(["10", "9", "-1", "100.5", "-20"]).map((text) => new Decimal(text));
    const times = sc.parallelize(["2024-01-01T10:00+05:00", "2024-01-01T07:00Z"]).map((text) => DateTime.fromISO(text, { setZone: true }));
    return [await prices.max(), await prices.takeOrdered(3), await times.sortBy((time) => time).map((time) => time.hour).collect(),
      await prices.sortBy((price) => price).collect().catch((error) => error.message)];`;
  const job = jobWithPackages(body, 'import Decimal from "decimal.js"; import { DateTime } from "luxon";');
  expect((await target.run(job)).result).toEqual([
    "100.5",
    ["-20", "-1", "9"],
    [10, 7],
    expect.stringMatching(/^A Decimal does not sort.*registerClass\(Decimal, …\) a sortKey.*comparator/),
  ]);
});

const connectTo = (port: number) => `import pg from "pg";
  const connect = () => new pg.Pool({ host: "127.0.0.1", port: ${port}, user: "postgres", max: 1 }).on("error", () => {});`;

test.for([
  ["at the top level", "const pool = connect(); const get = () => pool;", "", 4],
  ["made when first needed", "let pool; const get = () => (pool ??= connect());", "", 4],
  ["from sc.perWorker", "", "const db = sc.perWorker(connect, (pool) => pool.end()); const get = () => db.value;", 4],
] as const)("300 tasks share a few connections of a pool %s", async ([, top, opening, most], context) => {
  const { port } = await startPostgres(context);
  const body = `${opening} const memo = new Map();
    const ask = async (n) => (memo.set(n, n), (await get().query("select pg_backend_pid() id")).rows[0].id);
    const ids = await sc.range(0, 300, { partitions: 300 }).mapAsync(ask).collect();
    return [ids.length, new Set(ids).size];`;
  const { result } = await (await unsharedTarget()).run(jobWithPackages(body, connectTo(port) + top));
  const [tasks, connections] = result as number[];
  expect(tasks).toBe(300);
  // The emulator may start a worker more than it needs.
  expect(connections).toBeLessThanOrEqual(2 * most);
});

test("tasks that assign to a variable, or that end their client, leave no connections open", async (context) => {
  const { port } = await startPostgres(context);
  const top = `import pg from "pg"; const settings = { host: "127.0.0.1", port: ${port}, user: "postgres" };
    const pool = new pg.Pool(settings).on("error", () => {}); const client = new pg.Client(settings); let calls = 0;
    const open = async (db) => (await db.query("select count(*)::int n from pg_stat_activity where backend_type = 'client backend'")).rows[0].n;`;
  const body = `const tasks = sc.range(0, 24, { partitions: 24 });
    return [await tasks.mapAsync(async () => 100 * ++calls + (await open(pool))).max(),
      await tasks.mapAsync(async () => { await client.connect(); const n = await open(client); await client.end(); return n; }).count()];`;
  const { result } = await target.run(jobWithPackages(body, top), { conf: { "task.attempts": 1 } });
  expect(result).toEqual([expect.toSatisfy((n) => n > 100 && n < 108), 24]);
});

test("two jobs that take turns on the same workers hold only a few connections at a time", async (context) => {
  const { port } = await startPostgres(context);
  const body = `const sql = "select count(*)::int held from pg_stat_activity where backend_type = 'client backend'";
    return sc.range(0, 60, { partitions: 60 }).mapAsync(async () => (await pool.query(sql)).rows[0].held).max();`;
  const job = jobWithPackages(body, `${connectTo(port)} const pool = connect();`);
  const both = await unsharedTarget();
  for (const { result } of await Promise.all([both.run(job), both.run(job)])) expect(result).toBeLessThanOrEqual(8);
});

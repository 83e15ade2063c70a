import { appendFileSync, readFileSync } from "node:fs";
import { DuckDBInstance } from "@duckdb/node-api";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { Copy } from "../../core/table/views/copies.ts";
import { fewerExtents } from "../../core/table/views/requests.ts";
import { TableFiles } from "../../core/table/views/table-files.ts";
import { countingBucket } from "../support/bucket-context.ts";
import { fileOf, newPath, sc } from "../support/files.ts";
import { temporaryFolder } from "../support/temporary.ts";

const duck = await (await DuckDBInstance.create(":memory:", { threads: "1" })).connect();

async function parquetOf(select: string): Promise<Buffer> {
  const path = newPath();
  await duck.run(`COPY (${select}) TO '${path}' (FORMAT parquet, ROW_GROUP_SIZE 2048)`);
  return readFileSync(path);
}

const MODES = [{ "sql.mode": "single" }, { "sql.mode": "partitioned" }];
const dayOf = (n: number) => new Date(Date.UTC(2024, 0, 1 + n)).toISOString().slice(0, 10);

describe.each(MODES)("folders, with %o", (conf) => {
  const ask = async ({ context, watch }, query, params = []) =>
    watch(() => {
      const job = context(conf);
      job.parquetFile("s3://b/t").registerTempTable("t");
      job.parallelize([{ n: 1, day: "x" }]).registerTempTable("other");
      return job.sql(query, params).collect();
    });

  test("one day of 1,000 costs requests for that day alone", async () => {
    const [bucket, file] = [countingBucket(), await parquetOf("SELECT 1 AS n UNION ALL SELECT 2")];
    for (let day = 0; day < 1000; day++) bucket.s3.objects.set(`t/day=${dayOf(day)}/a.parquet`, file);
    bucket.s3.objects.set("t/day=2024-01-01/a.parquet", await parquetOf("SELECT 7 AS n, 'old' AS dropped"));
    const day = "2025-03-04";
    for (const [query, expected, params] of [
      [`SELECT * FROM t WHERE day = '${day}' AND n > 1`, [{ n: 2, day }]],
      ["SELECT sum(t.n) AS n FROM t JOIN other AS o ON o.n = t.n WHERE t.day = ? AND o.day = 'x'", [{ n: 1 }], [day]],
      [`SELECT count(*) AS n FROM t WHERE day::DATE BETWEEN '${day}' AND DATE '${day}' + 0`, [{ n: 2 }]],
    ]) {
      const { result, keys, lists } = await ask(bucket, query, params);
      expect([result, [...keys], lists < 6], query).toEqual([expected, [`t/day=${day}/a.parquet`], true]);
    }
    const twice = await ask(
      bucket,
      `SELECT n FROM t WHERE day = '${day}' UNION ALL SELECT n FROM t WHERE day < '2024-01-02' ORDER BY 1`,
    );
    expect([twice.result.map(({ n }) => n), twice.keys.size]).toEqual([[1, 2, 7], 2]);
    expect((await ask(bucket, "SELECT count(*) AS n FROM t WHERE day = 'never'")).result).toEqual([{ n: 0 }]);
    const year = await ask(bucket, "SELECT count(*) AS n FROM t WHERE day LIKE '2025-%'");
    expect([year.result, year.keys.size, year.lists < 40]).toEqual([[{ n: 730 }], 365, true]);
    // Only another day has this column, and the name could be taken for an outer one, or for an alias.
    const outer = `SELECT count(*) AS n FROM (SELECT 'a' AS dropped) WHERE dropped IN (SELECT dropped FROM t WHERE day = '${day}')`;
    expect((await ask(bucket, outer)).result).toEqual([{ n: 0 }]);
    expect((await ask(bucket, `SELECT max(dropped) AS d FROM t WHERE day = '${day}'`)).result).toEqual([{ d: null }]);
  });

  test("a dataset's where reads only the folders that can meet it", async () => {
    const [bucket, file] = [countingBucket(), await parquetOf("SELECT 1 AS n, 'a' AS s UNION ALL SELECT 2, 'b''c'")];
    for (let day = 0; day < 100; day++) bucket.s3.objects.set(`t/day=${dayOf(day)}/a.parquet`, file);
    const read = (options) => bucket.context(conf).parquetFile("s3://b/t", options);
    const wanted = { columns: ["n"], withPath: true, where: "day = ? AND s = ? -- one", params: [dayOf(3), "b'c"] };
    const { result, keys } = await bucket.watch(() => read(wanted).collect());
    const key = `t/day=${dayOf(3)}/a.parquet`;
    expect([result, [...keys]]).toEqual([[{ n: 2, path: `s3://b/${key}` }], [key]]);
    expect(await read({ where: "n > 1" }).collect()).toEqual(
      await read({})
        .filter(({ n }) => n > 1)
        .collect(),
    );
    await expect(read({ where: "absent > 1" }).count()).rejects.toThrow("absent");
    expect(() => read({ where: "n > 1", timestamps: "date" })).toThrow("no timestamps beside where");
  });

  test("each level is pruned, has its type from all its folders, and is left alone under an outer join", async () => {
    const [bucket, file] = [countingBucket(), await parquetOf("SELECT 1 AS n")];
    for (const region of ["eu", "us"])
      for (let hour = 0; hour < 40; hour++)
        bucket.s3.objects.set(`t/region=${region}/hour=${String(hour).padStart(2, "0")}/a`, file);
    const { result, keys } = await ask(bucket, "SELECT region, hour FROM t WHERE hour = '12' ORDER BY 1");
    expect([result, keys.size]).toEqual([["eu", "us"].map((region) => ({ region, hour: "12" })), 2]);
    const unmatched =
      "SELECT count(*) AS n FROM other LEFT JOIN t ON t.n = other.n WHERE coalesce(hour, 'none') IN ('none', '01')";
    expect((await ask(bucket, unmatched)).result).toEqual([{ n: 2 }]);
  });

  test("a file beside the folders, or a column that the files have too, rules pruning out", async () => {
    const file = await parquetOf("SELECT 1 AS n, 5 AS k");
    const files = Object.fromEntries(Array.from({ length: 40 }, (_, k) => [`k=${k}/a.parquet`, file]));
    const job = sc({ conf });
    job.parquetFile(temporaryFolder(files)).registerTempTable("t");
    expect(await job.sql("SELECT count(*) AS n FROM t WHERE k = 5").first()).toEqual({ n: 40 });
    const plain = await parquetOf("SELECT 1 AS n");
    job
      .parquetFile(
        temporaryFolder({
          ...Object.fromEntries(Object.keys(files).map((name) => [name, plain])),
          "k=9.parquet": plain,
        }),
      )
      .registerTempTable("t");
    expect(await job.sql("SELECT count(*) AS n FROM t WHERE k IS NULL").first()).toEqual({ n: 1 });
  });
});

const ORDERED = `SELECT i, -i AS down, (i / 100)::DECIMAL(9,2) AS price, DATE '2000-01-01' + i::INT AS day, 'k' || lpad(i::VARCHAR, 6, '0') AS key,
  TIMESTAMPTZ '2000-01-01 00:00:00Z' + INTERVAL (i) SECOND AS time, if(i = 9, 'NaN'::DOUBLE, i) AS x, md5(i::VARCHAR) AS wide FROM range(60000) AS r(i)`;

test.each(MODES)("row groups and columns that a query cannot want are not fetched, with %o", async (conf) => {
  const [bucket, file] = [countingBucket(), await parquetOf(ORDERED)];
  bucket.s3.objects.set("t.parquet", file);
  const job = bucket.context(conf);
  job.parquetFile("s3://b/t.parquet").registerTempTable("t");
  await duck.run(`SET TimeZone = 'UTC'; CREATE OR REPLACE TABLE t AS ${ORDERED}`);
  const fetched = async (query, params = []) => {
    const { result, bytes } = await bucket.watch(() => job.sql(query, params).first());
    expect(result, query).toEqual((await duck.runAndReadAll(query, params)).getRowObjects()[0]);
    return bytes / file.length;
  };
  for (const condition of [
    ...["i = 2048", "i <= 2047", "59999 <= i", "down > -5", "i IN (3, 50000)", "i < 3 OR down < -59990", "i > 59998.5"],
    ...["price BETWEEN 20.47 AND 20.48", "day = '2000-01-09'", "key >= 'k059990'", "time < '2000-01-01 00:01:00'"],
  ]) {
    expect(
      await fetched(`SELECT max(wide) AS w, count(*)::INT AS n FROM t WHERE ${condition}`),
      condition,
    ).toBeLessThan(0.2);
  }
  expect(await fetched("SELECT max(wide) AS w FROM t WHERE i = ?", [4096])).toBeLessThan(0.2);
  expect(await fetched("SELECT max(i)::INT AS wide FROM (SELECT * FROM t)")).toBeLessThan(0.2);
  await fetched("SELECT count(*)::INT AS n FROM t WHERE x > 1e9 OR i IS NULL OR NOT i > 3");
});

test.each(MODES)("a local file is read in place, and must not change meanwhile, with %o", async (conf) => {
  const path = fileOf("t.parquet", await parquetOf(ORDERED));
  const job = sc({ conf });
  job.parquetFile(path).registerTempTable("t");
  const write = vi.spyOn(Copy.prototype, "write");
  onTestFinished(() => vi.restoreAllMocks());
  expect(await job.sql("SELECT count(wide) AS n, count(*) FILTER (x > 1e9) AS nans FROM t").first()).toEqual({
    n: 60000,
    nans: 1,
  });
  expect(await job.sql("SELECT i FROM t WHERE x > 1e9").collect()).toEqual([{ i: 9 }]);
  expect(write.mock.calls.reduce((total, [bytes]) => total + bytes.length, 0)).toBeLessThan(20_000);

  const { prepare } = TableFiles.prototype;
  vi.spyOn(TableFiles.prototype, "prepare").mockImplementation(async function (...given) {
    const files = await prepare.apply(this, given);
    if (this.table.files.length > 0) appendFileSync(path, "more");
    return files;
  });
  await expect(job.sql("SELECT sum(i) FROM t").collect()).rejects.toThrow("changed or vanished");
});

test("with many workers, the narrowest gaps between wanted bytes are fetched too", () => {
  const extents = [0, 5000, 9000, 2e6, 2e7].map((start) => ({ start, end: start + 100 }));
  const startsOf = (most) => fewerExtents(extents, most).map(({ start }) => start);
  expect([5, 4, 1].map(startsOf)).toEqual([
    [0, 5000, 9000, 2e6, 2e7],
    [0, 5000, 2e6, 2e7],
    [0, 2e7],
  ]);
});

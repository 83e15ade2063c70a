import { describe, expect, onTestFinished, test, vi } from "vitest";
import { Exchange } from "../../core/table/partitioned/exchange.ts";
import { newPath, sc, withLog } from "../support/files.ts";
import { neutral } from "../support/neutral.ts";

const ROWS = Array.from({ length: 60 }, (_, i) => ({
  id: i,
  k: i % 7 === 0 ? null : i % 5,
  name: ["a", "A", "b", "it's"][i % 4],
  tags: ["x", "y"].slice(i % 3),
  home: { city: `c${i % 2}` },
  at: new Date(Date.UTC(2026, 0, 1 + i)),
}));

function withRows(conf: object) {
  const context = sc({ conf });
  context.parallelize(ROWS, 4).registerTempTable("t");
  context
    .parallelize(
      [
        { k: 1, label: "one" },
        { k: 2, label: "two" },
        { k: null, label: "none" },
      ],
      2,
    )
    .registerTempTable("u");
  return context;
}
const single = withRows({ "sql.mode": "single" });
const many = withRows({ "sql.mode": "partitioned", "sql.broadcastBytes": 0 });

/** Gives the log of the partitioned run. */
async function expectSame(query: string, params: unknown = []): Promise<string> {
  const [ours, theirs] = [many, single].map((context) => context.sql(query, params));
  const [rows, log] = await withLog(() => ours.collect());
  expect([neutral(rows), await ours.inferSchema()]).toEqual([
    neutral(await theirs.collect()),
    await theirs.inferSchema(),
  ]);
  return log;
}

test.each([
  "SELECT * FROM t",
  "SELECT id, id, k AS id FROM t LIMIT 7 OFFSET 20",
  "SELECT k, sum(id::HUGEINT * 9007199254740993 * 9007199254740993) AS huge FROM t GROUP BY ALL ORDER BY ALL",
  "SELECT INTERVAL (k) MONTH + INTERVAL 1 MICROSECOND AS gap, count(*) FROM t GROUP BY 1 ORDER BY 1",
  "SELECT if(id % 2 = 0, INTERVAL 1 MONTH, INTERVAL 30 DAY) = INTERVAL 1 MONTH AS same, count(*) FROM t GROUP BY 1",
  "SELECT count(*) FROM (SELECT DISTINCT if(id % 2 = 0, INTERVAL 1 MONTH, INTERVAL 30 DAY) FROM t)",
  "SELECT name::ENUM('b', 'a', 'A', 'it''s') AS e, count(*) FROM t GROUP BY 1 ORDER BY 1",
  "SELECT id FROM t WHERE id + 9007199254740990 = 9007199254740993",
  "SELECT count(*) FROM t JOIN u ON -t.k::INT = -u.k::BIGINT AND t.k::DOUBLE = u.k::DECIMAL(5,2)",
  "SELECT home.city, tags, list(id ORDER BY id), median(id), arg_max(name, id) FROM t GROUP BY ALL ORDER BY ALL",
  "SELECT tag, count(*) FROM (SELECT unnest(tags) AS tag FROM t) GROUP BY 1 ORDER BY 1",
  "SELECT id, list_transform(tags, lambda x: x || name) AS named, {'k': k, name: name} AS s FROM t ORDER BY id DESC",
  "SELECT id + 1 AS next, next * 2 AS twice FROM t WHERE next > 55 ORDER BY twice",
  "SELECT * FROM t RIGHT JOIN u USING (k) ORDER BY id, label",
  "SELECT k, list(id) FROM (SELECT * FROM t ORDER BY id DESC) GROUP BY k ORDER BY k",
  "SELECT id FROM t QUALIFY row_number() OVER (PARTITION BY name ORDER BY id DESC) = 1 ORDER BY 1",
  "SELECT count(DISTINCT id % 9), sum(id * 1e3) AS x, max(id / 1e300) AS y, NULL AS z FROM t",
  "WITH n AS (SELECT NULL AS x, id FROM t) SELECT coalesce(x, 'a') AS a, count(x) FROM (FROM n UNION ALL FROM n) GROUP BY x",
  "SELECT count(*) FROM t WHERE (k, name) IN (SELECT k, 'a' FROM u)",
  "SELECT count(DISTINCT k), count(*), avg(DISTINCT k) FROM t",
  "SELECT id, k NOT IN (SELECT k FROM u) AS a, k IN (SELECT k FROM u WHERE false) AS b FROM t ORDER BY id",
  "SELECT x::VARCHAR FROM (SELECT NULL AS x FROM u UNION ALL SELECT true FROM t) ORDER BY 1",
  'SELECT x FROM (SELECT NULL AS x FROM u UNION ALL SELECT "at" FROM t) ORDER BY 1',
  "SELECT max(now()) = min(now()) AS once, min(current_date) = today() AS same FROM t",
  "SELECT v.n, count(*) FROM t JOIN (VALUES (1), (2)) AS v(n) ON v.n = k, range(3) GROUP BY 1 ORDER BY 1",
  "SELECT date_trunc('month', \"at\") AS m, (name || '\u0001')::BLOB AS b, md5(name)::UUID AS u, count(*) FROM t GROUP BY ALL ORDER BY ALL",
  "SELECT to_json(home) AS j, count(*) FROM t GROUP BY 1 ORDER BY 2, j::VARCHAR; -- the end",
])("%s is spread", async (query) => {
  expect(await expectSame(query)).toBe("");
});

test("parameters reach whichever stages have them", async () => {
  expect(
    await expectSame("SELECT k + ? AS a, count(*) FROM t WHERE name = ? GROUP BY 1 ORDER BY 1 LIMIT ?", [1, "it's", 3]),
  ).toBe("");
  await expectSame('SELECT id FROM t JOIN u USING (k) WHERE label IN $names AND "at" > $since ORDER BY 1', {
    names: ["one"],
    since: new Date("2026-02-01"),
  });
});

test.each([
  [
    "SELECT id, rank() OVER (ORDER BY k) FROM t ORDER BY id",
    "one worker computes a window, as that has no PARTITION BY",
  ],
  ["SELECT median(id) FROM t", "one worker computes an aggregate that cannot be split"],
  ["SELECT count(*) FROM t FULL JOIN u ON t.k < u.k", "one worker runs a full join, as that has no equality"],
  [
    "SELECT DISTINCT ON (k) k, id FROM t WHERE id > 9 ORDER BY k, id",
    "one worker runs the SELECT that has DISTINCT ON",
  ],
  [
    "SELECT n, count(*) FROM (SELECT * REPLACE (n % 2 AS n) FROM (SELECT k, count(*) AS n FROM t GROUP BY k)) GROUP BY 1 ORDER BY 1",
    "has COLUMNS, or a * with REPLACE",
  ],
  ["SELECT t.id, u.label FROM t ASOF JOIN u ON t.id >= u.k ORDER BY 1", "a join that is ASOF"],
  ["SELECT id, tag FROM t, unnest(tags) AS x(tag) ORDER BY ALL", "unnest in FROM"],
  [
    "WITH RECURSIVE r(n) AS (SELECT min(id) FROM t UNION ALL SELECT n + 1 FROM r WHERE n < 3) SELECT * FROM r",
    "a recursive CTE",
  ],
  [
    "WITH t AS (SELECT id FROM t WHERE id < 5) SELECT count(*) FROM t WHERE random() < 2",
    "the SELECT that has random()",
  ],
  [
    "SELECT count(*) FROM (SELECT DISTINCT name COLLATE nocase FROM t)",
    "one worker ran the whole query, as it has COLLATE",
  ],
  ["PIVOT (SELECT k, name FROM t) ON name IN ('a', 'b') USING count(*) ORDER BY k", "one worker"],
  ["SELECT k FROM t UNION BY NAME SELECT label FROM u ORDER BY ALL", "UNION BY NAME"],
])("%s says what one worker did", async (query, line) => {
  expect(await expectSame(query)).toContain(line);
});

test("random values are drawn once, however many tasks and actions read them", async () => {
  const context = withRows({ "sql.mode": "partitioned" });
  const joined = context.sql("SELECT DISTINCT r FROM t JOIN (SELECT k, random() AS r FROM u) AS d USING (k)");
  const [rows] = await withLog(() => joined.collect());
  expect([rows.length, await joined.collect()]).toEqual([2, rows]);
});

test("a query's fault reads the same partitioned, and quotes no SQL of ours", async () => {
  await expect(many.sql("SELECT nope FROM t").collect()).rejects.toThrow(/"nope" not found[\s\S]*The table t has id/);
  const error = await many
    .sql("SELECT sum(name::INT) FROM t")
    .collect()
    .catch((thrown) => thrown);
  expect(error.message).toMatch(/Could not convert string 'a' to INT32\n {2}at /);
  await expect(many.sql("SELECT (SELECT k FROM u) FROM t").collect()).rejects.toThrow("More than one row");
});

describe("a hot key", () => {
  async function largestShare(query: string): Promise<number> {
    const context = sc({
      conf: { "sql.mode": "partitioned", "sql.broadcastBytes": 0, "shuffle.partitionBytes": "16k" },
    });
    const path = newPath();
    await context
      .range(0, 40_000, { partitions: 8 })
      .map((id) => ({ id, k: id % 10 ? 7 : id }))
      .saveAsParquetFile(path);
    context.parquetFile(path, 8).registerTempTable("t");
    context
      .range(0, 4000)
      .map((k) => ({ k }))
      .registerTempTable("u");
    const [{ runStage }, rows] = [Exchange.prototype, [0]];
    const spy = vi.spyOn(Exchange.prototype, "runStage").mockImplementation(function (stream, ...rest) {
      for (const { tasks, sources } of stream.parts)
        for (let task = 0; task < tasks; task++)
          rows.push(sources.flatMap(({ share }) => share(task).pieces ?? []).reduce((n, piece) => n + piece.rows, 0));
      return runStage.call(this, stream, ...rest);
    });
    onTestFinished(() => spy.mockRestore());
    expect(await context.sql(query).first()).toEqual({ n: 36_400 });
    return Math.max(...rows) / 36_000;
  }

  test.each([
    "SELECT count(id) AS n FROM t JOIN u USING (k)",
    "SELECT count(u.k) + 0 * sum(id) AS n FROM t LEFT JOIN u ON t.k = u.k",
    "SELECT count(id) AS n FROM t WHERE k IN (SELECT k FROM u)",
    "SELECT sum(n) AS n FROM (SELECT count(*) AS n FROM t WHERE k < 4000 GROUP BY k)",
    "SELECT sum(n) AS n FROM (SELECT count(DISTINCT id) AS n FROM t WHERE k < 4000 GROUP BY k)",
  ])("is shared among tasks in %s", async (query) => {
    expect(await largestShare(query)).toBeLessThan(0.6);
  });
});

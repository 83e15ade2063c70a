import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { RawJson } from "lambent";
import { postgres } from "lambent/postgres";
import { checkSink, checkSource, createTestContext } from "lambent/testing";
import { expect, test, vi } from "vitest";
import { hasProgram } from "../../scripts/python.ts";
import { seeded } from "../support/arbitraries.ts";
import { sharedPostgres, startPostgres } from "../support/postgres.ts";
import { temporaryFolder } from "../support/temporary.ts";

const server = sharedPostgres();
async function open(context, sql = "") {
  const { url, query } = await server(context);
  query(sql);
  const staging = () => query("SELECT count(*) FROM pg_class WHERE relname LIKE '\\_lambent%'");
  return { url, query, staging, db: postgres({ url }), sc: createTestContext() };
}
const json = (query, sql) => JSON.parse(query(`SELECT coalesce(json_agg(t), '[]') FROM (${sql}) t`));
const ids = (from: number, to: number) => Array.from({ length: to - from }, (_, i) => ({ id: from + i }));

/** A type, its value as SQL writes it, and that as a job gets it. */
const VALUES = [
  ["int8", "9223372036854775807", 2n ** 63n - 1n],
  ["int8", "-9007199254740991", -9007199254740991],
  ["int2", "-32768", -32768],
  [
    "numeric",
    "12345678901234567890123456789012345678901234567890.1230",
    "12345678901234567890123456789012345678901234567890.1230",
  ],
  ["numeric", "NaN", "NaN"],
  ["numeric(15,2)", "9999999999999.99", 9999999999999.99],
  ["numeric(15,9)", "0.000000001", 1e-9],
  ["numeric(16,2)", "99999999999999.99", "99999999999999.99"],
  ["numeric(30,0)", "-123456789012345678901234567890", -123456789012345678901234567890n],
  ["float8", "-0", -0],
  ["float8", "0.30000000000000004", 0.1 + 0.2],
  ["float8", "-Infinity", -Infinity],
  ["float4", "0.1", 0.1],
  ["bool", "f", false],
  ["text", "", ""],
  ["text", "\\N", "\\N"],
  ["text", "\\.\n\\.\ta\r\n\\\b\f\v\"'é😀", "\\.\n\\.\ta\r\n\\\b\f\v\"'é😀"],
  ["text", "\ufeffmark", "\ufeffmark"],
  ["char(4)", "ab", "ab  "],
  ["bytea", "\\x005c0aff", new Uint8Array([0, 92, 10, 255])],
  ["bytea", "", new Uint8Array()],
  ["timestamptz", "2026-03-01 12:00:00.000001+00", "2026-03-01T12:00:00.000001Z"],
  ["timestamptz", "2026-03-01 12:00:00.12+05:45", new Date("2026-03-01T06:15:00.120Z")],
  ["timestamptz", "1800-01-01 00:00:00.1234+00", "1800-01-01T00:00:00.123400Z"],
  ["timestamptz", "0044-03-15 12:00:00.000007+00 BC", "-000043-03-15T12:00:00.000007Z"],
  ["timestamptz", "-infinity", "-infinity"],
  ["timestamp", "1969-12-31 23:59:59.999", new Date(-1)],
  ["timestamp", "294276-12-31 23:59:59.999999", "+294276-12-31T23:59:59.999999Z"],
  ["timestamp", "0099-01-01 00:00:00", new Date("0099-01-01T00:00:00Z")],
  ["date", "2024-02-29", new Date("2024-02-29")],
  ["date", "0001-02-29 BC", new Date("0000-02-29")],
  ["date", "5874897-12-31", "+5874897-12-31T00:00:00.000Z"],
  ["time", "23:59:59.999999", "23:59:59.999999"],
  ["interval", "-1 year 2 days -00:00:00.000001", "-1 years +2 days -00:00:00.000001"],
  ["uuid", "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11", "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"],
  ["jsonb", "null", new RawJson("null")],
  ["jsonb", '"null"', "null"],
  [
    "jsonb",
    '{"a": [null, 9007199254740993, 0.10000000000000000001], "__proto__": "\\t"}',
    { a: [null, 9007199254740993n, new RawJson("0.10000000000000000001")], ["__proto__"]: "\t" },
  ],
  ["json", "[1,false]", [1, false]],
  [
    "int8[]",
    "{{1,NULL},{3,9007199254740993}}",
    [
      [1, null],
      [3, 9007199254740993n],
    ],
  ],
  ["int4[]", "{}", []],
  ["int4[]", "[0:1]={7,8}", "[0:1]={7,8}"],
  ["text[]", '{"",NULL,"NULL","a,b","q\\"\\\\","{x}"," \n"}', ["", null, "NULL", "a,b", 'q"\\', "{x}", " \n"]],
  ["bytea[]", '{"\\\\x5c00"}', [new Uint8Array([92, 0])]],
  ["jsonb[]", '{"[1]","null",NULL}', [[1], new RawJson("null"), null]],
  ["timestamptz[]", '{"2026-01-01 00:00:00.000001+00"}', ["2026-01-01T00:00:00.000001Z"]],
  ["numeric(5,2)[]", "{1.10}", [1.1]],
  ["box[]", "{(1,1),(0,0);(2,2),(1,1)}", "{(1,1),(0,0);(2,2),(1,1)}"],
  ["mood[]", "{ok}", ["ok"]],
  ["cents[]", "{1.50}", [1.5]],
  ["counts", "{1,2}", [1, 2]],
  ["int4range", "[1,5)", "[1,5)"],
];
const EVERY_TYPE = `
  CREATE TYPE mood AS ENUM ('ok'); CREATE DOMAIN cents AS numeric(9,2); CREATE DOMAIN counts AS int[];
  CREATE TABLE every (${VALUES.map(([type], i) => `c${i} ${type}`)}); CREATE TABLE copy (LIKE every);
  INSERT INTO every VALUES (${VALUES.map(([, text]) => `$$${text}$$`)}); INSERT INTO every DEFAULT VALUES;`;

test.for([
  ["by COPY", "", {}],
  ["by a cursor", "", { where: "$1", params: [true] }],
  [
    "whatever the session's settings",
    "-c TimeZone=Asia/Kathmandu -c DateStyle=German -c bytea_output=escape -c extra_float_digits=-3 -c IntervalStyle=sql_standard",
    {},
  ],
] as const)("every type is exact both ways, %s", async ([, settings, options], context) => {
  const { sc, url, query } = await open(context, EVERY_TYPE);
  const db = postgres({ url: `${url}?options=${encodeURIComponent(settings)}` });
  const rows = sc.read(db.table("every", options)).repartition(1);
  const [row, nulls] = await rows.collect();
  expect(Object.values(row)).toEqual(VALUES.map(([, , value]) => value));
  expect(new Set(Object.values(nulls))).toEqual(new Set([null]));
  expect(await rows.write(db.into("copy"))).toEqual({ written: 2 });
  expect(query("COPY copy TO STDOUT")).toBe(query("COPY every TO STDOUT"));
});

test("random text, times and numbers come back as they were, and as the server sees them", async (context) => {
  const { sc, db, query } = await open(
    context,
    "CREATE TABLE t (id int, s text, list text[], at timestamptz, n float8, b bytea)",
  );
  const text = fc
    .string({ unit: fc.oneof(fc.constantFrom(...'\\\t\n\r"{},N. '), fc.string({ unit: "grapheme", maxLength: 1 })) })
    .filter((s) => !s.includes("\0"));
  const at = fc.oneof(
    ...[-2e14, 0].map((min) => fc.date({ min: new Date(min), max: new Date(min ? 8e15 : 4e12), noInvalidDate: true })),
  );
  const shape = { s: fc.option(text), list: fc.array(fc.option(text)), at, n: fc.double(), b: fc.uint8Array() };
  const rows = fc.sample(fc.record(shape), seeded(3000)).map((row, id) => ({ id, ...row }));
  await sc.parallelize(rows, 3).write(db.into("t"));
  expect(await sc.read(db.query("SELECT * FROM t ORDER BY id; -- all")).collect()).toEqual(rows);
  expect(json(query, "SELECT s, list, (extract(epoch FROM at) * 1000)::int8 AS ms FROM t ORDER BY id")).toEqual(
    rows.map(({ s, list, at }) => ({ s, list, ms: +at })),
  );
});

test("times and JSON come in the form that is asked for", async (context) => {
  const { sc, db } = await open(context);
  const sql = `SELECT '2026-01-01 00:00:00.123456'::timestamp a, '2026-01-01'::timestamp b, '{"z": 1,  "z": 2.50}'::json j`;
  const read = (options) => sc.read(db.query(sql, [], options)).first();
  expect(await read({ timestamps: "date" })).toEqual({
    a: new Date("2026-01-01T00:00:00.123Z"),
    b: new Date("2026-01-01"),
    j: { z: 2.5 },
  });
  expect(await read({ timestamps: "string", json: "raw" })).toEqual({
    a: "2026-01-01T00:00:00.123456Z",
    b: "2026-01-01T00:00:00.000Z",
    j: new RawJson('{"z": 1,  "z": 2.50}'),
  });
});

const TABLES = `
  CREATE TABLE plain AS SELECT id FROM generate_series(0, 4999) id;
  CREATE TABLE parts (id int) PARTITION BY RANGE (id);
  CREATE TABLE small PARTITION OF parts FOR VALUES FROM (0) TO (900); CREATE TABLE large PARTITION OF parts DEFAULT;
  INSERT INTO parts TABLE plain;
  CREATE TABLE parent (id int); CREATE TABLE child (more text) INHERITS (parent); INSERT INTO child TABLE plain;
  CREATE MATERIALIZED VIEW kept AS TABLE plain; CREATE VIEW viewed AS TABLE plain;`;

test("tables of every kind are shared out, with no split column, and keep the contract", async (context) => {
  const { sc, db } = await open(context, TABLES);
  for (const name of ["plain", "public.parts", "parent", "kept"]) {
    const sizes = await sc
      .read(db.table(name, { partitions: 4 }))
      .glom()
      .map(({ length }) => length)
      .collect();
    expect([sizes.length, Math.min(...sizes) > 700], name).toEqual([4, true]);
    await checkSource(db.table(name, { partitions: 4 }), { rows: ids(0, 5000) });
  }
  expect(await sc.read(db.table("viewed")).count()).toBe(5000);
  await checkSource(db.table("viewed", { splitBy: "id", where: "id >= $1 OR id < 0", params: [4000] }), {
    rows: ids(4000, 5000),
  });
});

test("a query is split by a column of any type, with nulls and skew", async (context) => {
  const { sc, db } = await open(context, TABLES);
  for (const key of ["nullif(id % 3, 0)", "md5(id::text)", "NULL::int", "to_timestamp(id / 7.0)", "id / 4990"]) {
    const source = db.query(`SELECT id, ${key} AS "the key" FROM plain WHERE id <> ALL ($1)`, [[1, 2]], {
      splitBy: "the key",
      partitions: 5,
    });
    expect(
      await sc
        .read(source)
        .map(({ id }) => id)
        .stats(),
      key,
    ).toMatchObject({ count: 4998, sum: expect.closeTo(12_497_497) });
  }
});

test("tasks see one snapshot while rows move, and a read that has lost it fails", async (context) => {
  const { db, query } = await open(context, TABLES);
  const changing = (change: string) => {
    const { definition, ...source } = db.table("plain", { partitions: 3 });
    const read = (split, given) => {
      if (given.partition === 1) query(change);
      return definition.read(split, given);
    };
    return createTestContext()
      .read({ ...source, definition: { ...definition, read } })
      .collect();
  };
  expect(await changing("UPDATE plain SET id = -id; DELETE FROM plain WHERE id % 2 = 0; VACUUM plain")).toEqual(
    ids(0, 5000),
  );
  const cut = "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE state = 'idle in transaction'";
  await expect(changing(cut)).rejects.toThrow("Could not read plain from PostgreSQL in one snapshot");
  await vi.waitFor(() =>
    expect(query("SELECT count(*) FROM pg_stat_activity WHERE application_name = 'lambent'")).toBe("0"),
  );
});

test("the sink keeps the contract in every mode, and leaves no staging", async (context) => {
  const { db, query, staging } = await open(context);
  for (const mode of ["append", "upsert", "replace"] as const) {
    const create = () => {
      query("DROP TABLE IF EXISTS t; CREATE TABLE t (id int PRIMARY KEY)");
      return { sink: db.into("t", { mode }), read: () => json(query, "TABLE t") };
    };
    await checkSink({ rows: ids(0, 6), create });
  }
  expect(staging()).toBe("0");
});

test("an upsert takes the last row for a key, and columns that no row has are left alone", async (context) => {
  const { sc, db, query } = await open(
    context,
    `
    CREATE DOMAIN word AS text NOT NULL DEFAULT 'new';
    CREATE TABLE t (n int GENERATED ALWAYS AS IDENTITY, k text UNIQUE, v int, note word, twice int GENERATED ALWAYS AS (v * 2) STORED);
    INSERT INTO t (k, v, note) VALUES ('a', 0, 'old')`,
  );
  const rows = Array.from({ length: 3000 }, (_, v) => ({ v, k: "ab"[v % 2], twice: -1 }));
  expect(await sc.parallelize(rows, 3).write(db.into("t", { mode: "upsert", key: ["k"] }))).toEqual({ written: 3000 });
  expect(query("SELECT k, v, note, twice FROM t ORDER BY k")).toBe("a|2998|old|5996\nb|2999|new|5998");
  await sc
    .read(db.table("t"))
    .filter(({ k }) => k === "a")
    .write(db.into("t", { mode: "replace" }));
  expect(query("TABLE t")).toBe("1|a|2998|old|5996");
  await sc.parallelize([]).write(db.into("t", { mode: "replace" }));
  expect(query("TABLE t")).toBe("");
});

test("an upsert of some columns keeps those that may not be null, and a new row still needs them", async (context) => {
  const { sc, db, query } = await open(
    context,
    "CREATE TABLE t (id int PRIMARY KEY, name text NOT NULL, score int); INSERT INTO t VALUES (1, 'a', 0)",
  );
  const upsert = (id, columns?) => sc.parallelize([{ id, score: 5 }]).write(db.into("t", { mode: "upsert", columns }));
  await upsert(1);
  await upsert(1, ["id", "score"]);
  await expect(upsert(2)).rejects.toThrow('null value in column "name"');
  expect(query("TABLE t")).toBe("1|a|5");
});

test("a numeric with no precision is never rounded by a new table, nor compared as text", async (context) => {
  const { sc, db, query } = await open(context, "CREATE TABLE t (n numeric); INSERT INTO t VALUES (9), (10)");
  const copy = () =>
    createTestContext()
      .read(db.table("t"))
      .write(db.into("copy", { mode: "replace" }));
  const largest = (options = {}) => {
    sc.read(db.table("t")).registerTempTable("t", options);
    return sc.sql("SELECT max(n) AS n FROM t").first();
  };
  await copy();
  query("INSERT INTO t VALUES (1 / 3.0), (1e20)");
  await expect(largest()).rejects.toThrow(/38 digits/);
  query("DELETE FROM t WHERE n = 1e20; INSERT INTO t VALUES ('NaN')");
  await expect(largest()).rejects.toThrow(/"n" is of the type decimal\(38,20\), which cannot hold 'NaN'/);
  await copy();
  expect(query("TABLE copy ORDER BY n")).toBe(query("TABLE t ORDER BY n"));
});

test("an array of two dimensions is a column in SQL once its type is given", async (context) => {
  const { sc, db } = await open(context, "CREATE TABLE t (cells int[]); INSERT INTO t VALUES ('{{1,2},{3,4}}')");
  sc.read(db.table("t")).registerTempTable("t", { types: { cells: [["int"]] } });
  expect(await sc.sql("SELECT cells[2][1] AS n FROM t").first()).toEqual({ n: 3 });
});

test("a table that does not exist is created, and names and values stay what they are", async (context) => {
  const { sc, db, query, staging } = await open(context, "CREATE TABLE victim ()");
  const [table, column] = ['a.b"; DROP TABLE victim; --', "\"), $1 'x"];
  const row = { [column]: "'); DROP TABLE victim; --", n: 2n ** 62n, at: new Date(5), tags: ["x"], doc: { a: [1] } };
  await sc.parallelize([row]).write(db.into(table, { schema: "public", mode: "upsert", key: [column] }));
  const options = { schema: "public", columns: Object.keys(row), splitBy: column, where: "n = $1", params: [row.n] };
  expect(await sc.read(db.table(table, options)).collect()).toEqual([row]);
  const types =
    "SELECT string_agg(udt_name, ' ' ORDER BY ordinal_position) FROM information_schema.columns WHERE table_name LIKE 'a.b%'";
  expect([query(types), query("SELECT count(*) FROM victim"), staging()]).toEqual([
    "text int8 timestamptz _text jsonb",
    "0",
    "0",
  ]);
});

test.for([
  [[{ id: 1 }, { id: 0 }], {}, /duplicate key .* Key \(id\)=\(0\) already exists/],
  [[{ id: 1 }, { id: 1 }], { mode: "replace" }, /duplicate key/],
  [[{ id: 1, nmae: "" }], {}, /field "nmae", and t has no such column. It has id, name, day/],
  [[{ id: 1.5 }], {}, /invalid input syntax for type integer: "1.5", in the column id/],
  [[{ id: 1, name: "too long" }], {}, /value too long .* in the column name/],
  [[{ id: 1, name: "\0" }], {}, /"name" is of type character varying\(3\), and '\\x00' has a NUL/],
  [[{ id: 1, name: { a: 1 } }], {}, /Only json and jsonb take objects/],
  [[{ id: 1, day: new Date(1) }], {}, /is not at midnight UTC/],
  [[{ name: "a" }], { mode: "upsert" }, /has no "id", which is in the key/],
  [[{ id: 1 }], { mode: "upsert", key: ["name"] }, /needs a primary key or a unique index/],
  [[[1, "a"]], {}, /must be objects/],
] as const)("a write that cannot be done changes nothing: %#", async ([rows, options, message], context) => {
  const { sc, db, query, staging } = await open(
    context,
    "CREATE TABLE t (id int PRIMARY KEY, name varchar(3), day date); INSERT INTO t VALUES (0)",
  );
  await expect(sc.parallelize([...ids(10, 9000), ...rows]).write(db.into("t", options))).rejects.toThrow(message);
  expect([query("TABLE t"), staging()]).toEqual(["0||", "0"]);
});

test("a commit notices lost staging, a replace does not cascade, and abandoned staging is cleared away", async (context) => {
  const abandoned = `_lambent_${"0".repeat(20)}`;
  const { sc, db, query, staging } = await open(
    context,
    `
    CREATE TABLE t (id int PRIMARY KEY); CREATE TABLE lines (id int REFERENCES t ON DELETE CASCADE);
    CREATE TABLE ${abandoned} (); COMMENT ON TABLE ${abandoned} IS 'Rows on their way from Lambent, since 2020-01-01T00:00:00.000Z'`,
  );
  for (const [verb, message] of [
    ["TRUNCATE", "were lost from staging"],
    ["DROP TABLE", "was dropped before"],
  ]) {
    const { definition, ...sink } = db.into("t");
    const commit = (messages, given) => {
      query(`${verb} ${given.state.staging}`);
      return definition.commit(messages, given);
    };
    await expect(sc.parallelize(ids(0, 4)).write({ ...sink, definition: { ...definition, commit } })).rejects.toThrow(
      message,
    );
  }
  await expect(sc.parallelize(ids(0, 4)).write(db.into("t", { mode: "replace" }))).rejects.toThrow(
    "would delete or change those of lines",
  );
  expect([query("TABLE t"), staging()]).toEqual(["", "0"]);
});

test("rows are a table in SQL, with their declared types, even when there are none", async (context) => {
  const { sc, db } = await open(
    context,
    `
    CREATE TABLE t (id int8, amount numeric, price numeric(8,2), at timestamptz, local timestamp, day date, doc jsonb, tags text[]);
    INSERT INTO t VALUES (9007199254740993, 0.1, 1.10, '2026-01-01 00:00:00.000001Z', '2026-01-01', '2026-01-01', '{"a": 1}', '{x}'),
      (1, 100000000000000000000.25, 2.20, '2026-01-01Z', NULL, NULL, 'null', '{}')`,
  );
  sc.read(db.table("t")).registerTempTable("t");
  sc.read(db.table("t", { where: "false" })).registerTempTable("none");
  const sql =
    "SELECT max(id) id, sum(amount) amount, sum(price)::DOUBLE price, max(t.at) AS last, max(doc->>'a') a, count(doc) docs FROM t";
  expect(await sc.sql(sql).first()).toEqual({
    id: 9007199254740993n,
    amount: "100000000000000000000.35",
    price: 3.3,
    last: "2026-01-01T00:00:00.000001Z",
    a: "1",
    docs: 2,
  });
  expect(await sc.sql("SELECT count(tags) AS n FROM none").first()).toEqual({ n: 0 });
});

test.for([
  [(db) => db.table("Plain"), /"Plain" does not exist. Names are taken as they are spelt/],
  [(db) => db.table("viewed", { partitions: 2 }), /name a column in splitBy/],
  [(db) => db.query("SELECT 1 a, 2 a"), /two columns named "a"/],
  [(db) => db.query("SELECT 1) q; DROP TABLE plain; SELECT * FROM (SELECT 1"), /multiple commands/],
  [(db) => db.query("SELECT 1 / (4000 - id) FROM plain"), /division by zero/],
  [(db) => db.query("SELECT $1", [undefined]), /\$1 is no value/],
  [(db) => db.table("plain", { filter: "x" }), /has no option filter/],
  [() => postgres({ url: undefined }).table("plain"), /Is the variable set/],
  [() => postgres({ url: "postgres://me:se/cret@host/db" }).table("plain"), /not of the form/],
] as const)("a read that cannot be done says why: %#", async ([source, message], context) => {
  const { sc, db } = await open(context, TABLES);
  await expect(async () => sc.read(source(db)).count()).rejects.toThrow(message);
});

test("TLS is verified, a password stays out of errors, and a role needs few rights", async (context) => {
  if (!hasProgram("openssl", "version")) context.skip("openssl is not on the PATH");
  const folder = temporaryFolder();
  const certify =
    "req -x509 -newkey rsa:2048 -nodes -keyout key -out cert -subj /CN=test -addext subjectAltName=IP:127.0.0.1";
  execFileSync("openssl", certify.split(" "), { cwd: folder, stdio: "ignore" });
  const [key, ca] = ["key", "cert"].map((name) => readFileSync(join(folder, name), "utf8"));
  const rules = "host all postgres 127.0.0.1/32 trust\nhostssl all app 127.0.0.1/32 scram-sha-256\n";
  const { port, query } = await startPostgres(context, ["ssl=on"], {
    "server.key": key,
    "server.crt": ca,
    "pg_hba.conf": rules,
  });
  const password = "p@ss/w#rd";
  query(`CREATE ROLE app LOGIN PASSWORD '${password}'; CREATE SCHEMA work AUTHORIZATION app; REVOKE CREATE ON SCHEMA public FROM PUBLIC;
    CREATE TABLE t (id int, hidden text); GRANT INSERT, SELECT (id) ON t TO app`);
  const url = `postgres://app:${encodeURIComponent(password)}@127.0.0.1:${port}/postgres`;
  const linked = { host: "127.0.0.1", port, database: "postgres", username: "app", type: "sst.aws.Postgres" };
  const sc = createTestContext();
  const count = (options) => sc.read(postgres(options).table("t", { columns: ["id"] })).count();
  const write = (options) => sc.parallelize(ids(0, 20_000)).write(postgres({ url, ssl: { ca } }).into("t", options));
  await expect(write({})).rejects.toThrow("Grant CREATE on that schema, or give stagingSchema");
  await write({ stagingSchema: "work" });
  expect(await count({ url: `${url}?sslmode=verify-full&sslrootcert=${folder}/cert` })).toBe(20_000);
  expect(await count({ url: `${url}?sslmode=require`, ssl: { ca } })).toBe(20_000);
  expect(await count({ ...linked, password: async () => password, ssl: { ca } })).toBe(20_000);
  await expect(count({ url })).rejects.toThrow("give ssl: true");
  await expect(count({ url, ssl: true })).rejects.toThrow("ssl: { ca }");
  await expect(count({ ...linked, password: "wrong-one", ssl: { ca } })).rejects.toThrow(
    /^(?!.*wrong-one).*Check the user and the password/,
  );
});

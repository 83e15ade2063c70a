import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { withWriters } from "../support/outside.ts";
import { target } from "../support/target.ts";
import { jobFile, temporaryFolder } from "../support/temporary.ts";
import { answerOf, expectSameRows, tpc } from "../support/tpc.ts";

test("CSV and packed JSON become partitioned Parquet, which SQL joins with a dataset", async () => {
  const folder = await target.folder({
    "sales.csv": 'city;amount;note\r\nOslo;1,5;"two\r\nlines"\r\nSão Paulo;2;\r\nOslo;3;x',
    "cities.json.gz": Buffer.concat([
      gzipSync('{"city":"Oslo","id":9007199254740993}\n'),
      gzipSync('{"city":"São Paulo","id":2}'),
    ]),
  });
  const job = jobFile(`
    const { root } = params;
    await sc.csvFile(root + "/sales.csv", 2).saveAsParquetFile(root + "/out", { partitionBy: "city", compression: "zstd" });
    sc.parquetFile(root + "/out").registerTempTable("sales");
    sc.jsonFile(root + "/cities.json.gz").registerTempTable("cities");
    const totals = sc.sql("SELECT id, sum(amount) AS total FROM sales JOIN cities USING (city) WHERE amount > ? GROUP BY id ORDER BY id", [1]);
    await totals.show(1);
    return totals.map(({ id, total }) => [String(id), total]).collect();`);
  const { result, logs } = await target.run(job, { params: { root: folder.path } });
  expect(result).toEqual([
    ["2", 2],
    ["9007199254740993", 4.5],
  ]);
  expect(logs.join("\n").match(/\| id \| total \|/g)).toHaveLength(1);
  expect(
    (await folder.list()).filter((name) => name.startsWith("out/")).map((name) => name.replace(/part-.*/, "")),
  ).toEqual(["out/_SUCCESS", "out/city=Oslo/", "out/city=Oslo/", "out/city=São Paulo/"]);
});

test("a folder is overwritten from itself and appended to, and a bad record is named or set aside", async () => {
  const lines = `${'{"n":1}\n'.repeat(20)}{"n":\n`;
  const folder = await target.folder({ "t/old.json": lines, "t/_SUCCESS": "" });
  const job = jobFile(`
    const [table, count] = [params.root + "/t", sc.longAccumulator()];
    const failure = await sc.jsonFile(table, 2).saveAsJsonFile(table, { mode: "overwrite" }).catch((error) => error.message);
    const rows = sc.jsonFile(table, { partitions: 2, rejects: { folder: params.root + "/bad", count } });
    await rows.saveAsJsonFile(table, { mode: "overwrite", compression: "zstd" });
    await sc.parallelize([{ n: 5 }], 1).saveAsJsonFile(table, { mode: "append" });
    return [failure, count.value, await sc.jsonFile(table).map(({ n }) => n).sum()];`);
  const { result } = await target.run(job, { params: { root: folder.path } });
  expect(result).toEqual([expect.stringContaining("t/old.json:21: not valid JSON"), 1, 25]);
  expect(JSON.parse(await folder.read("bad/part-00000.jsonl"))).toMatchObject({ line: 21, record: '{"n":' });
  expect((await folder.list()).filter((name) => /old|_temporary/.test(name))).toEqual([]);
});

test("a Delta table, archives, Avro and a workbook are read wherever the job runs", async (context) => {
  const made = temporaryFolder();
  withWriters(context, "test/support/writers/formats.py", "delta,avro,xlsx,archives", made);
  const names = readdirSync(made, { recursive: true }).filter((name) =>
    /^(trimmed.|snappy|shared|deflated|a.tar.bz2)/.test(name),
  );
  const files = names.filter((name) => statSync(join(made, name)).isFile());
  const folder = await target.folder({
    ...Object.fromEntries(files.map((name) => [name, readFileSync(join(made, name))])),
    "trimmed/place=007_$folder$": "",
  });
  const job = jobFile(`
    const at = (name) => params.root + "/" + name;
    await sc.parquetFile(at("trimmed/place=007"), { columns: ["id", "place", "day"] }).saveAsParquetFile(at("out"), { partitionBy: "day" });
    sc.parquetFile(at("out")).registerTempTable("t");
    return Promise.all([
      sc.sql("SELECT place, count(*) AS n FROM t WHERE day < DATE '2024-01-02' GROUP BY place").first(),
      sc.csvFile([at("deflated.zip"), at("a.tar.bz2")]).map(({ year }) => year).collect(),
      sc.avroFile(at("snappy.avro"), 2).map(({ id }) => id).sum(),
      sc.xlsxFile(at("shared.xlsx")).map(({ name }) => name).first(),
    ]);`);
  const { result, logs } = await target.run(job, { params: { root: folder.path } });
  expect(result).toEqual([{ place: "007", n: 2 }, [2024, 2025, 2024, 2025], 19_900, "Zoë 😀 <&>"]);
  expect(logs.join("\n")).toContain("skipping README.md");
});

test("TPC-H's queries, partitioned, give plain DuckDB's answers, and the job's status has their stages", async (context) => {
  const set = tpc(context, "tpch", 0.01);
  const tables = ["customer", "orders", "lineitem"];
  const folder = await target.folder(
    Object.fromEntries(tables.map((name) => [name, readFileSync(join(set.folder, `${name}.parquet`))])),
  );
  const job = jobFile(`
    for (const name of params.tables) sc.parquetFile(params.root + "/" + name).registerTempTable(name);
    return Promise.all(params.queries.map((query) => sc.sql(query).collect()));`);
  const numbers = [4, 13, 18];
  const params = { root: folder.path, tables, queries: numbers.map((number) => set.queries[number - 1]) };
  const { result, stages } = await target.run(job, {
    params,
    conf: { "sql.mode": "partitioned", "sql.broadcastBytes": "8k" },
  });
  for (const [i, number] of numbers.entries()) {
    expectSameRows(result[i], JSON.parse(JSON.stringify(await answerOf(set, number))), `query ${number}`);
  }
  const join13 = stages.find(({ output }) => output.startsWith("left join"));
  const read = join13.parents.map((id) => stages.find((stage) => stage.id === id).output);
  expect(read).toEqual([
    "scan customer; shuffle by hash for a left join",
    "scan orders, filter; shuffle by hash for a left join",
  ]);
});

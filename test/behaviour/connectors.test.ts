import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { expect, test } from "vitest";
import { exampleIn } from "../support/doc-examples.ts";
import { sharedPostgres } from "../support/postgres.ts";
import { listen } from "../support/proxy.ts";
import { target } from "../support/target.ts";
import { jobFile, temporaryFolder } from "../support/temporary.ts";

const server = sharedPostgres();
const STAGING = "SELECT count(*) FROM pg_class WHERE relname LIKE '\\_lambent%'";

test("the manual's examples for PostgreSQL run", async (context) => {
  const { url, query } = await server(context);
  query(`CREATE TABLE orders AS SELECT id, (id / 4.0)::numeric(9,2) AS total, (ARRAY['paid', 'open'])[1 + id % 2] AS state
    FROM generate_series(1, 100) id`);
  const [top, ...body] = exampleIn("docs/postgres.md", "revenue").split("\n");
  const job = `${body.join("\n")}${exampleIn("docs/postgres.md", "registerTempTable")} return [written, states];`;
  const { result } = await target.run(jobFile(job.replace("process.env.DATABASE_URL", `"${url}"`), top));
  expect(result).toEqual([
    50,
    [
      { state: "open", total: "625.00" },
      { state: "paid", total: "637.50" },
    ],
  ]);
  expect(query("SELECT count(*), sum(cents) FROM revenue")).toBe("50|63750");
});

test("a worker that is killed in mid-COPY leaves each row once, and no staging", async (context) => {
  const { url, query, bin } = await server(context);
  query(`CREATE TABLE big AS SELECT id, repeat(md5(id::text), 8) AS text FROM generate_series(1, 40000) id;
    CREATE TABLE copy (LIKE big)`);
  const died = join(temporaryFolder(), "died");
  const job = jobFile(
    `const db = postgres({ url: params.url });
    const rows = sc.read(db.table("big", { partitions: 2 })).mapPartitions(async function* (rows) {
      for (const row of rows) {
        if (row.id === 39000 && !fs.existsSync(params.died)) {
          fs.writeFileSync(params.died, execFileSync(params.psql, [params.url, "-XAtc", params.copies]));
          process.kill(process.pid, "SIGKILL");
        }
        yield row;
      }
    });
    return rows.write(db.into("copy"));`,
    'import fs from "node:fs"; import { execFileSync } from "node:child_process"; import { postgres } from "lambent/postgres";',
  );
  const psql = join(bin, "psql");
  const copies = "SELECT count(*) FROM pg_stat_activity WHERE query LIKE 'COPY%' AND state = 'active'";
  expect((await target.run(job, { params: { url, died, psql, copies } })).result).toEqual({ written: 40000 });
  expect(Number(readFileSync(died, "utf8"))).toBeGreaterThan(0);
  expect(query("SELECT count(*), count(DISTINCT id) FROM copy JOIN big USING (id, text)")).toBe("40000|40000");
  expect(query(STAGING)).toBe("0");
});

test("the manual's source and sink run through faults, and the source is read once", async () => {
  const [asked, loads] = [[], new Map()];
  const url = await listen(({ method, url, headers, body, response }) => {
    if (method === "PUT") return loads.set(url.pathname, JSON.parse(body.toString())) && response.end();
    const page = Number(url.searchParams.get("page"));
    if (headers.authorization !== "Bearer t0ken") return response.writeHead(401).end(`no ${headers.authorization}`);
    asked.push(page);
    if (page === 13 && asked.indexOf(13) === asked.length - 1) return response.writeHead(503).end();
    response.end(JSON.stringify({ pages: 25, tickets: [{ id: page, status: `seen at ${asked.length}` }] }));
  });
  const beside = Object.fromEntries(
    ["tickets.ts", "archive.ts"].map((name) => [name, exampleIn("docs/connectors.md", `// ${name}`)]),
  );
  const job = jobFile(
    `const all = sc.read(tickets(params.url, params.token)).sortBy(({ id }) => id);
    return [await all.write(archive(params.url)), await all.collect()];`,
    'import { tickets } from "./tickets.ts"; import { archive } from "./archive.ts";',
    beside,
  );
  const [{ load }, rows] = (await target.run(job, { params: { url, token: "t0ken" } })).result;
  expect(rows.map(({ id }) => id)).toEqual(Array.from({ length: 25 }, (_, i) => i + 1));
  expect(loads.get(`/loads/${load}`).flatMap((name) => loads.get(`/loads/${load}/${name}`))).toEqual(rows);
  expect(asked.length).toBe(1 + 25 + 3);
  const { message } = await target.run(job, { params: { url, token: "wr0ng-token" } }).catch((error) => error);
  expect(message).toContain("Page 1 answered 401: no Bearer ");
  expect(message).not.toContain("wr0ng-token");
});

test("connectors of one service keep to maxTasks together", async () => {
  let [now, most] = [0, 0];
  const url = await listen(async ({ response }) => {
    most = Math.max(most, ++now);
    await setTimeout(100);
    now--;
    response.end();
  });
  const job = jobFile(
    `const shared = { service: "db", maxTasks: 1 };
    const source = (name) => defineSource({ ...shared, name, plan: () => [1, 2, 3], async *read(n) { await fetch(params.url); yield [n]; } });
    const sink = defineSink({ ...shared, name: "out", async write(batches) { for await (const _ of batches) await fetch(params.url); } });
    return Promise.all([sc.read(source("a")).sum(), sc.read(source("b")).sum(), sc.range(0, 4, { partitions: 4 }).write(sink)]);`,
    'import { defineSink, defineSource } from "lambent";',
  );
  expect((await target.run(job, { params: { url } })).result).toEqual([6, 6, null]);
  expect(most).toBe(1);
});

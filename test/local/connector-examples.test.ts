import { resolve } from "node:path";
import { expect, test } from "vitest";
import { lambent } from "../support/command.ts";
import { sharedPostgres } from "../support/postgres.ts";
import { temporaryFolder } from "../support/temporary.ts";

const server = sharedPostgres();

test("changed-rows copies what has changed since its last run, to the microsecond", async (context) => {
  const { url, query } = await server(context);
  const table = "CREATE TABLE orders (id int PRIMARY KEY, note text, updated_at timestamptz)";
  query(`${table}; INSERT INTO orders SELECT id, 'new', '2026-01-01'::timestamptz + id * interval '1 us' FROM generate_series(0, 4) id;
    CREATE DATABASE warehouse; \\c warehouse
    ${table}`);
  const env = { SHOP_URL: url, WAREHOUSE_URL: url.replace(/postgres$/, "warehouse") };
  const cwd = temporaryFolder();
  const run = async () => {
    const args = ["run", resolve("examples/connectors/changed-rows.ts"), "-p", "overlapSeconds=0"];
    const { code, stdout, stderr } = await lambent(args, { cwd, env });
    expect(code, stderr).toBe(0);
    return JSON.parse(stdout).written;
  };
  expect([await run(), await run()]).toEqual([5, 0]);
  query("UPDATE orders SET note = 'paid', updated_at = '2026-01-01 00:00:00.000005' WHERE id = 1");
  expect(await run()).toBe(1);
  expect(query("\\c warehouse\nTABLE orders ORDER BY id")).toBe(query("TABLE orders ORDER BY id"));
});

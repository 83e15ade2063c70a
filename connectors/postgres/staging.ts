/*
 * The staging table of a write. Every attempt copies its rows there, and one transaction moves the winners' to the table.
 * That transaction also marks the staging table, in its comment, which is how a repeated commit knows to do nothing.
 */

import { NonRetryableError } from "../../index.ts";
import { type Client, rowsOf } from "./database.ts";
import { stateOf } from "./errors.ts";
import { quoted } from "./names.ts";
import type { Target } from "./target.ts";

/** Its own columns. The others have the names of the table's. */
export const [TAG, ROW] = ['"lambent tag"', '"lambent row"'];

const MARK = /^Rows on their way from Lambent, since (\S+?)(, committed)?$/;
/** No job lasts this long. */
const ABANDONED_MS = 7 * 86_400_000;

export const stagingNameFor = (id: string): string => `_lambent_${id}`;

export const definitionsOf = ({ columns }: Target): string[] =>
  columns.map(({ name, sql }) => `${quoted(name)} ${sql}`);

export async function createStaging(client: Client, target: Target): Promise<void> {
  const columns = [`${TAG} bigint`, ...(target.key.length > 0 ? [`${ROW} bigint`] : []), ...definitionsOf(target)];
  try {
    await client.query(`
      CREATE UNLOGGED TABLE IF NOT EXISTS ${target.staging} (${columns.join(", ")}) WITH (autovacuum_enabled = false);
      ${marking(target.staging, "")}`);
  } catch (error) {
    if (stateOf(error) !== "42501") throw error;
    throw new NonRetryableError(
      `A write to ${target.label} needs a staging table: ${(error as Error).message}. Grant CREATE on that schema, or give stagingSchema.`,
    );
  }
}

function marking(staging: string, suffix: string): string {
  return `COMMENT ON TABLE ${staging} IS 'Rows on their way from Lambent, since ${new Date().toISOString()}${suffix}'`;
}

export async function markCommitted(client: Client, staging: string): Promise<void> {
  await client.query(`TRUNCATE ${staging}; ${marking(staging, ", committed")}`);
}

export async function isCommitted(client: Client, staging: string): Promise<boolean> {
  const [[comment]] = await rowsOf(client, "SELECT obj_description($1::regclass, 'pg_class')", [staging]);
  return MARK.exec(comment ?? "")?.[2] !== undefined;
}

/** Only an attempt that has lost is still copying, and its worker may be frozen with the lock in its hand. */
const END_WRITERS = `
  SELECT pg_terminate_backend(pid) FROM pg_catalog.pg_locks JOIN pg_catalog.pg_stat_activity USING (pid)
  WHERE relation = to_regclass($1) AND database = datid AND datname = current_database()
    AND mode = 'RowExclusiveLock' AND usename = session_user AND pid <> pg_backend_pid()`;

/** Begins a transaction that has the staging table to itself. Answers false if there is no such table. */
export async function seize(client: Client, staging: string): Promise<boolean> {
  for (;;) {
    await rowsOf(client, END_WRITERS, [staging]);
    try {
      await client.query(`BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL lock_timeout = '2s';
        LOCK TABLE ${staging}; SET LOCAL lock_timeout TO DEFAULT`);
      return true;
    } catch (error) {
      await client.query("ROLLBACK").catch(() => {});
      if (stateOf(error) === "42P01") return false;
      if (stateOf(error) !== "55P03") throw error;
    }
  }
}

const OWN_STAGING = `
  SELECT oid::regclass::text, relname, obj_description(oid, 'pg_class') FROM pg_catalog.pg_class
  WHERE relname ~ '^_lambent_[0-9a-f]{20}$' AND relkind = 'r' AND pg_has_role(relowner, 'USAGE')`;

/** Drops the write's staging table, and any that a job which was never cleaned up after left over a week ago. */
export async function dropStaging(client: Client, id: string): Promise<void> {
  for (const [staging, name, comment] of await rowsOf(client, OWN_STAGING)) {
    const isAbandoned = Date.now() - Date.parse(MARK.exec(comment ?? "")?.[1] ?? "") > ABANDONED_MS;
    if ((name === stagingNameFor(id) || isAbandoned) && (await seize(client, staging as string)))
      await client.query(`DROP TABLE ${staging}; COMMIT`);
  }
}

import { NonRetryableError } from "../../index.ts";
import type { Staged } from "./copy-in.ts";
import { bound, type Client, rowsOf } from "./database.ts";
import { quoted, quotedList } from "./names.ts";
import type { WriteOptions } from "./options.ts";
import { definitionsOf, isCommitted, markCommitted, ROW, seize, TAG } from "./staging.ts";
import type { Target } from "./target.ts";

const CASCADES = `
  SELECT conrelid::regclass::text FROM pg_catalog.pg_constraint
  WHERE contype = 'f' AND confrelid = $1::regclass AND conrelid <> confrelid AND confdeltype IN ('c', 'n', 'd')`;

/** Finds what would stop the commit, before any row is computed. The staging table must exist. */
export async function rehearse(client: Client, target: Target, mode: WriteOptions["mode"]): Promise<void> {
  if (target.isNew) return;
  if (mode === "replace") {
    await refuseCascades(client, target);
    await rowsOf(client, `EXPLAIN DELETE FROM ${target.table}`);
  }
  await rowsOf(client, `EXPLAIN ${insertion({ ...target, required: [] }, target.key)}`, [[]]);
}

async function refuseCascades(client: Client, { table, label }: Target): Promise<void> {
  const [dependent] = await rowsOf(client, CASCADES, [table]);
  if (!dependent) return;
  throw new NonRetryableError(
    `Replacing the rows of ${label} would delete or change those of ${dependent[0]}, through a foreign key. Use an upsert.`,
  );
}

/** Moves the winners' rows to the table, unless that has been done. It leaves the transaction for the caller to commit. */
export async function publish(
  client: Client,
  target: Target,
  mode: WriteOptions["mode"],
  winners: Staged[],
): Promise<void> {
  const { table, staging, label, key } = target;
  if (!(await seize(client, staging)))
    throw new NonRetryableError(
      `The staging table ${staging} was dropped before its rows reached ${label}. Run the job again.`,
    );
  if (await isCommitted(client, staging)) return;
  const tags = winners.map(({ tag }) => tag);
  if (target.isNew && target.columns.length > 0) {
    const primaryKey = key.length > 0 ? [`PRIMARY KEY (${quotedList(key)})`] : [];
    await client.query(`CREATE TABLE IF NOT EXISTS ${table} (${[...definitionsOf(target), ...primaryKey].join(", ")})`);
  }
  // Unlike TRUNCATE, this lets readers go on seeing the old rows until the commit.
  if (mode === "replace" && (!target.isNew || target.columns.length > 0))
    await client.query(`LOCK TABLE ${table} IN SHARE ROW EXCLUSIVE MODE; DELETE FROM ${table}`);
  const seen = new Set(winners.flatMap(({ columns }) => columns));
  const names = target.columns.filter((_, at) => seen.has(at)).map(({ name }) => name);
  const staged = countOf(winners);
  const moved = staged > 0 ? (await client.query(bound(insertion(target, names), [tags]))).rowCount : 0;
  // An upsert or a trigger may take fewer rows than there are, so only then are they counted.
  const count = `SELECT count(*) FROM ${staging} WHERE ${TAG} = ANY ($1::bigint[])`;
  if (moved !== staged && Number((await rowsOf(client, count, [tags]))[0][0]) !== staged)
    throw new NonRetryableError(
      `Rows for ${label} were lost from staging, as they are when the server crashes or fails over. Run the job again.`,
    );
  await markCommitted(client, staging);
}

export const countOf = (winners: Staged[]): number => winners.reduce((total, { rows }) => total + rows, 0);

/** Of several rows with one key, the dataset's last counts. */
function insertion({ table, staging, key, fixed, required }: Target, names: string[]): string {
  const into = (all: string[]): string =>
    `INSERT INTO ${table} ${all.length > 0 ? `(${quotedList(all)}) OVERRIDING SYSTEM VALUE` : ""}`;
  const rows = `${quotedList(names)} FROM ${staging} WHERE ${TAG} = ANY ($1::bigint[])`;
  if (key.length === 0) return `${into(names)} SELECT ${rows}`;
  const changes = names.filter((name) => !key.includes(name) && !fixed.includes(name)).map(quoted);
  const action =
    changes.length > 0 ? `UPDATE SET ${changes.map((name) => `${name} = EXCLUDED.${name}`).join(", ")}` : "NOTHING";
  const keys = quotedList(key);
  const latest = `SELECT DISTINCT ON (${keys}) ${rows} ORDER BY ${keys}, ${TAG} DESC, ${ROW} DESC`;
  // The server checks for nulls before it looks for a conflict, so a row that exists lends the values that it keeps.
  const lent = required.filter((name) => !names.includes(name));
  const old = lent.map((name) => `present.${quoted(name)}`);
  const whole =
    lent.length > 0
      ? `SELECT staged.*, ${old} FROM (${latest}) staged LEFT JOIN ${table} present USING (${keys})`
      : latest;
  return `${into([...names, ...lent])} ${whole} ON CONFLICT (${keys}) DO ${action}`;
}

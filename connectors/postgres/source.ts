import { defineSource, NonRetryableError, type Source } from "../../index.ts";
import type { Column } from "./column-types.ts";
import { chunksOf } from "./copy-out.ts";
import { type Client, type Database, rowsOf } from "./database.ts";
import { explained, stateOf } from "./errors.ts";
import type { ReadOptions } from "./options.ts";
import { chunkParser } from "./parsing.ts";
import { describe, type Selection, schemaOf } from "./selection.ts";
import { extentOf, pageRanges, type Range, splitCountFor, statementFor, valueRanges } from "./splitting.ts";

interface Reading {
  /** As the coordinator has it, with the columns that it saw. */
  selection: Selection;
  columns: Column[];
  /** Left out where one statement reads all the rows. */
  snapshot?: string;
  bytes: number;
}

/** Only for the transaction, since a pooler may hand the connection on. None of these takes a snapshot. */
const BEGIN = `BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;
  SET LOCAL DateStyle = ISO; SET LOCAL IntervalStyle = postgres; SET LOCAL extra_float_digits = 3; SET LOCAL bytea_output = hex;
  SET LOCAL cursor_tuple_fraction = 1; SET LOCAL idle_in_transaction_session_timeout = 0`;
/** Only to compare datasets by. */
const QUERY_BYTES = 32 << 20;

/**
 * The coordinator holds a transaction open, and each task takes over its snapshot. Tasks store the text that COPY gives,
 * so the server is done as soon as it has sent that, however slow the job's own functions are.
 */
export function postgresSource<Row>(database: Database, selection: Selection, options: ReadOptions): Source<Row> {
  const { label } = selection;
  const doing = `Could not read ${selection.table ? label : "the query"} from PostgreSQL`;
  const planned = new WeakMap<Reading, Range[]>();
  return defineSource({
    ...database.shared,
    name: `postgres ${label}`,
    async open({ parallelism, defer, log }): Promise<Reading> {
      const client = await database.connect();
      defer(() => client.end());
      try {
        const [reading, ranges] = await begin(
          client,
          selection,
          options,
          Math.min(parallelism, database.shared.maxTasks),
          log,
        );
        planned.set(reading, ranges);
        if (!reading.snapshot) await client.end();
        return reading;
      } catch (error) {
        throw explained(error, doing);
      }
    },
    plan: ({ state }) => planned.get(state) as Range[],
    bytes: ({ bytes }) => bytes,
    async *read(range, { state }) {
      const client = await database.connect();
      try {
        await client.query(BEGIN);
        if (state.snapshot) await join(client, state.snapshot, doing);
        const now = await describe(client, state.selection);
        if (JSON.stringify(now) !== JSON.stringify(state.columns))
          throw new NonRetryableError(`${doing}: its columns changed while the job ran. Run the job again.`);
        for await (const chunk of chunksOf(client, ...statementFor(state.selection, range, options.splitBy)))
          yield [chunk];
      } catch (error) {
        throw stateOf(error) === "55P03" && state.snapshot ? blocked(doing) : explained(error, doing);
      } finally {
        await client.end().catch(() => {});
      }
    },
    decoder: ({ columns }) => chunkParser<Row>(columns, options),
    schema: () => database.using(doing, (client) => client.query(BEGIN).then(() => schemaOf(client, selection))),
  });
}

async function begin(
  client: Client,
  selection: Selection,
  { splitBy, partitions }: ReadOptions,
  wave: number,
  log: (line: string) => void,
): Promise<[Reading, Range[]]> {
  const extent = await extentOf(client, selection);
  await client.query(BEGIN);
  // Before the snapshot is taken, since a table that is rewritten or truncated after it would look empty.
  if (extent && !extent.isView) await client.query(`LOCK TABLE ${selection.from} IN ACCESS SHARE MODE`);
  const columns = await describe(client, selection);
  const count = partitions ?? (extent ? splitCountFor(extent, wave) : wave);
  let ranges: Range[] = [{}];
  if (splitBy !== undefined && count > 1) ranges = await valueRanges(client, selection, splitBy, count);
  else if (extent) ranges = pageRanges(extent, count);
  else if (partitions !== undefined && partitions > 1)
    throw new NonRetryableError(
      `To read ${selection.label} in ${partitions} partitions, name a column in splitBy: only a table needs none.`,
    );
  else if (selection.table && !partitions)
    log(`One task reads all of ${selection.label}. To share it out, name a column in splitBy.`);
  const bytes = extent?.bytes ?? ranges.length * QUERY_BYTES;
  return [{ selection, columns, bytes, snapshot: ranges.length > 1 ? await share(client) : undefined }, ranges];
}

async function share(client: Client): Promise<string> {
  try {
    return (await rowsOf(client, "SELECT pg_export_snapshot()"))[0][0] as string;
  } catch (error) {
    throw explained(error, "The server could not share one snapshot among tasks, so give partitions: 1");
  }
}

/** A statement that waits for the coordinator's lock would make every task wait behind it for ever, hence the timeout. */
async function join(client: Client, snapshot: string, doing: string): Promise<void> {
  try {
    await client.query(`SET TRANSACTION SNAPSHOT ${client.escapeLiteral(snapshot)}; SET LOCAL lock_timeout = '20s'`);
  } catch (error) {
    if (!["22023", "42704", "55000"].includes(stateOf(error))) throw error;
    throw new NonRetryableError(
      `${doing} in one snapshot: the transaction that held it has ended. Its connection was cut, its coordinator handed over, ` +
        "or the address leads to several servers. Run the job again, and raise maxTasks if the read takes over ten minutes.",
    );
  }
}

function blocked(doing: string): Error {
  return new NonRetryableError(
    `${doing} in one snapshot: a statement such as ALTER TABLE or TRUNCATE is waiting to change it. Run the job again after that.`,
  );
}

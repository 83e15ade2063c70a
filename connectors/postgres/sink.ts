import { setTimeout } from "node:timers/promises";
import { defineSink, type Sink } from "../../index.ts";
import { countOf, publish, rehearse } from "./commit.ts";
import { stage } from "./copy-in.ts";
import type { Database } from "./database.ts";
import { isPassing } from "./errors.ts";
import { shown, type TableName } from "./names.ts";
import type { WriteOptions, Written } from "./options.ts";
import { createStaging, dropStaging, stagingNameFor } from "./staging.ts";
import { findTarget } from "./target.ts";

/** The coordinator's calls get no second attempt from the engine. These outlast a restart of the server. */
const PAUSES_MS = [200, 1000, 3000, 8000];

async function persistently<T>(attempt: () => Promise<T>): Promise<T> {
  for (let tries = 0; ; tries++) {
    try {
      return await attempt();
    } catch (error) {
      if (!isPassing(error) || tries === PAUSES_MS.length) throw error;
      await setTimeout(PAUSES_MS[tries]);
    }
  }
}

export function postgresSink(database: Database, name: TableName, options: WriteOptions): Sink<object, Written> {
  const doing = `Could not write to ${shown(name)} in PostgreSQL`;
  const drop = (id: string): Promise<void> =>
    database.using(`Could not drop the staging table ${stagingNameFor(id)}`, (client) => dropStaging(client, id));
  return defineSink({
    ...database.shared,
    name: `postgres ${shown(name)}`,
    async open({ id, schema }) {
      // An error in the rows' own functions must reach the user as it is.
      let failure: { error: unknown } | undefined;
      const columns = (): ReturnType<typeof schema> =>
        schema().catch((error) => {
          failure = { error };
          throw error;
        });
      return database
        .using(doing, async (client) => {
          const target = await findTarget(client, name, options, stagingNameFor(id), columns);
          await createStaging(client, target);
          await rehearse(client, target, options.mode);
          return target;
        })
        .catch((error) => Promise.reject(failure ? failure.error : error));
    },
    write: (batches: AsyncIterable<object[]>, { state, partition }) =>
      database.using(doing, (client) => stage(client, state, partition, batches)),
    async commit(winners, { state, log }) {
      let isInDoubt = false;
      await persistently(() =>
        database.using(doing, async (client) => {
          await publish(client, state, options.mode, winners);
          isInDoubt = true;
          await client.query("COMMIT");
        }),
      ).catch((error) => {
        if (isInDoubt && isPassing(error))
          error.message += " The commit was sent, so look whether the rows are there before you run the job again.";
        throw error;
      });
      if (state.isNew && state.columns.length > 0) log(`Created the table ${state.label} in PostgreSQL.`);
      return { written: countOf(winners) };
    },
    abort: ({ id, state }) => (state ? persistently(() => drop(id)) : drop(id).catch(() => {})),
    close: ({ id }) => persistently(() => drop(id)),
  });
}

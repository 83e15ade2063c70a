import { expect, test } from "vitest";
import { toJson } from "../../core/base/codec/json.ts";
import { Dice } from "../oracle/dice.ts";
import { RandomQuery, rowsOf, SCHEMAS } from "../oracle/random-queries.ts";
import { sc, withLog } from "../support/files.ts";
import { neutral } from "../support/neutral.ts";

/** `SQL_SEEDS=1000-2000` runs others. */
const [FIRST, LAST] = (process.env.SQL_SEEDS ?? "1-5").split("-").map(Number);
const QUERIES = 20;
const PLANS = [
  { "sql.mode": "partitioned", "sql.broadcastBytes": 0, "shuffle.partitionBytes": 1500 },
  { "sql.mode": "partitioned", "shuffle.inlineBytes": 0 },
  { "sql.mode": "partitioned", "sql.broadcastBytes": 0, "shuffle.partitionBytes": 900, "shuffle.maxDirectReads": 1 },
  { "sql.mode": "partitioned", "sql.broadcastBytes": 800 },
  { "input.splitBytes": 600 },
];

function withTables(seed: number, conf: object) {
  const [context, dice] = [sc({ conf }), new Dice(seed)];
  for (const [name, schema] of Object.entries(SCHEMAS)) {
    // Some partitions are empty.
    context.parallelize(rowsOf(name, dice), 2).union(context.parallelize([], 1)).registerTempTable(name, { schema });
  }
  return context;
}

async function answer(context: ReturnType<typeof sc>, { sql, isOrdered }: { sql: string; isOrdered: boolean }) {
  const result = context.sql(sql);
  // SQL does not say which of 0 and -0 stands for both.
  const rows = (await result.collect()).map((row) => toJson(neutral(row)).replaceAll('"number -0"', "0"));
  return { rows: isOrdered ? rows : rows.sort(), schema: await result.inferSchema() };
}

test.each(Array.from({ length: LAST - FIRST + 1 }, (_, i) => FIRST + i))(
  "random queries give the same partitioned as on one worker: seed %i",
  async (seed) => {
    const [single, many] = [withTables(seed, { "sql.mode": "single" }), withTables(seed, PLANS[seed % PLANS.length])];
    const dice = new Dice(seed);
    let spread = 0;
    for (let i = 0; i < QUERIES; i++) {
      const query = new RandomQuery(dice).make();
      const expected = await answer(single, query).catch(() => undefined);
      if (!expected) continue;
      const [found, log] = await withLog(() => answer(many, query).catch((error) => error.message));
      expect.soft(found, query.sql).toEqual(expected);
      if (!/the whole query|the SELECT that/.test(log)) spread++;
      else if (process.env.WHY) console.log("@@", log, query.sql);
    }
    expect(spread).toBeGreaterThan(QUERIES / 2);
  },
);

import { execFileSync } from "node:child_process";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { installOnce } from "../scripts/install-once.ts";
import { launchPostgres, type PostgresServer, postgresPrograms } from "../scripts/postgres.ts";
import { CACHE } from "../scripts/python.ts";
import { sparkCommand } from "../scripts/spark.ts";
import { freePort } from "../test/support/loopback.ts";
import {
  lambentCommand,
  type Measurement,
  measure,
  median,
  PINNED,
  printTable,
  RUNS,
  shownSeconds,
  totalMb,
} from "./measure.ts";

const ROWS = 5_000_000;
const DRIVER = "org.postgresql:postgresql:42.7.15";
const TABLE = `DROP TABLE IF EXISTS orders;
  CREATE TABLE orders (id int8, day text, region text, quantity int4, price float8, paid bool, note text);
  CHECKPOINT`;
/** What bench/jobs/order-totals.ts works out. */
const TOTALS = `SELECT json_build_array(count(*), sum(id), sum(quantity * round(price * 100)::int8) FILTER (WHERE paid),
  sum(length(day) + length(region) + length(note))) FROM orders`;

type Job = "write" | "read";
type Commands = (job: Job, rows: number) => string[];

/** Writes a table and reads it back, on Lambent, on Spark and with psql. The server shares their two cores. */
export async function postgresTransfers(): Promise<void> {
  const bin = postgresPrograms();
  if (!bin) throw new Error("PostgreSQL is not installed, and could not be. Put its programs on the PATH.");
  const server = await launchPostgres(bin, await freePort(), ["max_wal_size=8GB"]);
  const dump = join(CACHE, "orders.copy");
  const lambent: Commands = (job, rows) => lambentCommand(`postgres-${job}`, { url: server.url, rows: String(rows) });
  const jdbc = `jdbc:postgresql://127.0.0.1:${server.port}/postgres?user=postgres`;
  const spark: Commands = (job, rows) => [
    ...sparkCommand(["bench/peers/Jdbc.scala"], "Jdbc", driver()),
    job,
    jdbc,
    String(rows),
  ];
  const psql: Commands = (job) => [
    join(bin, "psql"),
    server.url,
    "-Xqc",
    `\\copy orders ${job === "read" ? "TO" : "FROM"} '${dump}'`,
  ];
  const sides: [string, Commands, number][] = [
    ["Lambent, a fifth of the rows", lambent, ROWS / 5],
    ["Lambent", lambent, ROWS],
    ["Spark, JDBC", spark, ROWS],
    ["psql, COPY with a file", psql, ROWS],
  ];
  try {
    const runs = sides.map((): Record<Job, Measurement[]> => ({ write: [], read: [] }));
    const totals = new Map<number, string>();
    for (let run = 0; run < RUNS; run++) {
      for (const [i, [who, commands, rows]] of sides.entries()) {
        if (commands === psql) await measure(psql("read", rows));
        const { write, read, stored } = await roundTrip(server, commands, rows);
        console.error(`${who}: ${write.seconds.toFixed(1)} s and ${read.seconds.toFixed(1)} s, ${stored}`);
        const answers = new Set([stored, totals.get(rows) ?? stored, commands === psql ? stored : read.stdout.trim()]);
        if (answers.size > 1) throw new Error(`The answers of ${who} differ: ${[...answers].join(" and ")}.`);
        totals.set(rows, stored);
        runs[i].write.push(write);
        runs[i].read.push(read);
      }
    }
    printTable(
      runs.map(({ write, read }, i) => ({
        [`${ROWS / 1e6} million rows`]: sides[i][0],
        "Read (s)": shownSeconds(median(read).seconds),
        "Write (s)": shownSeconds(median(write).seconds),
        "Read (MB)": Math.round(totalMb(median(read))),
        "Write (MB)": Math.round(totalMb(median(write))),
      })),
    );
  } finally {
    rmSync(dump, { force: true });
    await server.stop();
  }
}

async function roundTrip(
  server: PostgresServer,
  commands: Commands,
  rows: number,
): Promise<Record<Job, Measurement> & { stored: string }> {
  server.query(TABLE);
  const write = await measure([...PINNED, ...commands("write", rows)]);
  server.query("VACUUM ANALYZE orders; CHECKPOINT");
  const stored = server.query(TOTALS).replaceAll(" ", "");
  return { write, stored, read: await measure([...PINNED, ...commands("read", rows)]) };
}

/** The folder with the JDBC driver's jar. */
function driver(): string {
  const folder = join(CACHE, "jdbc");
  return installOnce(folder, DRIVER, () => {
    const copy = ["org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy", `-Dartifact=${DRIVER}`];
    execFileSync("mvn", ["-q", "-B", ...copy, `-DoutputDirectory=${folder}`], { cwd: CACHE, stdio: ["ignore", 2, 2] });
  });
}

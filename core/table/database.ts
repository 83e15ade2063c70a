import { join } from "node:path";
import type * as DuckDB from "@duckdb/node-api";
import { LambentError } from "../base/errors/lambent-error.ts";
import { processFolder } from "../base/workspace/process-folders.ts";
import type { Task } from "../engine/lineage/task.ts";

export type Duck = typeof DuckDB;

export interface Database {
  duck: Duck;
  connection: DuckDB.DuckDBConnection;
  /** The only place that it can read or write. */
  folder: string;
}

/** Node, the job's code and the rows on their way out need the rest of a worker's memory. */
const RESERVED_MB = 192;
const LEAST_MB = 48;

/** A database for one task, shut in a scratch folder. Both go when the task ends. */
export async function openDatabase(task: Task): Promise<Database> {
  const duck = load(task);
  const { folder, remove } = processFolder(task.scratch.folder, "sql");
  const opened: { closeSync(): void }[] = [];
  task.defer(() => {
    for (const each of opened.reverse()) each.closeSync();
    remove();
  });
  const instance = await duck.DuckDBInstance.create(":memory:", {
    // With more, the order of rows and the rounding of sums would differ from one attempt to the next.
    threads: "1",
    memory_limit: `${Math.round(Math.max((task.settings.memoryMb - RESERVED_MB) * 0.6, LEAST_MB))}MiB`,
    temp_directory: join(folder, "spill"),
    autoinstall_known_extensions: "false",
    autoload_known_extensions: "false",
    allow_community_extensions: "false",
    allow_persistent_secrets: "false",
  });
  opened.push(instance);
  const connection = await instance.connect();
  opened.push(connection);
  await connection.run(`
    SET TimeZone = 'UTC';
    SET Calendar = 'gregorian';
    SET allowed_directories = [${literal(folder)}];
    SET enable_external_access = false;
    SET lock_configuration = true`);
  return { duck, connection, folder };
}

function load(task: Task): Duck {
  try {
    const duck = task.require("@duckdb/node-api") as Duck;
    keepLeadingMarks(task);
    return duck;
  } catch (error) {
    const why = (error as Error).message.split("\n", 1)[0];
    const remedy = `Install Lambent with its optional packages for ${process.platform}-${process.arch}.`;
    throw new LambentError("invalid", `SQL needs DuckDB, which this worker could not load (${why}). ${remedy}`);
  }
}

/** The client's own decoder would take a U+FEFF at the start of a value for a byte-order mark, and drop it. */
function keepLeadingMarks(task: Task): void {
  try {
    const accessors = task.require("@duckdb/node-api/lib/vectors/dataAccessors.js") as { textDecoder: unknown };
    accessors.textDecoder = new TextDecoder("utf-8", { ignoreBOM: true });
  } catch {
    // A later client may keep it elsewhere.
  }
}

export function literal(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

export function identifier(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

import { existsSync } from "node:fs";
import { join } from "node:path";
import type * as DuckDB from "@duckdb/node-api";
import { LambentError } from "../base/errors/lambent-error.ts";
import { processFolder } from "../base/workspace/process-folders.ts";
import type { Task } from "../engine/lineage/task.ts";

export type Duck = typeof DuckDB;

export interface Database {
  duck: Duck;
  connection: DuckDB.DuckDBConnection;
  /** The only place that it can write. */
  folder: string;
  /** The files outside that folder that it can read. */
  readable: ReadonlySet<string>;
  createView(name: string, select: string): Promise<void>;
}

/** A running DuckDB. What it may reach is fixed when it starts. */
interface Instance {
  engine: DuckDB.DuckDBInstance;
  folder: string;
  readable: Set<string>;
  /** The scratch folder and the memory that it was made for. */
  purpose: string;
  views: Set<string>;
  /** The process's memory when it had started. */
  rss: number;
}

/** Node, the job's code and the rows on their way out need the rest of a worker's memory. */
const RESERVED_MB = 192;
const LEAST_MB = 48;
/** Of the worker's memory. Only closing an instance is sure to give back what it has taken. */
const MOST_KEPT_SHARE = 1 / 8;
const MOST_KEPT_FILES = 1000;

/** Starting DuckDB takes as long as a small task does, so a worker keeps one instance between tasks. */
let idle: Instance | undefined;

/** A database for one task, shut in a scratch folder but for the local `files`. It is emptied when the task ends. */
export async function openDatabase(task: Task, files: readonly string[] = []): Promise<Database> {
  const duck = load(task);
  const purpose = `${task.scratch.folder} ${task.settings.memoryMb}`;
  const earlier = idle;
  idle = undefined;
  const fits = earlier?.purpose === purpose && files.every((file) => earlier.readable.has(file));
  const { folder, remove } = processFolder(task.scratch.folder, "sql", fits ? earlier.folder : undefined);
  let instance = folder === earlier?.folder ? earlier : undefined;
  let connection: DuckDB.DuckDBConnection | undefined;
  if (!instance) earlier?.engine.closeSync();
  task.defer(() => {
    connection?.closeSync();
    const isLight =
      process.memoryUsage.rss() - (instance?.rss ?? 0) < task.settings.memoryMb * 2 ** 20 * MOST_KEPT_SHARE;
    if (isLight && !idle && !existsSync(join(folder, "spill"))) idle = instance;
    else instance?.engine.closeSync();
    remove();
  });
  const known = earlier && earlier.readable.size < MOST_KEPT_FILES ? earlier.readable : [];
  instance ??= { ...(await start(duck, folder, new Set([...known, ...files]), task)), purpose };
  const { engine, readable, views } = instance;
  const opened = await engine.connect();
  connection = opened;
  if (views.size > 0) await opened.run([...views].map((name) => `DROP VIEW IF EXISTS ${identifier(name)}`).join(";"));
  views.clear();
  const createView = async (name: string, select: string): Promise<void> => {
    views.add(name);
    await opened.run(`CREATE OR REPLACE VIEW ${identifier(name)} AS ${select}`);
  };
  return { duck, connection, folder, readable, createView };
}

async function start(
  duck: Duck,
  folder: string,
  readable: Set<string>,
  task: Task,
): Promise<Omit<Instance, "purpose">> {
  const engine = await duck.DuckDBInstance.create(":memory:", {
    // With more, the order of rows and the rounding of sums would differ from one attempt to the next.
    threads: "1",
    memory_limit: `${Math.round(Math.max((task.settings.memoryMb - RESERVED_MB) * 0.6, LEAST_MB))}MiB`,
    temp_directory: join(folder, "spill"),
    // The next task has other files under the same names.
    enable_external_file_cache: "false",
    autoinstall_known_extensions: "false",
    autoload_known_extensions: "false",
    allow_community_extensions: "false",
    allow_persistent_secrets: "false",
  });
  const connection = await engine.connect();
  await connection
    .run(`
      SET GLOBAL TimeZone = 'UTC';
      SET GLOBAL Calendar = 'gregorian';
      SET GLOBAL partitioned_write_max_open_files = 256;
      SET allowed_directories = [${literal(folder)}];
      SET allowed_paths = [${[...readable].map(literal)}];
      SET enable_external_access = false;
      SET lock_configuration = true`)
    .finally(() => connection.closeSync());
  return { engine, folder, readable, views: new Set(), rss: process.memoryUsage.rss() };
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

/** How DuckDB's own errors start. Trying again would not help with them. */
const DUCK_ERROR = /^(?:Failed to [^:]+: )?([A-Z][\w ]+) Error: /;

/** Such as "Binder" or "Conversion". Undefined for an error that is not DuckDB's. */
export function duckErrorKind(error: unknown): string | undefined {
  return error instanceof LambentError ? undefined : DUCK_ERROR.exec((error as Error).message ?? "")?.[1];
}

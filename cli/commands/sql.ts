import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { type Command, Option } from "commander";
import { JobError } from "../../core/base/errors/failure.ts";
import { LambentError } from "../../core/base/errors/lambent-error.ts";
import { SAVE_MODES, type SaveMode } from "../../core/files/destination.ts";
import { PRINTED, SAVED, type SqlRequest, TABLE_KINDS } from "../../core/service/sql-request.ts";
import { DIST } from "../../local/installation.ts";
import { runLocally } from "../../local/local-run.ts";
import {
  assignment,
  checkCloudFlags,
  type EndpointFlags,
  type JobFlags,
  jobOptions,
  wholeNumber,
  withEndpointFlag,
  withResourceFlags,
} from "../flags.ts";
import { reserveStdout } from "../output/reserve-stdout.ts";
import { inForeground } from "./foreground.ts";

const HELP = `
The dialect is DuckDB's. A path is a file, a folder or a glob, local or s3://bucket/key.
Rows go to standard output; progress, logs and errors go to standard error.

Examples:
  lambent sql orders.csv
  lambent sql "SELECT city, sum(amount) FROM orders GROUP BY city" --table orders=orders.csv
  lambent sql report.sql --table orders=s3://my-bucket/orders/ --output s3://my-bucket/report --cloud
`;

const JOB = join(DIST, "sql.js");
const QUERY_START = /^\s*(--|\/\*|\(|(select|with|from|values|describe|summarize|show|pivot|unpivot|table)\b[\s*(])/i;
/** What the job's errors say of its code, and the same of the command. */
const REWORDED: [RegExp, string][] = [
  [/Call registerTempTable before sql\./, "Name each table with --table name=path."],
  [/Read the data with sc, and call registerTempTable\./, "Name each table with --table name=path."],
  [/Name its result with registerTempTable, or save it\./, "Save its result with --output."],
  [/\{ mode: "(\w+)" \}/g, "--mode $1"],
];

type Flags = JobFlags &
  EndpointFlags &
  Pick<SqlRequest, "inputFormat" | "limit"> & {
    table?: Record<string, string>;
    format?: SqlRequest["format"];
    output?: string;
    mode?: SaveMode;
    partitionBy?: string;
    cloud?: boolean;
    quiet?: boolean;
  };

export function addSql(program: Command): void {
  const command = program
    .command("sql")
    .description("run a query over files, or show a file's schema and first rows")
    .argument("<query>", "a SELECT, a .sql file, - for standard input, or the path of data to look at")
    .option("-t, --table <name=path>", "a table for the query; repeat it for more", assignment)
    .option("-p, --param <name=value>", "text for $name in the query; repeat it for more", assignment)
    .addOption(
      new Option("--input-format <format>", "of the tables (default: names or first bytes tell)").choices(TABLE_KINDS),
    )
    .addOption(
      new Option("-f, --format <format>", "to print (default: grid) or to save (default: parquet)").choices([
        ...new Set([...PRINTED, ...SAVED]),
      ]),
    )
    .option("-n, --limit <rows>", "print no more than this (default: 1000 in a grid, or all)", wholeNumber)
    .option("-o, --output <folder>", "save the rows here, and print none")
    .addOption(new Option("--mode <mode>", "what to do if that folder exists (default: error)").choices(SAVE_MODES))
    .option("--partition-by <columns>", "save these columns, with commas between, as key=value folders");
  withEndpointFlag(withResourceFlags(command))
    .option("--cloud", "run it on the deployment's Lambda functions")
    .option("-q, --quiet", "show no progress")
    .addHelpText("after", HELP)
    .action(run);
}

async function run(argument: string, given: Flags): Promise<void> {
  const print = reserveStdout();
  checkCloudFlags(given);
  const flags = { ...given, param: { request: JSON.stringify(requestOf(argument, given)) } };
  const running = given.cloud
    ? import("../client/cloud-run.ts").then(({ runInCloud }) => runInCloud(JOB, flags))
    : inForeground(flags, (control) => runLocally(JOB, jobOptions(flags), control));
  const text: string = JSON.parse(await running.catch((error) => Promise.reject(reworded(error))));
  if (!given.output) print(text);
  else if (!given.quiet) console.error(`Saved in ${given.output}.`);
}

function requestOf(argument: string, flags: Flags): SqlRequest {
  const { table = {}, param: values = {}, output, mode, inputFormat, limit } = flags;
  const refuse = (message: string): never => {
    throw new LambentError("usage", message);
  };
  const byName = /\.(csv|json)l?\/?$/i.exec(output ?? "")?.[1].toLowerCase() as SqlRequest["format"] | undefined;
  const format = flags.format ?? (output ? (byName ?? "parquet") : "grid");
  if (output && format === "grid") refuse("A grid cannot be saved. Pass --format parquet, json or csv.");
  if (output && limit !== undefined) refuse("--limit is for printed rows. Put a LIMIT in the query.");
  if (!output && (format === "parquet" || mode || flags.partitionBy)) {
    refuse(
      `${format === "parquet" ? "--format parquet" : mode ? "--mode" : "--partition-by"} is for saving. Add --output.`,
    );
  }
  const pathless = Object.keys(table).find((name) => table[name].trim() === "");
  if (pathless) refuse(`The table ${pathless} has no path. Write --table ${pathless}=path.`);
  const save = output
    ? { folder: output, mode, partitionBy: flags.partitionBy?.split(",").map((name) => name.trim()) }
    : undefined;
  const request = { tables: table, values, inputFormat, format, limit, save };

  if (argument === "-" || (/^[^\n]*\.sql$/i.test(argument) && !QUERY_START.test(argument))) {
    if (argument !== "-" && !existsSync(argument)) refuse(`There is no file ${argument}.`);
    return { ...request, query: textOf(readFileSync(argument === "-" ? 0 : argument)) };
  }
  const looksLikePath =
    existsSync(argument) || (!QUERY_START.test(argument) && (/^\S+$/.test(argument) || /^s3\w?:/.test(argument)));
  if (!looksLikePath) return { ...request, query: argument };
  if (Object.keys(table).length > 0)
    refuse(`${argument} is a path and not a query. Leave out --table, or give a SELECT.`);
  return { ...request, tables: { data: argument } };
}

/** Windows' tools save scripts in UTF-16, or with a byte-order mark. */
function textOf(bytes: Buffer): string {
  return new TextDecoder({ 255: "utf-16le", 254: "utf-16be" }[bytes[0]] ?? "utf-8").decode(bytes);
}

/** The user has no job file, so its lines mean nothing to them. */
function reworded(error: unknown): unknown {
  if (!(error instanceof JobError)) return error;
  const { name, code, message } = error.failure;
  const text = REWORDED.reduce((all, [from, to]) => all.replace(from, to), message);
  return new JobError({ name, code: code ?? "input", message: text, frames: [] });
}

import { isRecord } from "../../base/codec/fields.ts";
import { expectArgument } from "../../base/errors/arguments.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import type { Connection, EsConnection } from "./connection.ts";
import { type FromRow, OPERATIONS, type WriteOperation } from "./items.ts";
import { checkEsOptions, checkIndex, expectSwitches, expectWhole } from "./options.ts";

export interface EsWriteOptions<T> extends EsConnection {
  /** The default is `index`. `update` and `upsert` merge the row's fields into the document. */
  operation?: WriteOperation;
  /** Left out, it is the key of a pair, or else generated. */
  id?: FromRow<T>;
  routing?: FromRow<T>;
  /** An ingest pipeline, for `index` and `create`. */
  pipeline?: string;
  /** Whether an index that is missing may be created. The default is true. */
  autoCreate?: boolean;
  /** Given to the index before anything is written, whether or not it exists. */
  mappings?: object;
  /** For an index that has to be created. */
  settings?: object;
  /** A request is sent once it has this many bytes, 4 MB by default, or `batchEntries` documents, 5,000. */
  batchBytes?: number;
  batchEntries?: number;
  /** Whether the index is refreshed at the end, so that searches see what was written. The default is true. */
  refresh?: boolean;
  /** A document that the cluster rejects fails the job, unless this is `skip`. */
  onReject?: "fail" | "skip";
}

const DEFAULTS = {
  operation: "index" as WriteOperation,
  autoCreate: true,
  batchBytes: 4 << 20,
  batchEntries: 5000,
  refresh: true,
  onReject: "fail" as "fail" | "skip",
};

export type Writing<T> = EsWriteOptions<T> & typeof DEFAULTS & { index: string; connection: Connection };

export function writingOf<T>(operator: string, index: string, options: EsWriteOptions<T>): Writing<T> {
  checkIndex(operator, index);
  const names = [
    "id",
    "routing",
    "pipeline",
    "mappings",
    "settings",
    ...(Object.keys(DEFAULTS) as (keyof typeof DEFAULTS)[]),
  ] as const;
  const connection = checkEsOptions(operator, options, names);
  const given: EsWriteOptions<T> = Object.fromEntries(
    Object.entries(options).filter(([, value]) => value !== undefined),
  );
  const writing = { ...DEFAULTS, ...given, index, connection };
  const { operation, onReject, pipeline = "", autoCreate, refresh } = writing;
  expectArgument(!/[*,]/.test(index), operator, "one index, alias or data stream", index);
  expectArgument(OPERATIONS.includes(operation), operator, `an operation among ${OPERATIONS.join(", ")}`, operation);
  expectArgument(["fail", "skip"].includes(onReject), operator, 'onReject to be "fail" or "skip"', onReject);
  expectArgument(typeof pipeline === "string", operator, "pipeline to be a name", pipeline);
  for (const name of ["id", "routing"] as const) {
    const ok = ["undefined", "string", "function"].includes(typeof writing[name]);
    expectArgument(ok, operator, `${name} to be a field's name or a function`, writing[name]);
  }
  for (const name of ["mappings", "settings"] as const) {
    expectArgument(isRecord(writing[name] ?? {}), operator, `${name} to be an object`, writing[name]);
  }
  const adds = operation === "index" || operation === "create";
  if (!adds && writing.pipeline !== undefined) throw ignored(operator, "pipeline", `the operation is ${operation}`);
  if (writing.settings && !(autoCreate && (adds || operation === "upsert"))) {
    throw ignored(operator, "settings", autoCreate ? `${operation} creates no index` : "autoCreate is false");
  }
  expectSwitches(operator, { autoCreate, refresh });
  expectWhole(operator, "batchBytes", writing.batchBytes, 100 << 20);
  expectWhole(operator, "batchEntries", writing.batchEntries, 1_000_000);
  return writing;
}

function ignored(operator: string, option: string, why: string): LambentError {
  return new LambentError("invalid", `${operator} would ignore its option ${option}, as ${why}. Leave it out.`);
}

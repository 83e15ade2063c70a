import type { Schema } from "../../base/schema/types.ts";
import type { Node } from "../../engine/lineage/node.ts";
import type { Run } from "../../engine/lineage/run.ts";
import { inputBytesOf } from "../../files/file-source.ts";
import type { DirectOutput } from "../../files/output.ts";
import type { ColumnsPlan, Encoding } from "./encoding.ts";
import { columnSourceOf } from "./source.ts";

/** Less is written sooner than DuckDB is loaded. */
const WORTH_LOADING_BYTES = 16 << 20;

interface Wanted {
  encoding: Encoding;
  partitionBy?: readonly string[];
  /** Left out, all but those of `partitionBy`. */
  columns?: readonly string[];
  /** The job will load DuckDB in any case. */
  isForSql?: boolean;
  schemaOf: ((run: Run) => Promise<Schema>) | undefined;
}

/** Lets DuckDB write a dataset's files, if the dataset can hand it columns. */
export function columnarOutput(node: Node, wanted: Wanted): DirectOutput<ColumnsPlan> | undefined {
  const { encoding, partitionBy = [], schemaOf } = wanted;
  const source = columnSourceOf(node);
  if (!source || !schemaOf) return undefined;
  return {
    lacksHeader: encoding.format === "csv",
    async plan(run) {
      const isLoaded = (await source.announce?.(run)) || wanted.isForSql;
      if (!isLoaded && (await (source.bytes?.(run) ?? inputBytesOf(node, run))) < WORTH_LOADING_BYTES) return undefined;
      const schema = await schemaOf(run);
      const columns = (wanted.columns ?? Object.keys(schema)).filter((name) => !partitionBy.includes(name));
      return { schema, columns, partitionBy, encoding };
    },
    write: async (task, plan) => (await import("./writing.ts")).writeColumns(source, plan, task),
  };
}

import { type Schema, without } from "../../../base/schema/types.ts";
import type { Operation } from "../../../engine/lineage/lineage.ts";
import type { Run } from "../../../engine/lineage/run.ts";
import type { ReadHints } from "../../../engine/lineage/task.ts";
import type { FileReader } from "../../file-reader.ts";
import type { OutputFormat } from "../../output.ts";
import type { FileRange } from "../../splitting.ts";
import type { RecordFormat } from "../records.ts";
import { type Surveyed, schemaSurvey, underTable } from "../schema-survey.ts";
import type { ParquetCompression, ParquetOptions } from "./options.ts";
import type { FileColumns, Target } from "./shapes.ts";

/* The half of Parquet that a driver needs. The rest is loaded by the tasks that use it. */

/** The columns of all the files. Undefined if there is only one file. */
export type ParquetPlan = Schema | undefined;

interface ParquetFormat extends RecordFormat<ParquetPlan> {
  survey(partitions: FileRange[][], run: Run): Promise<Surveyed<FileColumns>>;
}

export function parquetFormat(operation: Operation, options: ParquetOptions): ParquetFormat {
  const { columns, timestamps, binaryAsString } = options;
  const columnsIn = async (reader: FileReader): Promise<FileColumns> => {
    const { readFooter, columnsOf } = await import("./footer.ts");
    return columnsOf(await readFooter(reader, options));
  };
  const footers = schemaSurvey(operation, "footers", columns, columnsIn, async (file) => ({
    ...file,
    metadata: (await import("./arrow-schema.ts")).aboutColumns(file.metadata),
  }));
  const survey: ParquetFormat["survey"] = async (partitions, run) => {
    const found = await footers(partitions, run);
    const described = found.heads.filter(({ metadata }) => metadata.some(({ key }) => key === "ARROW:schema"));
    if (described.length > 1) (await import("./arrow-schema.ts")).expectSameUnits(described, Object.keys(found.schema));
    return found;
  };
  return {
    kind: "parquet",
    traits: [columns, timestamps, binaryAsString],
    splittable: () => true,
    rigid: true,
    nullIsMissing: true,
    columns,
    survey,
    async plan(partitions, run, folders, table) {
      const several = partitions.flat().filter(({ start }) => start === 0).length > 1;
      if (!several && !table) return { partitions, plan: undefined };
      const stored = table && without(table, Object.keys(folders));
      return { partitions, plan: underTable((await survey(partitions, run)).schema, stored) };
    },
    read: async (reading) => (await import("./reader.ts")).readParquet(reading, options),
  };
}

/** With `verbatim` the rows come straight from Parquet files, and are asked for as those have them. */
export function parquetOutput(
  targetOf: (run: Run) => Promise<Target>,
  compression: ParquetCompression = "snappy",
  verbatim?: ReadHints["verbatim"],
): OutputFormat<unknown, Target> {
  return {
    extension: ".parquet",
    hints: { verbatim },
    plan: targetOf,
    async *encode(batches, task, target) {
      yield* (await import("./writer.ts")).writeParquet(batches, target, compression, task);
    },
  };
}

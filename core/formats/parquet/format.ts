import type { Compression } from "../../files/compression.ts";
import type { OutputFormat } from "../../files/output.ts";
import type { FileRange } from "../../files/splitting.ts";
import { Survey } from "../../files/survey.ts";
import type { Operation } from "../../lineage/lineage.ts";
import type { Run } from "../../lineage/run.ts";
import type { RecordFormat, RecordOptions } from "../records.ts";
import type { Schema } from "../schema/types.ts";
import { Misfit, mergeTypes } from "../schema/widening.ts";
import type { ValueOptions } from "./value-options.ts";

/* The half of Parquet that a driver needs. The rest is loaded by the tasks that use it. */

export interface ParquetOptions extends RecordOptions, ValueOptions {
  /** Fetch and give only these columns. */
  columns?: readonly string[];
}

/** The names of the columns of all the files. Undefined if there is only one file. */
export type ParquetPlan = string[] | undefined;
export type ParquetCompression = Compression | "snappy" | "none";

interface ParquetFormat extends RecordFormat<ParquetPlan> {
  /** The wanted columns of all the files together. */
  schemaOf(partitions: FileRange[][], run: Run): Promise<Schema>;
}

export function parquetFormat(operation: Operation, options: ParquetOptions): ParquetFormat {
  const { columns, timestamps, binaryAsString } = options;
  const footers = new Survey(operation, "footers", async (reader): Promise<Schema> => {
    const { fields } = await (await import("./footer.ts")).readFooter(reader, options);
    return Object.fromEntries([...fields].map(([name, { type }]) => [name, type]));
  });
  const firstRanges = (partitions: FileRange[][]): FileRange[][] =>
    partitions.map((ranges) => ranges.filter(({ start }) => start === 0));

  const schemaOf = async (partitions: FileRange[][], run: Run): Promise<Schema> => {
    let merged: Schema = {};
    for (const [{ file }, schema] of await footers.run(run, firstRanges(partitions))) {
      try {
        const wanted = Object.entries(schema).filter(([name]) => columns?.includes(name) ?? true);
        merged = mergeTypes(merged, Object.fromEntries(wanted)) as Schema;
      } catch (error) {
        const remedy = `The second kind is first in ${run.files.show(file)}. Read the files apart, or choose { columns }.`;
        throw error instanceof Misfit ? error.explain(() => remedy) : error;
      }
    }
    return merged;
  };
  return {
    traits: [columns, timestamps, binaryAsString],
    splittable: () => true,
    rigid: true,
    nullIsMissing: true,
    columns,
    schemaOf,
    async plan(partitions, run) {
      const several = firstRanges(partitions).flat().length > 1;
      return { partitions, plan: several ? Object.keys(await schemaOf(partitions, run)) : undefined };
    },
    read: async (reading) => (await import("./reader.ts")).readParquet(reading, options),
  };
}

export function parquetOutput(
  schemaOf: (run: Run) => Promise<Schema>,
  compression: ParquetCompression = "snappy",
): OutputFormat<unknown, Schema> {
  return {
    extension: ".parquet",
    plan: schemaOf,
    async *encode(batches, task, schema) {
      yield* (await import("./writer.ts")).writeParquet(batches, schema, compression, task);
    },
  };
}

import type { Schema } from "../../../base/schema/types.ts";
import type { Operation } from "../../../engine/lineage/lineage.ts";
import type { Run } from "../../../engine/lineage/run.ts";
import type { FileRange } from "../../splitting.ts";
import type { FileColumns } from "../parquet/shapes.ts";
import type { RecordFormat } from "../records.ts";
import { type Surveyed, schemaSurvey } from "../schema-survey.ts";
import type { AvroOptions } from "./options.ts";

/* The half of Avro that a driver needs. The rest is loaded by the tasks that use it. */

interface AvroFormat extends RecordFormat<Schema> {
  survey(partitions: FileRange[][], run: Run): Promise<Surveyed<FileColumns>>;
}

export function avroFormat(operation: Operation, options: AvroOptions): AvroFormat {
  const { columns, timestamps } = options;
  const survey = schemaSurvey(operation, "headers", columns, async (reader) =>
    (await import("./reader.ts")).avroColumns(reader),
  );
  return {
    kind: "avro",
    traits: [columns, timestamps],
    splittable: () => true,
    rigid: true,
    nullIsMissing: true,
    columns,
    survey,
    plan: async (partitions, run) => ({ partitions, plan: (await survey(partitions, run)).schema }),
    read: async (reading) => (await import("./reader.ts")).readAvro(reading, options),
  };
}

import type { Operation } from "../../../engine/lineage/lineage.ts";
import type { Run } from "../../../engine/lineage/run.ts";
import type { Task } from "../../../engine/lineage/task.ts";
import { looksPlain } from "../../compression/codecs.ts";
import type { FileReader } from "../../file-reader.ts";
import type { FileRange } from "../../splitting.ts";
import { Survey } from "../../survey.ts";
import { expectColumns } from "../column-names.ts";
import { checkEncoding } from "../encoding.ts";
import type { RecordFormat } from "../records.ts";
import { textTypesOf } from "../schema/zod-shapes.ts";
import { aligned, isPartial, quotingOf } from "./alignment.ts";
import { CsvRange } from "./csv-range.ts";
import { type CsvColumn, columnsOf, sampleOf } from "./inference.ts";
import { CSV_OPTIONS, type CsvOptions, checkCsvOptions } from "./options.ts";
import { readCsv } from "./reader.ts";

export function csvFormat(operation: Operation, options: CsvOptions): RecordFormat<CsvColumn[] | undefined> {
  checkCsvOptions(options);
  checkEncoding(options.encoding);
  const fromSchema = textTypesOf(options.schema);
  const given = { ...fromSchema, ...options.types };
  const survey = <Finding>(role: string, look: (csv: CsvRange, options: CsvOptions) => Promise<Finding>) =>
    new Survey(operation, role, async (reader: FileReader, range: FileRange, task: Task) =>
      look(await CsvRange.open(reader, range, task, options), options),
    );
  const [types, quotes, typesAgain] = [
    survey("types", sampleOf),
    survey("quotes", quotingOf),
    survey("types", sampleOf),
  ];

  const align = async (partitions: FileRange[][], run: Run): Promise<FileRange[][]> => {
    const partial = partitions.map((ranges) => ranges.filter(isPartial));
    return options.quote === "" || options.dialect === "postgres"
      ? partitions
      : aligned(partitions, await quotes.run(run, partial));
  };
  return {
    kind: "csv",
    traits: CSV_OPTIONS.map((name) => options[name]),
    splittable: (file) => looksPlain(file) && options.dialect !== "mysql" && options.dialect !== "redshift",
    rigid: true,
    nullIsMissing: true,
    async plan(cut, run, folders) {
      if (!(options.inferSchema ?? !fromSchema)) return { partitions: await align(cut, run), plan: undefined };
      // Most files have no line break in quotes where they were cut. Inferring the types proves that on the way.
      let [partitions, samples] = [cut, await types.run(run, cut)];
      if ([...samples].some(([{ file, end }, { endsInside }]) => endsInside && end < file.size)) {
        partitions = await align(cut, run);
        samples = await typesAgain.run(run, partitions);
      }
      const plan = columnsOf(
        [...samples].map(([{ file, start }, sample]) => [run.files.show(file), start === 0, sample]),
        given,
      );
      const names = [...plan.map(({ name }) => name), ...Object.keys(folders)];
      if (plan.length > 0) expectColumns(Object.keys(options.types ?? {}), names, "The input");
      const marked = (range: FileRange): FileRange =>
        samples.get(range)?.isRegular ? { ...range, isRegular: true } : range;
      return { partitions: partitions.map((ranges) => ranges.map(marked)), plan };
    },
    read: (reading) => readCsv(reading, options, given),
  };
}

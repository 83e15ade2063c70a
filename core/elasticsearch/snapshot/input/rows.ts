import { LambentError } from "../../../base/errors/lambent-error.ts";
import type { Context } from "../../../dataset/context.ts";
import type { Dataset } from "../../../dataset/dataset.ts";
import type { Entry } from "../../../files/archives/expansion.ts";
import { fileSource, type InputFormat } from "../../../files/file-source.ts";
import { type FileKind, kindByName, selectionFor } from "../../../files/formats/folders/selection.ts";
import { jsonFormat } from "../../../files/formats/json/reader.ts";
import { type RecordFormat, recordSource } from "../../../files/formats/records.ts";
import type { InputFile } from "../../../files/listing.ts";
import { sidecarTest } from "../../../files/names.ts";
import type { EsSnapshotOptions } from "../options.ts";
import { csvDocuments } from "./csv.ts";
import { kindOfFile } from "./detection.ts";
import { exportFormat } from "./exports.ts";
import type { InputKind } from "./kinds.ts";
import { documentOf } from "./typed-rows.ts";

/** The built-in job's parameters that are about its input. */
export interface InputOptions {
  input: string;
  format?: InputKind;
  textField?: string;
  encoding?: string;
  separator?: string;
  sheet?: string;
}

/** The options that only some formats take. */
const TAKEN_BY: Record<string, InputKind[]> = {
  textField: ["text"],
  separator: ["csv"],
  sheet: ["xlsx"],
  encoding: ["json", "csv", "bulk", "elasticdump", "text"],
};
const FILES_LOOKED_AT = 1000;

/** The rows to index. If the build has `rejects`, a record that cannot be used goes on to those. */
export async function rowsOfInput(
  sc: Context,
  options: InputOptions,
  build: EsSnapshotOptions,
): Promise<Dataset<unknown>> {
  const keepsFaults = build.rejects !== undefined;
  const { input, textField = "message", encoding, separator, sheet } = options;
  const kind = options.format ?? (separator ? "csv" : await kindOfInput(sc, options));
  for (const [name, kinds] of Object.entries(TAKEN_BY)) {
    if (options[name as keyof InputOptions] === undefined || kinds.includes(kind)) continue;
    const remedy = `Leave it out, or give --format ${kinds[0]}.`;
    throw new LambentError("invalid", `es-snapshot would ignore ${name}, as it reads ${input} as ${kind}. ${remedy}`);
  }
  if (!options.format && kind !== "json") {
    sc.session.log(
      kind === "text"
        ? `${input} is not JSON, so each line becomes the field "${textField}".`
        : `Reading ${input} as ${kind}. If it is not, give --format.`,
    );
  }
  const records = (name: string, format: RecordFormat<undefined>): Dataset<unknown> =>
    sc.wrap(recordSource(sc.session.lineage.operation(name), input, format, {}));
  switch (kind) {
    case "json":
      return records("jsonFile", jsonFormat({ encoding }, keepsFaults ? "all" : "valid"));
    case "bulk":
    case "elasticdump":
      return records("exportFile", exportFormat(kind, encoding, keepsFaults));
    case "csv": {
      const operation = sc.session.lineage.operation("csvFile");
      return sc.wrap(recordSource(operation, input, csvDocuments(operation, { encoding, separator }, build), {}));
    }
    case "xlsx":
      return sc.xlsxFile(input, { sheet });
    case "parquet":
      return typed(sc.parquetFile(input));
    case "avro":
      return typed(sc.avroFile(input));
    default:
      return sc
        .textFile(input, { encoding })
        .filter((line) => line.trim() !== "")
        .map((line) => ({ [textField]: line }));
  }
}

/** Each file is looked at, since one that is read as another kind could give wrong documents and no error. */
async function kindOfInput(sc: Context, { input, encoding, textField }: InputOptions): Promise<InputKind> {
  const looking: InputFormat = {
    // The reader will say what it skips, and what it makes of a table's folder.
    select: async (listings) => ({ files: listings.flatMap(({ files }) => withoutSidecars(files)) }),
    members: (all, archive, named) => selectionFor(kindIn(named ?? all)).members(all, archive, named, () => {}),
    splittable: () => false,
    read: async (reader, _range, task) => [
      [[await kindOfFile(reader, task, encoding, textField !== undefined), reader.name]],
    ],
  };
  const found = await sc
    .wrap<[InputKind | undefined, string]>(fileSource(sc.session.lineage.operation("es-snapshot"), input, looking))
    .take(FILES_LOOKED_AT);
  const kinds = new Map(found.filter(([kind]) => kind).reverse() as [InputKind, string][]);
  if (kinds.size < 2) return [...kinds.keys()][0] ?? "json";
  const [a, b] = [...kinds].map(([kind, file]) => `${file} is ${kind}`);
  throw new LambentError(
    "input",
    `The input is of several formats: ${a}, and ${b}. Choose some files with a glob, or give --format.`,
  );
}

/** An archive's README does not count if it has files that are named as data. */
function kindIn(entries: Entry[]): FileKind {
  return entries.map(({ path }) => kindByName(path)).find(Boolean) ?? "text";
}

async function typed(rows: Dataset<unknown>): Promise<Dataset<unknown>> {
  const schema = await rows.inferSchema();
  return rows.map((row) => documentOf(row, schema));
}

function withoutSidecars(files: InputFile[]): InputFile[] {
  const pathOf = ({ key, root }: InputFile): string => key.slice(root);
  const isSidecar = sidecarTest(files.map(pathOf));
  return files.filter((file) => files.length === 1 || !isSidecar(pathOf(file)));
}

import type { z as Zod } from "zod";
import type { Context } from "../../context/context.ts";
import type { Dataset } from "../../dataset/dataset.ts";
import { PACKED_NAME } from "../../files/compression/codecs.ts";
import { listPatterns } from "../../files/listing.ts";
import { jsonFormat } from "../../formats/json/reader.ts";
import { recordSource } from "../../formats/records.ts";
import type { Job } from "../../job/define-job.ts";
import { type EsSnapshot, MAX_SHARDS } from "./options.ts";

type Params = ReturnType<typeof paramsOf>;

const JSON_NAME = /\.(json|jsonl|ndjson)$/i;
/** Not the `[2030-01-31 …]` or `{main}` that a line of a log may start with. */
const JSON_START = /^\s*(\[\s*)?\{\s*("|\}|$)|^\s*\[\s*\]?\s*$/;
const LINES_LOOKED_AT = 5;

/** The built-in job `es-snapshot`. It is handed zod, which the engine loads only for the jobs that use it. */
export function makeEsSnapshotJob(z: typeof Zod): Job<Params, EsSnapshot> {
  return {
    params: paramsOf(z),
    async run(sc, { input, repo, format, textField, encoding, ...options }) {
      const isJson = format === undefined ? await looksLikeJson(sc, input, encoding) : format === "json";
      const field = textField ?? "message";
      if (!isJson && !format) sc.session.log(`${input} is not JSON, so each line becomes the field "${field}".`);
      const reading = jsonFormat({ encoding }, options.rejects === undefined ? "valid" : "all");
      const rows: Dataset<unknown> = isJson
        ? sc.wrap(recordSource(sc.session.lineage.operation("jsonFile"), input, reading, {}))
        : sc
            .textFile(input, { encoding })
            .filter((line) => line.trim() !== "")
            .map((line) => ({ [field]: line }));
      return rows.saveAsEsSnapshot(repo, options);
    },
  };
}

function paramsOf(z: typeof Zod) {
  const text = (about: string) => z.string().min(1).describe(about);
  return z.object({
    input: text("JSON or plain text: a file, a folder or a glob"),
    repo: text("The repository's folder, which is made if need be"),
    index: text("The index's name; {now} in it becomes the time"),
    shards: z.int().min(1).max(MAX_SHARDS).describe("The default is the mapping's, or 1").optional(),
    mapping: z
      .union([z.string().min(1), z.record(z.string(), z.unknown())])
      .describe("A create-index body, an index template or a mapping: a file, or the object itself")
      .optional(),
    type: text("Which type of an old, typed mapping to use").optional(),
    idField: text("The field that holds each id; without it ids are generated").optional(),
    routingField: text("The field that chooses each document's shard").optional(),
    snapshot: text("The snapshot's name; the default is the index's").optional(),
    target: text("What builds it; the default is elasticsearch@9.5.3").optional(),
    esHome: text("An unpacked distribution to build with").optional(),
    rejects: text("A folder for rejected documents; without it one fails the job").optional(),
    format: z.enum(["json", "text"]).describe("Left out, the input's names or first lines tell").optional(),
    textField: text("The field for a line of plain text; the default is message").optional(),
    encoding: text("For input that is not Unicode, such as windows-1252").optional(),
  });
}

/** When in doubt it is JSON, for which a wrong guess is an error and not a wrong index. */
async function looksLikeJson(sc: Context, input: string, encoding: string | undefined): Promise<boolean> {
  const isNamed = await sc.session.call({
    operation: sc.session.lineage.operation("es-snapshot"),
    execute: async ({ files }) =>
      (await listPatterns(files, [input]))
        .flatMap((listing) => listing.files)
        .some(({ key }) => JSON_NAME.test(key.replace(PACKED_NAME, ""))),
  });
  if (isNamed) return true;
  const lines = sc.textFile(input, { encoding }).filter((line) => line.trim() !== "");
  const verdicts = await lines.map((line) => JSON_START.test(line.slice(0, 1000))).take(LINES_LOOKED_AT);
  return verdicts.length === 0 || verdicts.includes(true);
}

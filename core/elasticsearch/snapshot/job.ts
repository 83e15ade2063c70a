import type { z as Zod } from "zod";
import type { Job } from "../../dataset/define-job.ts";
import { DISTRIBUTIONS } from "../runtime/targets.ts";
import { INPUT_FORMATS } from "./input/kinds.ts";
import { rowsOfInput } from "./input/rows.ts";
import { type EsSnapshot, MAX_SHARDS } from "./options.ts";

type Params = ReturnType<typeof paramsOf>;

/** The built-in job `es-snapshot`. It is handed zod, which the engine loads only for the jobs that use it. */
export function makeEsSnapshotJob(z: typeof Zod): Job<Params, EsSnapshot> {
  return {
    params: paramsOf(z),
    async run(sc, { input, repo, format, textField, encoding, separator, sheet, ...options }) {
      const reading = { input, format, textField, encoding, separator, sheet };
      return (await rowsOfInput(sc, reading, options)).saveAsEsSnapshot(repo, options);
    },
  };
}

function paramsOf(z: typeof Zod) {
  const text = (about: string) => z.string().min(1).describe(about);
  return z.object({
    input: text("The documents: a file, a folder or a glob"),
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
    distribution: z.enum(DISTRIBUTIONS).describe("full has all the vendor's modules").optional(),
    esHome: text("An unpacked distribution to build with").optional(),
    rejects: text("A folder for rejected documents; without it one fails the job").optional(),
    format: z.enum(INPUT_FORMATS).describe("Left out, the input's names or first lines tell").optional(),
    textField: text("The field for a line of plain text; the default is message").optional(),
    encoding: text("For input that is not Unicode, such as windows-1252").optional(),
    separator: text("Of CSV, where it cannot be told").optional(),
    sheet: text("Of a workbook; the default is the first").optional(),
  });
}

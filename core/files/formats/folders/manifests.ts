import { basename, dirname, join } from "node:path/posix";
import { LambentError } from "../../../base/errors/lambent-error.ts";
import type { Files, Path } from "../../../base/ports/paths.ts";
import { mapParallel } from "../../../base/streams/parallel.ts";
import type { InputFile } from "../../listing.ts";

/* S3 Inventory and Redshift's UNLOAD each write a small JSON file that lists the files of one delivery. */

interface Manifest {
  /** S3 Inventory's. */
  fileFormat?: string;
  fileSchema?: string;
  files?: { key: string }[];
  /** Redshift's. With VERBOSE it has the schema too. */
  entries?: { url: string }[];
  schema?: { elements?: { name: string }[] };
}

const MAX_MANIFEST_BYTES = 64 << 20;
const REPORT = /(^|\/)\d{4}-\d\d-\d\dT\d\d-\d\dZ\/manifest\.json$/;

export function isManifest({ key, size }: InputFile): boolean {
  return /manifest(\.json)?$/.test(key) && size <= MAX_MANIFEST_BYTES;
}

/** The manifest of the one inventory report among some files. Each report lists all objects, so two would double them. */
export function manifestIn(found: InputFile[], files: Files): InputFile | undefined {
  const reports = found.filter(({ key }) => REPORT.test(key));
  if (reports.length <= 1) return reports[0];
  const latest = reports.reduce((a, b) => (basename(dirname(a.key)) > basename(dirname(b.key)) ? a : b));
  const problem = `The path holds ${reports.length} reports of S3 Inventory, and together they would list objects many times.`;
  throw new LambentError("input", `${problem} Read one by its manifest, such as ${files.show(latest)}.`);
}

/** Undefined if the file turns out to be no manifest. */
export async function listedByManifest(file: InputFile, files: Files): Promise<InputFile[] | undefined> {
  const manifest = parsed(await (await files.store(file)).get(file.key));
  const { bucket } = file;
  const folder = dirname(file.key);
  const found = async (path: Path, more: Partial<InputFile>): Promise<InputFile> => {
    const stored = await (await files.store(path)).stat(path.key);
    if (stored) return { bucket: path.bucket, ...stored, ...more };
    const problem = `${files.show(file)} lists ${files.show(path)}, which is not there.`;
    throw new LambentError("input", `${problem} Copy the whole delivery, with its folders.`);
  };
  if (typeof manifest.fileSchema === "string" && Array.isArray(manifest.files)) {
    const names = manifest.fileSchema.split(",").map((name) => name.trim());
    const types = { Bucket: "string", Key: "string", VersionId: "string", ETag: "string" } as const;
    const header = manifest.fileFormat === "CSV" ? { names, types, urlEncoded: "Key" } : undefined;
    const beside = (key: string): Path => ({ bucket, key: join(folder, "../data", basename(String(key))) });
    return mapParallel(manifest.files, 32, ({ key }) => found(beside(key), { header }));
  }
  if (!Array.isArray(manifest.entries)) return undefined;
  const names = manifest.schema?.elements?.map(({ name }) => String(name));
  return mapParallel(manifest.entries, 32, ({ url }) => {
    // The parts lie beside the manifest or in `key=value` folders there, wherever all of them have been copied.
    const below = /(?:[^/]+=[^/]*\/)*[^/]*$/.exec(String(url))?.[0].split("/") ?? [];
    while (below.length > 1 && folder.split("/").includes(below[0])) below.shift();
    const root = folder === "." ? 0 : folder.length + 1;
    return found({ bucket, key: join(folder, ...below) }, { root, header: names && { names } });
  });
}

function parsed(bytes: Uint8Array | undefined): Manifest {
  try {
    return Object(JSON.parse(new TextDecoder().decode(bytes)));
  } catch {
    return {};
  }
}

import { LambentError } from "../../../base/errors/lambent-error.ts";
import { type Files, type Path, prefixOf } from "../../../base/ports/paths.ts";
import { mapParallel } from "../../../base/streams/parallel.ts";
import type { Inputs } from "../../file-source.ts";
import { folderValues, unescaped } from "../../folder-columns.ts";
import { type InputFile, type Listing, MAX_FILES } from "../../listing.ts";
import { type Action, actionsOf, type FileAction, type Strings } from "./log.ts";
import { deltaSchema } from "./schema.ts";

/** Those that change nothing for a reader, or whose use shows in the table's files or schema and is refused there. */
const FEATURES = [
  "timestampNtz",
  "v2Checkpoint",
  "vacuumProtocolCheck",
  "deletionVectors",
  "columnMapping",
  "variantType",
  "variantType-preview",
];
const READER_VERSION = 3;

const mapOf = (strings: Strings | undefined): Map<string, string | null> =>
  strings instanceof Map ? strings : new Map(Object.entries(strings ?? {}));

/** The live files of a Delta table's latest version, as far as `listing` asks for them. */
export async function deltaInputs(table: Path, listing: Listing, files: Files): Promise<Inputs> {
  const lacking = (feature: string): LambentError => {
    const problem = `The Delta table ${files.show(table)} uses ${feature}, which Lambent cannot read.`;
    return new LambentError("input", `${problem} Write a copy without that, or export the table as Parquet.`);
  };
  const { live, metaData, protocol } = await replay(table, files);
  if (protocol.minReaderVersion > READER_VERSION) throw lacking(`reader version ${protocol.minReaderVersion}`);
  const unknown = protocol.readerFeatures?.find((feature) => !FEATURES.includes(feature));
  if (unknown) throw lacking(`the feature ${unknown}`);
  const mapping = mapOf(metaData.configuration).get("delta.columnMapping.mode") ?? "none";
  if (mapping !== "none" && protocol.minReaderVersion > 1) throw lacking("column mapping (columnMapping)");
  const columns = deltaSchema(metaData.schemaString, lacking);
  const folderTypes = Object.fromEntries(metaData.partitionColumns.map((name) => [name, columns[name]]));
  if (Object.values(folderTypes).includes("binary")) throw lacking("a binary partition column");

  const [store, root, asked] = [await files.store(table), prefixOf(table), prefixOf(listing.folder ?? table)];
  const listed = new Map(listing.files.map((file) => [file.key, file]));
  const above = folderValues({ key: root, root: asked.length });
  const found = await mapParallel(live, 32, async ({ path, partitionValues, deletionVector }): Promise<InputFile[]> => {
    if (/^(\w+:)?\//.test(path) || path.split("/").includes(".."))
      throw lacking("files outside its folder, as a clone does");
    const key = root + unescaped(path);
    if (!key.startsWith(asked) || !listing.matches(key)) return [];
    if (deletionVector) throw lacking("deletion vectors (deletionVectors)");
    // It may have been committed since the folder was listed.
    const stored = listed.get(key) ?? (await store.stat(key));
    if (!stored) {
      const problem = `The Delta table ${files.show(table)} lacks ${unescaped(path)}, which its log lists.`;
      throw new LambentError("input", `${problem} Copy the whole table again.`);
    }
    const values = mapOf(partitionValues);
    const shared = metaData.partitionColumns.map((name): [string, string | null] => [name, values.get(name) || null]);
    return [{ ...stored, bucket: table.bucket, shared: [...above, ...shared] }];
  });
  return { files: found.flat().sort((a, b) => (a.key < b.key ? -1 : 1)), folderTypes, columns };
}

interface Snapshot {
  live: FileAction[];
  metaData: NonNullable<Action["metaData"]>;
  protocol: NonNullable<Action["protocol"]>;
}

async function replay(table: Path, files: Files): Promise<Snapshot> {
  const live = new Map<string, FileAction>();
  const idOf = ({ path, deletionVector: rows }: FileAction): string =>
    `${unescaped(path)} ${rows?.pathOrInlineDv ?? ""} ${rows?.offset ?? ""}`;
  let { metaData, protocol }: Action = {};
  for await (const actions of actionsOf(table, files)) {
    // The actions of one commit have no order.
    for (const { remove } of actions) if (remove) live.delete(idOf(remove));
    for (const action of actions) {
      const { add } = action;
      if (add)
        live.set(idOf(add), {
          path: add.path,
          partitionValues: add.partitionValues,
          deletionVector: add.deletionVector,
        });
      metaData = action.metaData ?? metaData;
      protocol = action.protocol ?? protocol;
    }
    if (live.size > MAX_FILES) {
      throw new LambentError(
        "limit",
        `The Delta table ${files.show(table)} has more than ${MAX_FILES} files. Compact it.`,
      );
    }
  }
  if (metaData && protocol) return { live: [...live.values()], metaData, protocol };
  throw new LambentError(
    "input",
    `The log of the Delta table ${files.show(table)} has no schema. Copy the whole table again.`,
  );
}

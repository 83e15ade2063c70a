import { LambentError } from "../../../base/errors/lambent-error.ts";
import { type Files, inside, type Path, prefixOf } from "../../../base/ports/paths.ts";
import type { Store, StoredObject } from "../../../base/ports/store.ts";
import { mapParallel } from "../../../base/streams/parallel.ts";
import type { RangeReader } from "../../file-reader.ts";
import type { Leaf } from "../parquet/fields.ts";
import { chunkOf, extentOf, readFooter } from "../parquet/footer.ts";
import { rowsOf, type Wanted } from "../parquet/rows.ts";

/** A map is an object in a commit, and a Map in a checkpoint. */
export type Strings = Record<string, string | null> | Map<string, string | null>;

export interface FileAction {
  /** A URI, relative to the table unless the table is a clone. */
  path: string;
  partitionValues?: Strings;
  deletionVector?: { pathOrInlineDv?: string; offset?: number } | null;
}

/** The parts of the protocol that a reader needs. An action has one of these. */
export interface Action {
  add?: FileAction | null;
  remove?: FileAction | null;
  sidecar?: { path: string } | null;
  metaData?: { schemaString: string; partitionColumns: string[]; configuration?: Strings } | null;
  protocol?: { minReaderVersion: number; readerFeatures?: string[] | null } | null;
}

const COMMIT = /^(\d{20})\.json$/;
const CHECKPOINT = /^(\d{20})\.checkpoint(?:\.\d{10}\.(\d{10})|\.([\w-]{36}))?\.(?:parquet|json)$/;
const PARALLEL_COMMITS = 32;

/** The actions that make the table's latest version, oldest first: a checkpoint's, and those of the commits since. */
export async function* actionsOf(table: Path, files: Files): AsyncIterable<Action[]> {
  const [store, log] = [await files.store(table), inside(table, "_delta_log")];
  const names = (await store.children(prefixOf(log))) ?? [];
  const broken = (problem: string): LambentError =>
    new LambentError(
      "input",
      `The log of the Delta table ${files.show(table)} ${problem}. Copy the whole table again.`,
    );
  const commit = async (name: string): Promise<Action[]> => {
    const bytes = await store.get(inside(log, name).key);
    if (!bytes?.length) throw broken(`lacks ${name}, or has it empty`);
    const lines = new TextDecoder().decode(bytes).split("\n");
    return lines.flatMap((line, i) => {
      try {
        return line.trim() === "" ? [] : [checked(JSON.parse(line))];
      } catch {
        throw broken(`is damaged at ${name}:${i + 1}`);
      }
    });
  };
  async function* checkpoint(name: string): AsyncIterable<Action[]> {
    const stored = await store.stat(inside(log, name).key);
    if (!stored) throw broken(`lacks ${name}`);
    const shown = files.show(inside(log, name));
    for await (const actions of name.endsWith(".json") ? [await commit(name)] : rowsIn(store, stored, shown, broken)) {
      // What a checkpoint lists as removed is only there to be vacuumed.
      yield actions.filter(({ remove }) => !remove);
      for (const { sidecar } of actions) if (sidecar) yield* checkpoint(`_sidecars/${sidecar.path.split("/").at(-1)}`);
    }
  }

  const { version, parts } = latestCheckpoint(names);
  for (const name of parts) yield* checkpoint(name);
  const commits = names.filter((name) => Number(COMMIT.exec(name)?.[1]) > version);
  const gap = commits.findIndex((name, i) => Number.parseInt(name, 10) !== version + 1 + i);
  if (gap >= 0) throw broken(`lacks version ${version + 1 + gap}`);
  if (commits.length + parts.length === 0) throw broken("has no commit");
  for (let at = 0; at < commits.length; at += PARALLEL_COMMITS) {
    yield* await mapParallel(commits.slice(at, at + PARALLEL_COMMITS), PARALLEL_COMMITS, commit);
  }
}

function checked(action: Action): Action {
  const { add, remove, sidecar, metaData } = action;
  const isWhole = !metaData || (JSON.parse(metaData.schemaString).fields && Array.isArray(metaData.partitionColumns));
  if (isWhole && [add, remove, sidecar].every((file) => !file || typeof file.path === "string")) return action;
  throw new Error("It is no action.");
}

/** One that lacks some of its parts was never finished. With none the version is -1. */
function latestCheckpoint(names: string[]): { version: number; parts: string[] } {
  const found = new Map<string, string[]>();
  let latest = { version: -1, parts: [] as string[] };
  for (const name of names) {
    const [, version, count = "1", id] = CHECKPOINT.exec(name) ?? [];
    if (!version) continue;
    const key = `${version} ${count} ${id}`;
    const parts = [...(found.get(key) ?? []), name];
    found.set(key, parts);
    if (parts.length === Number(count)) latest = { version: Number(version), parts };
  }
  return latest;
}

async function* rowsIn(
  store: Store,
  file: StoredObject,
  name: string,
  broken: (problem: string) => Error,
): AsyncIterable<Action[]> {
  const read: RangeReader["read"] = async (start, end) => {
    const bytes = start < end ? await store.read(file.key, start, end, file.etag) : new Uint8Array(0);
    if (!bytes) throw broken(`lost ${name} while it was read`);
    return bytes;
  };
  const { groups, fields } = await readFooter({ file, name, read });
  const columns = ["add", "metaData", "protocol", "sidecar"].map((column): Wanted => [column, fields.get(column)]);
  const leaves = columns.flatMap(([, field]) => field?.leaves ?? []);
  for (const group of groups) {
    const chunks = new Map<Leaf, Uint8Array[]>();
    await mapParallel(leaves, 16, async (leaf) => {
      const { start, end } = extentOf(chunkOf(group, leaf.index));
      chunks.set(leaf, [await read(start, end)]);
    });
    yield* rowsOf(group, columns, { name, bytesOf: (leaf) => chunks.get(leaf) ?? [], discarded: () => {} });
  }
}

import { LambentError } from "../base/errors/lambent-error.ts";
import { type Files, inside, type Path, prefixOf } from "../base/ports/paths.ts";
import type { Store } from "../base/ports/store.ts";
import { mapParallel } from "../base/streams/parallel.ts";
import { STAGING } from "./names.ts";
import { tableAt } from "./table-marks.ts";

export const SAVE_MODES = ["error", "overwrite", "append", "overwritePartitions"] as const;
/** What to do if the folder exists. */
export type SaveMode = (typeof SAVE_MODES)[number];

export interface Move {
  from: string;
  to: string;
}

/** A small file for the top of the folder. */
export interface Sidecar {
  name: string;
  bytes: Uint8Array;
}

interface Publication {
  sidecar?: Sidecar;
  /** The key of the file that says the save is not complete. */
  mark: string;
  /** Someone else removes that, when the run has succeeded. */
  keepsMark?: boolean;
}

const PARALLEL = 100;

/** The folder that an action saves to, as the coordinator handles it. */
export class Destination {
  private readonly prefix: string;
  private readonly success: string;

  constructor(
    private readonly store: Store,
    private readonly folder: Path,
    private readonly files: Files,
    private readonly mode: SaveMode,
  ) {
    this.prefix = prefixOf(folder);
    this.success = `${this.prefix}_SUCCESS`;
  }

  /** Throws unless the mode allows writing here. What a killed job left in staging does not count. */
  async check(): Promise<void> {
    const { store, folder, mode } = this;
    const names = await store.children(this.prefix);
    if (!names && folder.key !== "" && (await store.stat(folder.key))) {
      throw this.refusal("already exists, and is a file. Remove it, or choose another path");
    }
    const table = await tableAt(store, folder.key);
    if (table) {
      const why = "A save writes no log, so its rows would not count and the table could lose files";
      throw this.refusal(`is, or is in, ${table}. ${why}. Choose another path`);
    }
    if (mode === "error" && names && (names.length !== 1 || names[0] !== STAGING)) {
      throw this.refusal('already exists. Choose another path, or pass { mode: "overwrite" } or { mode: "append" }');
    }
    const holdsJob = folder.bucket === undefined && prefixOf(this.files.parse(".")).startsWith(this.prefix);
    if (mode === "overwrite" && (folder.key === "" || holdsJob)) {
      throw this.refusal("is a whole bucket or holds the working folder, so it is not overwritten. Name one inside it");
    }
  }

  /** The folders that writing will create, innermost first, so that a failed job can take them away again. */
  async missingFolders(): Promise<Path[]> {
    const { store, folder } = this;
    const missing = this.mode !== "error" && (await store.children(this.prefix)) ? [] : [folder];
    for (let { key } = folder; store.prune && key.lastIndexOf("/") > 0; ) {
      key = key.slice(0, key.lastIndexOf("/"));
      if (await store.children(`${key}/`)) break;
      missing.push({ ...folder, key });
    }
    return missing;
  }

  /** Checks, and answers the keys that the new files will replace. */
  async replaced(): Promise<string[]> {
    await this.check();
    if (this.mode !== "overwrite") return [];
    const keys: string[] = [];
    for await (const { key } of this.store.list(this.prefix, (name, depth) => depth === 0 && name === STAGING)) {
      if (key !== this.success) keys.push(key);
    }
    return keys;
  }

  /** The files that are now in the `key=value` folders which these moves lead to. */
  async inFoldersOf(moves: Move[]): Promise<string[]> {
    const folders = new Set(moves.map(({ to }) => to.slice(0, to.lastIndexOf("/") + 1)));
    const keys: string[] = [];
    await mapParallel([...folders], 32, async (folder) => {
      for await (const { key } of this.store.list(folder)) keys.push(key);
    });
    return keys.sort();
  }

  /** Nothing old is removed until all that is new is in place. A successor may do this again from the start. */
  async publish(staging: Path, moves: Move[], old: string[], { sidecar, mark, keepsMark }: Publication): Promise<void> {
    const { store } = this;
    await store.put(mark, new Uint8Array(0));
    const marked = this.mode !== "error" && (await store.stat(this.success));
    if (marked) await store.delete(this.success);
    const moved: Move[] = [];
    try {
      await mapParallel(moves, PARALLEL, async (move) => {
        if (await store.move(move.from, move.to)) moved.push(move);
        // A coordinator that died here has moved some already.
        else if (!(await store.stat(move.to))) throw this.refusal(`lost its ${STAGING} folder while it was written`);
      });
    } catch (error) {
      await mapParallel(moved, PARALLEL, ({ from, to }) => store.move(to, from));
      if (!keepsMark) await store.delete(mark);
      if (marked) await store.put(this.success, new Uint8Array(0));
      throw error;
    }
    // A file that appeared while the job ran may have had the name of a new one.
    const fresh = new Set([mark, ...moves.map(({ to }) => to)]);
    if (sidecar) {
      fresh.add(this.prefix + sidecar.name);
      await store.put(this.prefix + sidecar.name, sidecar.bytes);
    }
    await this.remove(
      old.filter((key) => !fresh.has(key)),
      new Set(moves.flatMap(({ to }) => this.foldersAbove(to))),
    );
    // Other jobs may be writing here too.
    await store.deleteFolder(
      prefixOf(this.mode === "error" || this.mode === "overwrite" ? inside(this.folder, STAGING) : staging),
    );
    if (keepsMark) await store.put(this.success, new Uint8Array(0));
    else await this.unmark(mark);
  }

  /** Writing `_SUCCESS` afterwards is what tells a job that watches the folder. */
  async unmark(mark: string): Promise<void> {
    await this.store.delete(mark);
    await this.store.put(this.success, new Uint8Array(0));
  }

  /** Deletes files, and the folders that they leave empty. */
  async removeFiles(keys: string[]): Promise<void> {
    await mapParallel(keys, PARALLEL, (key) => this.store.delete(key));
    for (const folder of [...new Set(keys.flatMap((key) => this.foldersAbove(key)))].sort().reverse())
      await this.store.prune?.(`${folder}/`);
  }

  private async remove(old: string[], inUse: Set<string>): Promise<void> {
    const { store } = this;
    const all = store.prune ? new Set(old.flatMap((key) => this.foldersAbove(key))) : [];
    const emptied = [...all].filter((folder) => !inUse.has(folder)).sort();
    // One may be a symbolic link. Then the link goes, and the files that it led to stay. A real folder refuses this.
    for (const folder of emptied) await store.delete(folder).catch(() => {});
    await mapParallel(old, PARALLEL, (key) => store.delete(key));
    for (const folder of emptied.reverse()) await store.prune?.(`${folder}/`);
  }

  private foldersAbove(key: string): string[] {
    const names = key.slice(this.prefix.length).split("/");
    return names.slice(1).map((_, depth) => this.prefix + names.slice(0, depth + 1).join("/"));
  }

  private refusal(problem: string): LambentError {
    return new LambentError("output", `The output ${this.files.show(this.folder)} ${problem}.`);
  }
}

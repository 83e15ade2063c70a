import { Console } from "node:console";
import { join } from "node:path";
import { Script } from "node:vm";
import type { ZodType } from "zod";
import { JobError, toFailure } from "../../base/errors/failure.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import type { SourceLocator } from "../../base/errors/source-locator.ts";
import { importOf, mappedLocator } from "../../base/errors/source-map.ts";
import type { Store } from "../../base/ports/store.ts";
import { readRecord } from "./records.ts";
import { runtimeFor } from "./runtime.ts";
import { type PackageLines, ScriptIndex } from "./script-index.ts";
import type { JOB_FORMAT } from "./spec.ts";
import { keys } from "./store-keys.ts";

/** A job file and all it imports, as stored. */
export interface StoredBundle {
  version: typeof JOB_FORMAT;
  /** The job file, for messages. */
  entry: string;
  /**
   * The body of an async function of `require`, `console`, `__exportJob`, which it calls with the file's exports, and
   * `__lambent`, its runtime.
   */
  code: string;
  /** Its source map, as JSON. */
  map: string;
  /** The lines of `code` that are not the job's own. */
  packages?: PackageLines[];
  /** Where the job file lay, if one of its packages looks for other packages beside its caller. */
  folder?: string;
}

/** A function at a bundle's top level, through which the variables there can be read. */
export interface Anchor {
  fn: object;
  script: ScriptIndex;
}

export interface ModuleScope {
  require(name: string): unknown;
  /** Takes what the job writes to its console, a call at a time. */
  log(text: string): void;
  /** Runs code with the real clock, files and random numbers. Only a driver gives this and the members below. */
  unrecorded?<T>(fn: () => T): T;
  topLevel?: { run(body: () => Promise<void>): Promise<void>; resume<T>(awaited: T): Promise<Awaited<T>> };
  onAnchor?(anchor: Anchor): void;
}

/** What a job file exports, as far as the engine knows it. */
export interface JobDefinition {
  params?: ZodType;
  schedules?: Record<string, { params?: unknown }>;
  triggers?: Record<string, { params?: unknown; files?: unknown }>;
  run(context: never, params: never): unknown;
}

type ModuleBody = (
  require: ModuleScope["require"],
  console: Console,
  exportJob: (all: object) => void,
  runtime: object,
) => Promise<void>;

export function consoleFor({ log }: ModuleScope): Console {
  const stream = { write: (text: string) => log(text.replace(/\n$/, "")) } as unknown as NodeJS.WritableStream;
  return new Console({ stdout: stream, ignoreErrors: false, colorMode: false });
}

/** A bundle. It is compiled once, and again if a worker has added setters to it. */
export class Bundle {
  readonly locate: SourceLocator;
  readonly scripts: [ScriptIndex];
  private compiled?: { code: string; body: ModuleBody };

  constructor(
    private readonly stored: StoredBundle,
    scriptName = "lambent-job.js",
  ) {
    const { code, map, packages = [], folder } = stored;
    const name = folder === undefined ? scriptName : join(folder, scriptName);
    this.scripts = [new ScriptIndex(name, code, map, { packages })];
    this.locate = mappedLocator(name, map, code);
  }

  static async load(store: Store, hash: string): Promise<Bundle> {
    const stored = await readRecord<StoredBundle>(store, keys.bundle(hash));
    if (!stored)
      throw new LambentError("input", `The job's code (bundle ${hash}) is not in the store. Submit it again.`);
    return new Bundle(stored);
  }

  /** Runs its top level. */
  async exports(scope: ModuleScope): Promise<object> {
    let exported = {};
    const [script] = this.scripts;
    const runtime = { ...runtimeFor(scope), anchor: (fn: object) => scope.onAnchor?.({ fn, script }) };
    const exportJob = (all: object): void => {
      exported = all;
    };
    const run = (): Promise<void> => this.body(scope.require, consoleFor(scope), exportJob, runtime);
    await (scope.topLevel ? scope.topLevel.run(run) : run()).catch((error) => Promise.reject(this.explained(error)));
    return exported;
  }

  async evaluate(scope: ModuleScope): Promise<JobDefinition> {
    const all: { default?: JobDefinition & { default?: JobDefinition } } = await this.exports(scope);
    const job: Partial<JobDefinition> | undefined = all.default?.default ?? all.default;
    if (typeof job?.run === "function") return job as JobDefinition;
    throw new LambentError(
      "invalid",
      `${this.stored.entry} does not export a job. End it with: export default defineJob({ async run(sc) { … } })`,
    );
  }

  /** A package that fails as it loads has no frame of the user's, so the line that imports it stands in. */
  private explained(error: unknown): unknown {
    const stack = (error instanceof Error && error.stack) || "";
    const name = this.scripts[0].packagesOn(stack).findLast(Boolean);
    if (name === undefined || this.locate(stack).length > 0) return error;
    const failure = toFailure(error);
    const message = failure.code ? failure.message : `${failure.message}\n  while the package ${name} was loading`;
    return new JobError({ ...failure, message, frames: importOf(name, this.stored.map) });
  }

  private get body(): ModuleBody {
    const [{ code, name: filename }] = this.scripts;
    if (this.compiled?.code !== code) {
      const head = "async function (require, console, __exportJob, __lambent) { __lambent.anchor(() => __lambent);";
      const body = new Script(`(${head}\n${code}\n})`, { filename, lineOffset: -1 }).runInThisContext();
      this.compiled = { code, body };
    }
    return this.compiled.body;
  }
}

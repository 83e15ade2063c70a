import { Console } from "node:console";
import { Script } from "node:vm";
import { LambentError } from "../errors/lambent-error.ts";
import type { SourceLocator } from "../errors/source-locator.ts";
import { mappedLocator } from "../errors/source-map.ts";
import type { Store } from "../ports/store.ts";
import type { Job } from "./define-job.ts";
import { readRecord } from "./records.ts";
import type { JOB_FORMAT } from "./spec.ts";
import { keys } from "./store-keys.ts";

/** A job file and all it imports, as stored. */
export interface StoredBundle {
  version: typeof JOB_FORMAT;
  /** The job file, for messages. */
  entry: string;
  /** The body of an async function of `require`, `console` and `__exportJob`, which it calls with the file's exports. */
  code: string;
  /** Its source map, as JSON. */
  map: string;
}

export interface ModuleScope {
  require(name: string): unknown;
  /** Takes what the job writes to its console, a call at a time. */
  log(text: string): void;
}

/** The code of a job. */
export interface JobCode {
  /** Starts it afresh, so no replay sees what another did. */
  evaluate(scope: ModuleScope): Promise<Job>;
  locate: SourceLocator;
}

type ModuleBody = (
  require: ModuleScope["require"],
  console: Console,
  exportJob: (all: object) => void,
) => Promise<void>;

export function consoleFor({ log }: ModuleScope): Console {
  const stream = { write: (text: string) => log(text.replace(/\n$/, "")) } as unknown as NodeJS.WritableStream;
  return new Console({ stdout: stream, ignoreErrors: false, colorMode: false });
}

/** A bundle, compiled once. */
export class Bundle implements JobCode {
  private readonly body: ModuleBody;
  readonly locate: SourceLocator;

  constructor(
    private readonly stored: StoredBundle,
    scriptName = "lambent-job.js",
  ) {
    const source = `(async function (require, console, __exportJob) {\n${stored.code}\n})`;
    this.body = new Script(source, { filename: scriptName, lineOffset: -1 }).runInThisContext();
    this.locate = mappedLocator(scriptName, stored.map);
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
    await this.body(scope.require, consoleFor(scope), (all) => {
      exported = all;
    });
    return exported;
  }

  async evaluate(scope: ModuleScope): Promise<Job> {
    const all: { default?: Job & { default?: Job } } = await this.exports(scope);
    const job: Partial<Job> | undefined = all.default?.default ?? all.default;
    if (typeof job?.run === "function") return job as Job;
    throw new LambentError(
      "invalid",
      `${this.stored.entry} does not export a job. End it with: export default defineJob({ async run(sc) { … } })`,
    );
  }
}

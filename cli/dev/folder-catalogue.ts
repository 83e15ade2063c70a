import { statSync } from "node:fs";
import { renderFailure, toFailure } from "../../core/base/errors/failure.ts";
import type { Store } from "../../core/base/ports/store.ts";
import { keys } from "../../core/engine/job/store-keys.ts";
import { Refusal } from "../../core/service/api/route.ts";
import type { Capacity } from "../../core/service/capacity.ts";
import type { Catalogue, PublishedJob } from "../../core/service/catalogue.ts";
import type { Service } from "../../core/service/service.ts";
import { expectNoCycle } from "../../core/service/triggers/trigger.ts";
import { bundleJob } from "../../local/bundler.ts";
import { Inspector } from "../../local/inspector.ts";
import { ES_SNAPSHOT_JOB, servedJobFiles } from "../../local/job-files.ts";
import { describeJob, storeCode } from "../../local/publishing.ts";

/** A folder's job files. Each is bundled anew whenever it is asked for, so an edit to anything it imports counts. */
export class FolderCatalogue implements Catalogue {
  /** Each job as it last loaded. One that is broken for now keeps its schedules. */
  readonly loaded = new Map<string, PublishedJob>();
  private readonly inspector = new Inspector();
  private readonly stamps = new Map<string, number | undefined>();
  private readonly faults = new Map<string, string>();

  constructor(
    private readonly folder: string,
    private readonly store: Store,
    private readonly capacity: Capacity,
    private readonly say: (line: string) => void,
  ) {}

  async names(): Promise<string[]> {
    return [...this.files().keys()].sort();
  }

  async find(name: string): Promise<PublishedJob | undefined> {
    const file = this.files().get(name);
    if (!file) return undefined;
    try {
      const bundle = await bundleJob(file);
      const known = this.loaded.get(name);
      const job =
        known?.bundle === bundle.hash ? known : await describeJob(file, bundle, this.inspector, this.capacity);
      expectNoCycle(job, [...this.loaded.values()]);
      await storeCode(this.store, bundle);
      if (this.faults.delete(name) || this.loaded.get(name)?.bundle !== job.bundle)
        this.say(`${known ? "Reloaded" : "Loaded"} ${name}`);
      this.loaded.set(name, job);
      return job;
    } catch (error) {
      throw this.refusal(name, error);
    }
  }

  async all(): Promise<PublishedJob[]> {
    return [...this.loaded.values()];
  }

  readonly checkParams: Service["checkParams"] = async ({ name, bundle }, params, textParams) => {
    const bytes = (await this.store.get(keys.bundle(bundle))) as Uint8Array;
    const asking = this.inspector.ask({ bundle, bytes, params, textParams });
    return (await asking.catch((error) => Promise.reject(this.refusal(name, error)))).refusal;
  };

  /** Loads the files that are new or changed, for their schedules and to show their errors early. */
  async refresh(): Promise<void> {
    const files = this.files();
    for (const name of this.stamps.keys()) {
      if (files.has(name)) continue;
      this.stamps.delete(name);
      if (this.loaded.delete(name)) this.say(`Dropped ${name}`);
    }
    for (const [name, file] of files) {
      const stamp = statSync(file, { throwIfNoEntry: false })?.mtimeMs;
      // The built-in job has no schedules and no errors, so it can wait until it is asked for.
      if (this.stamps.get(name) === stamp || (file === ES_SNAPSHOT_JOB && !this.stamps.has(name))) continue;
      this.stamps.set(name, stamp);
      await this.find(name).catch(() => {});
    }
  }

  close(): void {
    this.inspector.close();
  }

  private files(): Map<string, string> {
    try {
      const files = servedJobFiles(this.folder);
      this.faults.delete(`${this.folder}/`);
      return files;
    } catch (error) {
      throw this.refusal(`${this.folder}/`, error);
    }
  }

  private refusal(name: string, error: unknown): Refusal {
    const fault = `Cannot load ${name}. ${renderFailure(toFailure(error))}`;
    if (this.faults.get(name) !== fault) this.say(fault);
    this.faults.set(name, fault);
    return new Refusal(422, fault, "job");
  }
}

import { statSync } from "node:fs";
import { renderFailure, toFailure } from "../../core/base/errors/failure.ts";
import { LambentError } from "../../core/base/errors/lambent-error.ts";
import type { Store } from "../../core/base/ports/store.ts";
import { deferred } from "../../core/base/streams/parallel.ts";
import type { Capacity } from "../../core/service/capacity.ts";
import { publish, storedCatalogue } from "../../core/service/catalogue.ts";
import { bundleJob } from "../../local/bundler.ts";
import { Inspector } from "../../local/inspector.ts";
import { jobFilesIn } from "../../local/job-files.ts";
import { checkForDeployment, describeJob, storeCode, timesOf } from "../../local/publishing.ts";

interface Watched {
  /** The job file and what it imports, less packages. */
  sources: string[];
  /** When they were last read. */
  readAt: number;
  stamp: string;
  fault?: string;
}

/** The cure for a fault may lie in a file that is not known yet, or in the network. */
const RETRY_MS = 1500;
const STUCK_MS = 2000;

/** Publishes each job of a folder again when one of its sources has changed. It polls, as editors save in many ways. */
export class Republisher {
  private readonly watched = new Map<string, Watched>();
  private readonly inspector = new Inspector({ staysWarm: true });
  private folderFault?: string;

  constructor(
    private readonly folder: string,
    private readonly store: Store,
    private readonly capacity: Capacity,
    private readonly say: (line: string) => void,
  ) {}

  /** Never rejects. */
  async refresh(): Promise<void> {
    const files = this.files();
    for (const name of files ? this.watched.keys() : []) {
      if (!files?.has(name) && this.watched.delete(name))
        this.say(`${name} is no longer a job in ${this.folder}. What was published of it stays.`);
    }
    // Faulty jobs go last, as one may hang.
    const faultOf = ([name]: [string, string]): number => Number(this.watched.get(name)?.fault !== undefined);
    for (const [name, file] of [...(files ?? [])].sort((a, b) => faultOf(a) - faultOf(b))) {
      const last = this.watched.get(name);
      const isDue =
        !last || stampOf(last.sources) !== last.stamp || (last.fault && Date.now() - last.readAt > RETRY_MS);
      if (isDue) await this.republish(name, file, last);
    }
  }

  close(): void {
    this.inspector.close();
  }

  private async republish(name: string, file: string, last: Watched | undefined): Promise<void> {
    const known = last?.sources ?? [file];
    const now: Watched = { sources: known, readAt: Date.now(), stamp: stampOf(known) };
    this.watched.set(name, now);
    try {
      const bundle = await bundleJob(file);
      // New sources get no stamp, so one that was saved during this build is not missed.
      now.sources = bundle.sources ?? known;
      const before = await storedCatalogue(this.store).find(name);
      if (before?.bundle === bundle.hash && !last?.fault) return;
      const [job] = await Promise.all([
        this.unlessStuck(describeJob(file, bundle, this.inspector, this.capacity)),
        storeCode(this.store, bundle),
      ]);
      checkForDeployment(job, job.triggers ? await storedCatalogue(this.store).all() : []);
      await publish(this.store, job);
      this.say(
        `Published ${name}.${timesOf(job) === timesOf(before) ? "" : " Its schedules have new times, or its triggers new folders, which take effect at the next deploy."}`,
      );
    } catch (error) {
      now.fault = `${name} is not published. ${renderFailure(toFailure(error))}`;
      if (now.fault !== last?.fault) this.say(now.fault);
    }
  }

  /** Gives up on a top level that has run for a while, as soon as another save is waiting behind it. */
  private async unlessStuck<T>(loading: Promise<T>): Promise<T> {
    const stamp = (): string => stampOf([...this.watched.values()].flatMap(({ sources }) => sources));
    const [before, stuck] = [stamp(), deferred<never>()];
    const timer = setInterval(() => {
      if (stamp() === before) return;
      stuck.reject(new LambentError("invalid", "Its top level did not end. Move that work into run."));
      this.inspector.close();
    }, STUCK_MS);
    return Promise.race([loading, stuck.promise]).finally(() => clearInterval(timer));
  }

  private files(): Map<string, string> | undefined {
    try {
      const files = jobFilesIn(this.folder);
      this.folderFault = undefined;
      return files;
    } catch (error) {
      const { message } = error as Error;
      if (message !== this.folderFault) this.say(message);
      this.folderFault = message;
      return undefined;
    }
  }
}

function stampOf(files: string[]): string {
  return files.map((file) => `${file} ${statSync(file, { throwIfNoEntry: false })?.ctimeMs}`).join();
}

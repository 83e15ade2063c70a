import { createHash } from "node:crypto";
import type { Host } from "../../core/base/ports/host.ts";
import { Files, prefixOf } from "../../core/base/ports/paths.ts";
import { isHidden } from "../../core/files/names.ts";
import type { PublishedJob } from "../../core/service/catalogue.ts";

interface Watched {
  /** Of the folder's listing when it was last looked at, and when a run was last asked for. */
  latest: string;
  told?: string;
  /** When it first differed from `told`. */
  changedAt?: number;
  lookAt: number;
}

/** A folder that never stops changing still starts a run this often. */
const LONGEST_WAIT_MS = 30_000;
const PAUSE_MS = 1000;
/** Each listing of a bucket is billed. */
const BUCKET_PAUSE_MS = 10_000;

/** Stands in for S3's events. It lists each folder, which unlike the system's notices works on any disk and for a bucket. */
export class FolderWatcher {
  private watched = new Map<string, Watched>();
  private readonly files: Files;

  constructor(
    host: Pick<Host, "mount">,
    private readonly say: (line: string) => void,
  ) {
    this.files = new Files(host, process.cwd());
  }

  /** The triggers whose folders have changed, and have then been still. Files that were there at the start count as new. */
  async due(jobs: Iterable<PublishedJob>): Promise<{ job: string; trigger: string }[]> {
    const due: { job: string; trigger: string }[] = [];
    const watched = new Map<string, Watched>();
    for (const { name: job, triggers = {} } of jobs) {
      for (const [trigger, { files: path }] of Object.entries(triggers)) {
        if (path === undefined) continue;
        const key = JSON.stringify([job, trigger, path]);
        const folder = this.watched.get(key) ?? { latest: "", told: "", lookAt: 0 };
        watched.set(key, folder);
        if (folder.lookAt <= Date.now() && (await this.hasSettled(path, folder))) due.push({ job, trigger });
      }
    }
    this.watched = watched;
    return due;
  }

  private async hasSettled(path: string, folder: Watched): Promise<boolean> {
    const [began, before] = [Date.now(), folder.latest];
    let pauseMs = path.includes("://") ? BUCKET_PAUSE_MS : PAUSE_MS;
    folder.latest = await this.digestOf(path).catch(({ message }) => {
      this.say(`Cannot watch ${path}: ${message}`);
      pauseMs = LONGEST_WAIT_MS;
      return before;
    });
    const now = Date.now();
    // A large folder is not to keep a core busy.
    folder.lookAt = now + Math.max(pauseMs, 4 * (now - began));
    if (folder.latest === folder.told) return false;
    folder.changedAt ??= now;
    if (folder.latest !== before && now - folder.changedAt < LONGEST_WAIT_MS) return false;
    [folder.told, folder.changedAt] = [folder.latest, undefined];
    return folder.latest !== "";
  }

  /** Empty for a folder with no files. */
  private async digestOf(path: string): Promise<string> {
    const [folder, hash] = [this.files.parse(path), createHash("sha256")];
    const store = await this.files.store(folder);
    let count = 0;
    for await (const { key, etag } of store.list(prefixOf(folder), (name) => isHidden(name) && name !== "_SUCCESS")) {
      hash.update(`${key}\0${etag}\0`);
      count++;
    }
    return count > 0 ? hash.digest("hex") : "";
  }
}

import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, statSync, utimesSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

const HEARTBEAT_MS = 2000;
const ABANDONED_MS = 20_000;

/**
 * Makes `folder` unless it is there. `fill` works in a draft that is then renamed, so nobody ever sees a part of it.
 * The lock only saves work: processes take turns in one cache, as they share Maven's repository too.
 */
export async function cached(folder: string, fill: (draft: string) => Promise<void>): Promise<string> {
  const [parent, prefix] = [dirname(folder), `.draft-${basename(folder)}-`];
  const lock = join(parent, ".lock");
  while (!existsSync(folder)) {
    if (!take(lock)) {
      await sleep(100);
      continue;
    }
    const heartbeat = setInterval(() => touch(lock), HEARTBEAT_MS);
    let draft: string | undefined;
    try {
      if (existsSync(folder)) break;
      for (const name of readdirSync(parent)) if (name.startsWith(prefix)) remove(join(parent, name));
      draft = mkdtempSync(join(parent, prefix));
      await fill(draft);
      renameSync(draft, folder);
    } catch (error) {
      if (!existsSync(folder)) throw error;
    } finally {
      clearInterval(heartbeat);
      if (draft) remove(draft);
      remove(lock);
    }
  }
  return folder;
}

function take(lock: string): boolean {
  mkdirSync(dirname(lock), { recursive: true });
  try {
    mkdirSync(lock);
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "EEXIST") throw error;
    const touched = statSync(lock, { throwIfNoEntry: false })?.mtimeMs;
    if (touched !== undefined && Date.now() - touched > ABANDONED_MS) remove(lock);
    return false;
  }
}

function touch(lock: string): void {
  if (existsSync(lock)) utimesSync(lock, new Date(), new Date());
}

function remove(path: string): void {
  rmSync(path, { recursive: true, force: true });
}

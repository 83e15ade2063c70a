import { mkdirSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";

/** Shared by every copy of the engine in this process, or one would take another's folders for abandoned. */
const IN_USE = Symbol.for("lambent.processFolders");
const shared = globalThis as { [IN_USE]?: Set<string> };
shared[IN_USE] ??= new Set();
const inUse = shared[IN_USE];

/**
 * A new folder in `parent` that is this process's until `remove`. A worker that is killed leaves its folders, and
 * Lambda gives the same disk to the next, so those of that `kind` whose process is gone are removed first. It has the name
 * `again`, of one that this process has removed, if nobody has taken that since.
 */
export function processFolder(parent: string, kind: string, again?: string): { folder: string; remove(): void } {
  mkdirSync(parent, { recursive: true });
  for (const name of readdirSync(parent)) {
    const [old, pid] = [join(parent, name), Number(new RegExp(`^lambent-${kind}-(\\d+)-\\w{6}$`).exec(name)?.[1])];
    if (!pid || (pid === process.pid ? inUse.has(old) : isAlive(pid))) continue;
    try {
      rmSync(old, { recursive: true, force: true });
    } catch {
      // It is another user's.
    }
  }
  const folder = again && madeAnew(again) ? again : mkdtempSync(join(parent, `lambent-${kind}-${process.pid}-`));
  inUse.add(folder);
  const remove = (): void => {
    rmSync(folder, { recursive: true, force: true });
    inUse.delete(folder);
  };
  return { folder, remove };
}

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== "ESRCH";
  }
}

function madeAnew(folder: string): boolean {
  try {
    mkdirSync(folder, { mode: 0o700 });
    return true;
  } catch {
    return false;
  }
}

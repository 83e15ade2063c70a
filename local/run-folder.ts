import { existsSync, mkdirSync, readdirSync, readFileSync, statSync } from "node:fs";
import { rm } from "node:fs/promises";
import { hostname, tmpdir } from "node:os";
import { resolve } from "node:path";
import type { Store } from "../core/base/ports/store.ts";
import { readRecord, toBytes } from "../core/engine/job/records.ts";
import { JOB_FORMAT, JOB_ID } from "../core/engine/job/spec.ts";
import { numbered } from "../core/engine/job/store-keys.ts";

/** The process that leads a local run. */
interface Owner {
  version: typeof JOB_FORMAT;
  host: string;
  pid: number;
  /** Tells it from a later process with the same id, where the system says. */
  startedAt?: string;
}

const PREFIX = "lambent-";
const OWNERS = "owners/";

const home = (): string => process.env.LAMBENT_HOME || tmpdir();

/** Each run has a store of its own, which goes when the run ends. Only a killed run leaves one, to be resumed. */
export function runFolder(jobId: string): string {
  return resolve(home(), PREFIX + jobId);
}

export function makeRunFolder(jobId: string): string {
  mkdirSync(runFolder(jobId), { recursive: true, mode: 0o700 });
  return runFolder(jobId);
}

export function removeRunFolder(jobId: string): Promise<void> {
  return rm(runFolder(jobId), { recursive: true, force: true, maxRetries: 3 });
}

/** The temporary folder is shared, and a run holds code, so only this user's own count. */
export function isLocalRun(jobId: string): boolean {
  const stats = JOB_ID.test(jobId) ? statSync(runFolder(jobId), { throwIfNoEntry: false }) : undefined;
  return stats !== undefined && stats.uid === (process.getuid?.() ?? stats.uid);
}

/** The runs on this machine that are going on or were killed, newest first. */
export function localRunIds(): string[] {
  const names = existsSync(home()) ? readdirSync(home()).filter((name) => name.startsWith(PREFIX)) : [];
  return names
    .map((name) => name.slice(PREFIX.length))
    .filter(isLocalRun)
    .sort()
    .reverse();
}

/** How many processes have led the run, and the id of the last if it is alive. */
export async function ownership(store: Store): Promise<{ count: number; pid?: number }> {
  const count = (await store.children(OWNERS))?.length ?? 0;
  const owner = await readRecord<Owner>(store, numbered(OWNERS, count));
  return { count, pid: owner && isAlive(owner) ? owner.pid : undefined };
}

/** Makes this process the owner after `earlier` others. Of racing processes one gets true. */
export function claim(store: Store, earlier: number): Promise<boolean> {
  const { pid } = process;
  const owner: Owner = { version: JOB_FORMAT, host: hostname(), pid, startedAt: processFacts(pid)?.startedAt };
  return store.create(numbered(OWNERS, earlier + 1), toBytes(owner));
}

function isAlive({ host, pid, startedAt }: Owner): boolean {
  // Another machine's processes cannot be seen from here, so the run's lease has to decide.
  if (host !== hostname()) return false;
  const facts = processFacts(pid);
  if (facts) return facts.state !== "Z" && facts.startedAt === startedAt;
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

/** Whether the last owner ran on this machine, so that not being alive proves it dead. */
export async function ranHere(store: Store, count: number): Promise<boolean> {
  return (await readRecord<Owner>(store, numbered(OWNERS, count)))?.host === hostname();
}

function processFacts(pid: number): { state: string; startedAt: string } | undefined {
  try {
    const fields = readFileSync(`/proc/${pid}/stat`, "utf8")
      .replace(/^.*\) /s, "")
      .split(" ");
    return { state: fields[0], startedAt: fields[19] };
  } catch {
    return undefined;
  }
}

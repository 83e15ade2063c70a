import { LambentError } from "../base/errors/lambent-error.ts";
import type { JobRequest } from "../engine/job/spec.ts";
import { SETTINGS } from "../engine/planning/settings.ts";

/** What a deployment, or the dev server, can give a job. */
export interface Capacity {
  /** For a job that does not say. */
  workers: number;
  memoryMb: number;
  maxWorkers: number;
  /** The memory sizes that workers come in, rising. Without it they come in any. */
  sizesMb?: number[];
  coordinatorMb?: number;
  /** Settings for every job that does not give its own, such as the region's prices. */
  conf?: Record<string, string | number>;
}

/** What whoever starts a job may ask for. */
export interface Wishes {
  workers?: number;
  memory?: number;
  maxCost?: number;
  conf?: Record<string, unknown>;
}

/** A collected result is held packed, unpacked and as JSON at once, by the coordinator and in each replay. */
const COLLECT_SHARE = 1 / 8;

/** Grants wishes, with memory rounded up to a size that exists, or refuses them. */
export function grant(
  capacity: Capacity,
  wishes: Wishes,
): Pick<JobRequest, "workers" | "memoryMb" | "maxCost" | "conf"> {
  const { maxWorkers, sizesMb, coordinatorMb } = capacity;
  const { workers = capacity.workers, memory = capacity.memoryMb, maxCost } = wishes;
  const conf = { ...capacity.conf, ...wishes.conf };
  if (workers > maxWorkers) {
    throw new LambentError("usage", `A job can have ${maxWorkers} workers at most here, not ${workers}.`);
  }
  const memoryMb = sizesMb ? sizesMb.find((size) => size >= memory) : memory;
  if (memoryMb === undefined) {
    const remedy = `Ask for less memory, or add that size to \`memory\` in the Lambent component.`;
    throw new LambentError("usage", `Workers are deployed with ${sizesMb?.join(" or ")} MB, not ${memory}. ${remedy}`);
  }
  if (coordinatorMb === undefined) return { workers, memoryMb, maxCost, conf };
  const fitting = Math.floor(Math.min(coordinatorMb, memoryMb) * 2 ** 20 * COLLECT_SHARE);
  return {
    workers,
    memoryMb,
    maxCost,
    conf: { "collect.maxBytes": Math.min(fitting, SETTINGS["collect.maxBytes"].initial), ...conf },
  };
}

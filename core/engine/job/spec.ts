import { randomBytes } from "node:crypto";
import { expectVersion } from "../../base/codec/codec.ts";
import { describeBytes } from "../../base/errors/describe.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import { resolveSettings, type Settings } from "../planning/settings.ts";
import { checkMaxCost } from "./cost.ts";

export const JOB_FORMAT = 1;
/** Parameters travel with every task. */
export const MAX_PARAMS_BYTES = 256 * 1024;

/** All that is fixed when a job is submitted. Stored as JSON. */
export interface JobSpec {
  version: typeof JOB_FORMAT;
  id: string;
  name: string;
  createdAt: number;
  /** The hashes under which the job's code and the engine it started on are stored. */
  bundle: string;
  engine: string;
  params: Record<string, unknown>;
  /** The parameters came from a command line, so `"3"` may stand for 3. */
  textParams?: boolean;
  settings: Settings;
  /** In dollars. The job fails once it has cost more. */
  maxCost?: number;
  /** Where relative paths start. Only local jobs have it. */
  cwd?: string;
  /** The name of the schedule that started it, if one did. */
  schedule?: string;
  /** The same, of a trigger. */
  trigger?: string;
  /** The time that the run is for. */
  scheduledAt?: number;
  /** Counts the runs for one time of a schedule. Left out, it is the first. */
  attempt?: number;
  /** The jobs whose successes have led to it, each with the paths whose files trigger that one. */
  upstream?: { job: string; watches: string[] }[];
  /** The folder that holds the state of local jobs. Without it, state is in the job's own store. */
  stateHome?: string;
  /** Hex. All the driver's random numbers follow from it. */
  seed: string;
}

export interface JobRequest extends Omit<JobSpec, "version" | "id" | "createdAt" | "settings" | "seed"> {
  id?: string;
  conf?: Record<string, unknown>;
  workers: number;
  memoryMb: number;
}

/** What an id from outside must match before it goes into a key or a path. */
export const JOB_ID = /^[0-9a-z]{9}-[0-9a-f]{8}$/;

/** Sorts by time of creation. `suffix` is eight hex digits. */
export function newJobId(now: number, suffix = randomBytes(4).toString("hex")): string {
  return `${now.toString(36).padStart(9, "0")}-${suffix}`;
}

export function makeSpec({ id, conf = {}, workers, memoryMb, ...rest }: JobRequest, now: number): JobSpec {
  checkParams(rest.params);
  checkMaxCost(rest.maxCost);
  const settings = resolveSettings(conf, workers, memoryMb);
  const seed = randomBytes(32).toString("hex");
  return { version: JOB_FORMAT, id: id ?? newJobId(now), createdAt: now, ...rest, settings, seed };
}

function checkParams(params: unknown): void {
  const text = JSON.stringify(params, function (this: Record<string, unknown>, name, value) {
    const given = this[name];
    const plain = typeof given !== "object" || given === null || Array.isArray(given) || given.constructor === Object;
    const exact = typeof given === "number" ? Number.isFinite(given) : !/^(bigint|function|symbol)$/.test(typeof given);
    if (plain && exact) return value;
    throw new LambentError("usage", `Parameters are stored as JSON, which cannot hold "${name}". Pass it as a string.`);
  });
  if (text.length <= MAX_PARAMS_BYTES) return;
  const sizes = `${describeBytes(text.length)}, and the limit is ${describeBytes(MAX_PARAMS_BYTES)}`;
  throw new LambentError("usage", `The parameters take ${sizes}. Put the data in a file and pass its path.`);
}

export function checkFormat<T extends { version: number }>(what: string, record: T): T {
  expectVersion(what, record.version, JOB_FORMAT);
  return record;
}

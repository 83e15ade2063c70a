import { inject } from "vitest";
import type { StageProgress } from "../../core/engine/job/records.ts";
import { localTarget } from "./local-target.ts";
import type { FileContents } from "./temporary.ts";

export interface RunRequest {
  params?: Record<string, unknown>;
  conf?: Record<string, string | number>;
}

export interface Finished {
  /** What the job returned, through JSON. */
  result: unknown;
  /** The text of each log line. */
  logs: string[];
  stages: StageProgress[];
}

/** A place that jobs can read and write. */
export interface DataFolder {
  /** What to give the job. */
  path: string;
  read(name: string): Promise<string>;
  /** The files below it, at any depth, sorted. */
  list(): Promise<string[]>;
}

/** Somewhere that jobs run, with two workers. The tests in test/behaviour run unchanged on each. */
export interface Target {
  /** Rejects with a `JobError` if the job fails. */
  run(file: string, request?: RunRequest): Promise<Finished>;
  /** Lasts until the test ends. */
  folder(files?: FileContents): Promise<DataFolder>;
}

const deployment = inject("deployment");

export const target: Target = deployment
  ? new (await import("./cloud-target.ts")).CloudTarget(deployment)
  : localTarget;

/** A target whose workers no other test uses. The emulator, like Lambda, gives a warm worker to whichever job asks. */
export async function unsharedTarget(): Promise<Target> {
  const emulator = inject("emulator");
  if (!emulator) return localTarget;
  const [{ CloudTarget }, { deploy }] = await Promise.all([import("./cloud-target.ts"), import("./deployment.ts")]);
  return new CloudTarget(await deploy(emulator, { builder: false }));
}

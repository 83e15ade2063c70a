import type { Capacity } from "../../core/service/capacity.ts";

/** Each invocation holds a socket, and a Lambda function has 1,024 file descriptors. */
export const MAX_INVOCATIONS = 800;

export interface WorkerFunction {
  name: string;
  memoryMb: number;
  timeoutMs: number;
  storageMb?: number;
}

/** A worker function that is sized for search nodes. It has as long to run as the others. */
export interface BuilderFunction {
  name: string;
  memoryMb: number;
  storageMb: number;
}

/** What a deployment tells its functions. Each variable holds JSON. */
export interface Environment {
  LAMBENT_BUCKET: string;
  /** The coordinator function's name. */
  LAMBENT_COORDINATOR: string;
  LAMBENT_WORKERS: WorkerFunction[];
  LAMBENT_BUILDER: BuilderFunction | null;
  LAMBENT_CAPACITY: Capacity;
  /** 32 bytes, in base64. */
  LAMBENT_SEAL_KEY: string;
  /** Only the notifier has it. `place` names the app and the stage. */
  LAMBENT_NOTIFY: { topics: string[]; webhook?: { url: string; secret: string }; place: string };
}

/** What a deployment may leave out. */
export interface OptionalEnvironment {
  LAMBENT_MAX_JOBS: number;
  /** The name of the link that holds the component's `secrets`. */
  LAMBENT_SECRETS: string;
  /** The component's `read` and `write`, for `lambent doctor` to try. */
  LAMBENT_GRANTS: { read: string[]; write: string[] };
  SST_RESOURCE_App: { name: string; stage: string };
}

export function optionalSetting<Name extends keyof OptionalEnvironment>(
  name: Name,
): OptionalEnvironment[Name] | undefined {
  const text = process.env[name];
  return text ? JSON.parse(text) : undefined;
}

/** Handlers read all that they need as they load, so a deployment that lacks something fails at once. */
export function setting<Name extends keyof Environment>(name: Name): Environment[Name] {
  const text = process.env[name];
  if (!text) throw new Error(`The environment variable ${name} is not set. Deploy with the Lambent component.`);
  return JSON.parse(text);
}

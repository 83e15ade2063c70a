import { type Conf, resolveSettings } from "../core/engine/planning/settings.ts";
import type { Capacity } from "../core/service/capacity.ts";
import { MAX_INVOCATIONS } from "../functions/aws/environment.ts";
import type { Architecture } from "./packages.ts";
import type { Transform } from "./transforms.ts";

export interface Permission {
  actions: string[];
  resources: $util.Input<string>[];
}

export interface BuilderArgs {
  /** Megabytes, which also decide its cores. 3008 unless given. */
  memory?: number;
  /** Megabytes of disk, for the runtime pack and about three times a shard. 10240 unless given. */
  storage?: number;
  /** That of the Java in the runtime pack. `x86_64` unless given. */
  architecture?: Architecture;
}

/** Who hears of a job that has failed for good, or that could not be started. */
export interface NotifyArgs {
  /** The ARN of an SNS topic. */
  topic?: $util.Input<string>;
  /** Each address gets a message from AWS, with a link to confirm. */
  email?: string | string[];
  /** It is sent a signed POST. */
  webhook?: { url: $util.Input<string>; secret: $util.Input<string> };
}

export interface LambentArgs {
  /** The folder of job files, from the app's root. Each is published under its base name. */
  jobs: string;
  /** What jobs may read: each a bucket's name, or `bucket/folder`. */
  read?: $util.Input<string>[];
  /** What jobs may write, and read too. */
  write?: $util.Input<string>[];
  /** The megabytes that workers come with, one function for each. The first is the default. `[2048, 3008]` unless given. */
  memory?: number[];
  /** Megabytes for the coordinator, which runs the driver. 2048 unless given. */
  coordinatorMemory?: number;
  /** How many tasks a job runs at once if it does not say. 8 unless given, which suits a new account's limit of 10. */
  workers?: number;
  /** The function that builds the shards of search snapshots, or false for none. */
  builder?: false | BuilderArgs;
  /** Settings for every job that does not give its own, such as your region's prices. */
  conf?: Conf;
  /** Environment variables for jobs. */
  environment?: Record<string, $util.Input<string>>;
  /** Whatever else jobs may do in AWS. */
  permissions?: Permission[];
  /** How long a job's record, result and logs are kept. 30 unless given. */
  retentionDays?: number;
  /** How many jobs run at once. The others wait, in order. 5 unless given, which suits a new account's limit of 10. */
  maxJobs?: number;
  /** Resources that jobs may use, and find under SST's `Resource`. */
  link?: object[];
  /** Variables for jobs that are kept out of the functions' environment, and so out of its 4 KB. */
  secrets?: Record<string, $util.Input<string>>;
  /** For the functions that run jobs. Its subnets need a route to S3 and to Lambda. */
  vpc?: sst.aws.FunctionArgs["vpc"];
  /** Of all the functions but the builder. `x86_64` unless given. */
  architecture?: Architecture;
  /** Packages that are left out of bundles, such as those with native add-ons, to install for Lambda's platform. */
  install?: string[];
  /** Buckets whose requests this account agrees to pay for. */
  requesterPays?: $util.Input<string>[];
  /** The ARN of a key for the store, the seal key and the functions' variables. */
  kmsKey?: $util.Input<string>;
  /** The ARN of a policy, for every role. */
  permissionsBoundary?: $util.Input<string>;
  notify?: NotifyArgs;
  /** False leaves it to you to have the buckets of triggers send their events to EventBridge. */
  subscribeBuckets?: boolean;
  tags?: Record<string, $util.Input<string>>;
  /** Of the functions' logs in CloudWatch. `"1 month"` unless given. */
  logRetention?: Exclude<$util.Unwrap<sst.aws.FunctionArgs["logging"]>, false | undefined>["retention"];
  /** Changes the arguments of SST's components. `function` is for all the functions, before their own. */
  transform?: { bucket?: Transform<sst.aws.BucketArgs>; cron?: Transform<sst.aws.CronV2Args> } & Partial<
    Record<
      "function" | "api" | "coordinator" | "worker" | "builder" | "schedule" | "sweeper" | "notifier" | "subscriber",
      Transform<sst.aws.FunctionArgs>
    >
  >;
}

/** A job can run for over four days, and what it needs must not expire under it. */
export const SHORTEST_RETENTION_DAYS = 7;

/** In us-east-1. */
const ARM_GB_SECOND = 0.0000133334;

type Optional = "vpc" | "kmsKey" | "permissionsBoundary" | "tags" | "logRetention" | "notify";

export type Checked = Required<Omit<LambentArgs, "builder" | "conf" | Optional>> &
  Pick<LambentArgs, Optional> & {
    builder?: Required<BuilderArgs>;
    capacity: Required<Capacity>;
  };

export function checkArgs(args: LambentArgs): Checked {
  const { jobs, read = [], write = [], environment = {}, permissions = [] } = args;
  const { maxJobs = 5, link = [], secrets = {}, install = [], requesterPays = [], transform = {} } = args;
  const architecture = checkArchitecture("architecture", args.architecture);
  const conf = { ...(architecture === "arm64" && { "price.gbSecond": ARM_GB_SECOND }), ...args.conf };
  const { memory = [2048, 3008], coordinatorMemory = 2048, workers = 8, retentionDays = 30 } = args;
  if (typeof jobs !== "string") throw new Error('Lambent needs the folder of your job files, as in { jobs: "jobs" }.');
  for (const size of memory.length > 0 ? memory : [0]) expectRange("memory", size, 256, 10_240);
  expectRange("coordinatorMemory", coordinatorMemory, 256, 10_240);
  expectRange("workers", workers, 1, MAX_INVOCATIONS);
  expectRange("retentionDays", retentionDays, SHORTEST_RETENTION_DAYS, 36_500);
  expectRange("maxJobs", maxJobs, 1, 1000);
  const odd = install.find((name) => !/^(@[\w.-]+\/)?\w[\w.-]*$/.test(name));
  if (odd !== undefined)
    throw new Error(`Lambent's \`install\` takes the names of packages, with no version, not "${odd}".`);
  checkNotify(args.notify);
  resolveSettings(conf, workers, memory[0]);
  const builder = args.builder === false ? undefined : checkBuilder(args.builder ?? {});
  const sizesMb = [...new Set(memory)].sort((a, b) => a - b);
  const capacity = {
    workers,
    maxWorkers: MAX_INVOCATIONS,
    memoryMb: memory[0],
    sizesMb,
    coordinatorMb: coordinatorMemory,
    conf,
  };
  return {
    ...args,
    ...{ maxJobs, link, secrets, install, requesterPays, transform, architecture },
    subscribeBuckets: args.subscribeBuckets ?? true,
    jobs,
    read,
    write,
    environment,
    permissions,
    memory,
    coordinatorMemory,
    workers,
    retentionDays,
    builder,
    capacity,
  };
}

function checkNotify(notify: NotifyArgs | undefined): void {
  if (notify === undefined) return;
  const { topic, email = [], webhook, ...others } = notify;
  const addresses = [email].flat();
  if (Object.keys(others).length > 0 || !(topic || webhook || addresses.length > 0)) {
    throw new Error('Lambent\'s `notify` takes a topic, an email or a webhook, as in { email: "team@example.com" }.');
  }
  const odd = addresses.find((address) => typeof address !== "string" || !/^[^\s@]+@[^\s@]+$/.test(address));
  if (odd !== undefined) throw new Error(`Lambent's \`notify.email\` takes addresses, not "${odd}".`);
  if (webhook && !(webhook.url && webhook.secret)) throw new Error("Lambent's `notify.webhook` takes { url, secret }.");
}

function checkBuilder({ memory = 3008, storage = 10_240, architecture }: BuilderArgs): Required<BuilderArgs> {
  expectRange("builder.memory", memory, 2048, 10_240);
  expectRange("builder.storage", storage, 2048, 10_240);
  return { memory, storage, architecture: checkArchitecture("builder.architecture", architecture) };
}

function checkArchitecture(name: string, architecture: Architecture = "x86_64"): Architecture {
  if (architecture === "x86_64" || architecture === "arm64") return architecture;
  throw new Error(`Lambent's \`${name}\` is "x86_64" or "arm64", not ${architecture}.`);
}

function expectRange(name: string, value: number, min: number, max: number): void {
  if (Number.isInteger(value) && value >= min && value <= max) return;
  throw new Error(`Lambent's \`${name}\` takes whole numbers from ${min} to ${max}, not ${value}.`);
}

import { randomBytes } from "node:crypto";
import { cpSync } from "node:fs";
import { join } from "node:path";
import type { Environment, OptionalEnvironment } from "../functions/aws/environment.ts";
import type { Checked } from "./args.ts";
import { addDuckDb } from "./duckdb.ts";
import { addHeapWrapper } from "./heap.ts";
import { built, freshFolder } from "./installation.ts";
import { type Architecture, addPackages } from "./packages.ts";
import { announcing, invoking, jobStatements, type Statement, storeStatements } from "./permissions.ts";
import { transformed } from "./transforms.ts";

type Role = "api" | "coordinator" | "worker" | "builder" | "schedule" | "sweeper" | "notifier" | "subscriber";
type Settings = { [Name in keyof (Environment & OptionalEnvironment)]?: $util.Input<unknown> };

interface Size {
  memoryMb: number;
  seconds: number;
  storageMb?: number;
  architecture?: Architecture;
}

export interface Functions extends Record<"api" | "coordinator" | "schedule" | "sweeper", sst.aws.Function> {
  workers: sst.aws.Function[];
  builder?: sst.aws.Function;
  notifier?: sst.aws.Function;
  subscriber?: sst.aws.Function;
}

/** What the functions are connected to, beside the store. */
interface Neighbours {
  arrivals?: aws.sqs.Queue;
  watchedBuckets: string[];
  topics: $util.Input<string>[];
}

const LONGEST_SECONDS = 900;
const WORKER_STORAGE_MB = 10_240;
/** Lambda takes 4 KB, and SST adds its own. */
const MAX_ENVIRONMENT_BYTES = 3800;

/** The functions. None reserves concurrency, which a new account cannot spare. */
export function createFunctions(
  name: string,
  args: Checked,
  bucket: sst.aws.Bucket,
  { arrivals, watchedBuckets, topics }: Neighbours,
  parent: $util.Resource,
): Functions {
  const { partition } = aws.getPartitionOutput({}, { parent });
  const account = $interpolate`${aws.getRegionOutput({}, { parent }).region}:${aws.getCallerIdentityOutput({}, { parent }).accountId}`;
  const announces = announcing($interpolate`arn:${partition}:events:${account}:event-bus/default`);
  const cache = join($cli.paths.work, "lambent");
  const secrets =
    Object.keys(args.secrets).length > 0 &&
    new sst.Linkable(`${name}Secrets`, { properties: { variables: $util.secret(args.secrets) } });
  const forJobs = {
    settings: {
      LAMBENT_SEAL_KEY: createSealKey(name, args, parent),
      ...(secrets && { LAMBENT_SECRETS: `${name}Secrets` }),
    },
    environment: {
      ...(args.requesterPays.length > 0 && {
        LAMBENT_REQUESTER_PAYS: $output(args.requesterPays).apply((names) => names.join()),
      }),
      ...args.environment,
    },
    grants: jobStatements(args, partition),
    props: { vpc: args.vpc, link: [...args.link, ...(secrets ? [secrets] : [])] },
  };

  const create = (
    title: string,
    role: Role,
    size: Size,
    settings: Settings,
    grants: Statement[],
    more?: Partial<sst.aws.FunctionArgs>,
  ): sst.aws.Function => {
    const { memoryMb, seconds, storageMb, architecture = args.architecture } = size;
    const handler = role === "builder" ? "worker" : role;
    const jobs = handler === "coordinator" || handler === "worker" ? forJobs : undefined;
    // SST writes into a function's folder, so each gets a copy.
    const bundle = freshFolder(name + title);
    cpSync(built("lambda"), bundle, { recursive: true });
    if (role === "worker") addDuckDb(bundle, built(".."), cache, architecture);
    if (jobs) addPackages(bundle, args.install, architecture, $cli.paths.root, cache);
    const own = Object.entries({ LAMBENT_BUCKET: bucket.name, ...jobs?.settings, ...settings }).map(([key, value]) => [
      key,
      $jsonStringify(value),
    ]);
    const environment = {
      ...(handler === "worker" && addHeapWrapper(bundle, memoryMb)),
      ...jobs?.environment,
      ...Object.fromEntries(own),
    };
    const props: sst.aws.FunctionArgs = {
      bundle,
      handler: `${handler}.handler`,
      runtime: "nodejs24.x",
      architecture,
      memory: `${memoryMb} MB`,
      timeout: `${seconds} seconds`,
      storage: storageMb === undefined ? undefined : `${storageMb} MB`,
      // Under `sst dev` too they run on Lambda, and are not relayed to the developer's machine.
      dev: false,
      environment: $output(environment).apply(expectRoom),
      permissions: [
        ...(handler === "notifier" || handler === "subscriber"
          ? []
          : storeStatements(handler, bucket.arn, args.kmsKey)),
        ...(jobs?.grants ?? []),
        ...grants,
      ],
      logging: args.logRetention && { retention: args.logRetention },
      transform: args.kmsKey === undefined ? undefined : { function: { kmsKeyArn: args.kmsKey } },
      ...jobs?.props,
      ...more,
    };
    const made = new sst.aws.Function(
      ...transformed([args.transform.function, args.transform[role]], name + title, props, { parent }),
    );
    // Each hand-over lengthens a chain of invocations, which Lambda would cut at 16. The engine has a cap of its own.
    if (jobs) {
      new aws.lambda.FunctionRecursionConfig(
        `${name}${title}Recursion`,
        { functionName: made.name, recursiveLoop: "Allow" },
        { parent },
      );
    }
    return made;
  };

  const { sizesMb } = args.capacity;
  const workers = sizesMb.map((memoryMb) =>
    create(`Worker${memoryMb}`, "worker", { memoryMb, seconds: LONGEST_SECONDS, storageMb: WORKER_STORAGE_MB }, {}, []),
  );
  const LAMBENT_WORKERS = workers.map((made, i) => ({
    name: made.name,
    memoryMb: sizesMb[i],
    timeoutMs: LONGEST_SECONDS * 1000,
    storageMb: WORKER_STORAGE_MB,
  }));
  const builderSize = args.builder && { memoryMb: args.builder.memory, storageMb: args.builder.storage };
  const builder =
    builderSize &&
    create(
      "Builder",
      "builder",
      { ...builderSize, seconds: LONGEST_SECONDS, architecture: args.builder?.architecture },
      {},
      [],
    );
  const queueing = { LAMBENT_MAX_JOBS: args.maxJobs };
  const coordinator = create(
    "Coordinator",
    "coordinator",
    { memoryMb: args.coordinatorMemory, seconds: LONGEST_SECONDS },
    {
      ...queueing,
      LAMBENT_CAPACITY: args.capacity,
      LAMBENT_WORKERS,
      LAMBENT_BUILDER: builder ? { name: builder.name, ...builderSize } : null,
    },
    [invoking(...[...workers, ...(builder ? [builder] : [])].map(({ arn }) => arn)), announces],
  );
  // For hand-overs. The role is made before the function that it would have to name, so the function grants this itself.
  new aws.lambda.Permission(
    `${name}HandOver`,
    { function: coordinator.name, action: "lambda:InvokeFunction", principal: coordinator.nodes.role.arn },
    { parent },
  );

  const launching = [invoking(coordinator.arn)];
  const starter = { ...queueing, LAMBENT_COORDINATOR: coordinator.name, LAMBENT_CAPACITY: args.capacity };
  const receiving = arrivals
    ? [{ actions: ["sqs:ReceiveMessage", "sqs:DeleteMessage", "sqs:GetQueueAttributes"], resources: [arrivals.arn] }]
    : [];
  const subscribing = {
    actions: ["s3:GetBucketLocation", "s3:GetBucketNotification", "s3:PutBucketNotification"],
    resources: watchedBuckets.map((each) => $interpolate`arn:${partition}:s3:::${each}`),
  };
  const webhook = args.notify?.webhook && $util.secret($output(args.notify.webhook).apply(checkedWebhook));
  const LAMBENT_NOTIFY = { topics, webhook, place: `${$app.name} (${$app.stage})` };
  const small = { memoryMb: 256, seconds: 60 };
  const LAMBENT_GRANTS = $output({ read: args.read, write: args.write }).apply(firstFew);
  return {
    coordinator,
    workers,
    builder,
    api: create("Api", "api", { memoryMb: 1024, seconds: 30 }, { ...starter, LAMBENT_GRANTS }, launching, {
      url: { authorization: "iam", cors: false },
    }),
    schedule: create("Schedule", "schedule", { memoryMb: 512, seconds: 60 }, starter, [...launching, ...receiving]),
    sweeper: create("Sweeper", "sweeper", { memoryMb: 256, seconds: 55 }, starter, [...launching, announces], {
      retries: 0,
    }),
    notifier:
      args.notify &&
      create(
        "Notifier",
        "notifier",
        small,
        { LAMBENT_NOTIFY },
        topics.length > 0 ? [{ actions: ["sns:Publish"], resources: topics }] : [],
      ),
    subscriber:
      args.subscribeBuckets && watchedBuckets.length > 0
        ? create("Subscriber", "subscriber", small, {}, [subscribing])
        : undefined,
  };
}

function checkedWebhook<Webhook extends { url: string }>(webhook: Webhook): Webhook {
  const { protocol, username } = URL.canParse(webhook.url) ? new URL(webhook.url) : {};
  if (protocol === "https:" && !username) return webhook;
  throw new Error("Lambent's `notify.webhook.url` must start with https://, and have no user name in it.");
}

/** As many of the places as the API's environment has room for, those that are written first. */
function firstFew({ read, write }: OptionalEnvironment["LAMBENT_GRANTS"]): OptionalEnvironment["LAMBENT_GRANTS"] {
  let room = MAX_ENVIRONMENT_BYTES / 2;
  const fits = (place: string): boolean => {
    room -= Buffer.byteLength(place) + 3;
    return room >= 0;
  };
  return { write: write.filter(fits), read: read.filter(fits) };
}

function expectRoom(environment: Record<string, string>): Record<string, string> {
  const bytes = Buffer.byteLength(Object.entries(environment).flat().join(""));
  if (bytes <= MAX_ENVIRONMENT_BYTES) return environment;
  throw new Error(
    `With Lambent's own, a function's variables take ${bytes} bytes, and Lambda allows 4 KB. Move large ones from \`environment\` to \`secrets\`.`,
  );
}

/** Drawn at the first deployment and kept from then on, outside the bucket whose journals it seals. */
function createSealKey(name: string, { kmsKey }: Checked, parent: $util.Resource): $util.Output<string> {
  const parameter = new aws.ssm.Parameter(
    `${name}SealKey`,
    {
      name: `/lambent/${$app.name}/${$app.stage}/${name}/seal-key`,
      type: "SecureString",
      keyId: kmsKey,
      value: $util.secret(randomBytes(32).toString("base64")),
    },
    { parent, ignoreChanges: ["value"] },
  );
  return $util.secret(parameter.value);
}

import { randomBytes } from "node:crypto";
import { cpSync } from "node:fs";
import { join } from "node:path";
import type { Environment } from "../functions/aws/environment.ts";
import type { Checked } from "./args.ts";
import { addDuckDb, WORKER_ARCHITECTURE } from "./duckdb.ts";
import { built, freshFolder } from "./installation.ts";
import { invoking, jobStatements, type Statement, storeStatements } from "./permissions.ts";

type Handler = "api" | "coordinator" | "worker" | "schedule" | "sweeper";
type Settings = { [Name in keyof Environment]?: $util.Input<unknown> };

const LONGEST_SECONDS = 900;

/** The functions. None reserves concurrency, which a new account cannot spare. */
export function createFunctions(name: string, args: Checked, bucket: sst.aws.Bucket, parent: $util.Resource) {
  const create = (
    title: string,
    handler: Handler,
    settings: Settings,
    grants: Statement[],
    more: Partial<sst.aws.FunctionArgs>,
  ) => {
    // SST writes into a function's folder, so each gets a copy.
    const bundle = freshFolder(name + title);
    cpSync(built("lambda"), bundle, { recursive: true });
    if (title.startsWith("Worker")) addDuckDb(bundle, built(".."), join($cli.paths.work, "lambent"));
    const own = Object.entries({ LAMBENT_BUCKET: bucket.name, ...settings }).map(([key, value]) => [
      key,
      $jsonStringify(value),
    ]);
    const runsJobs = handler === "coordinator" || handler === "worker";
    const props: sst.aws.FunctionArgs = {
      bundle,
      handler: `${handler}.handler`,
      runtime: "nodejs24.x",
      // Under `sst dev` too they run on Lambda, and are not relayed to the developer's machine.
      dev: false,
      environment: { ...(runsJobs && args.environment), ...Object.fromEntries(own) },
      permissions: [...storeStatements(handler, bucket.arn), ...grants],
      ...more,
    };
    const made = new sst.aws.Function(name + title, props, { parent });
    // Each hand-over lengthens a chain of invocations, which Lambda would cut at 16. The engine has a cap of its own.
    if (runsJobs)
      new aws.lambda.FunctionRecursionConfig(
        `${name}${title}Recursion`,
        { functionName: made.name, recursiveLoop: "Allow" },
        { parent },
      );
    return made;
  };

  const LAMBENT_SEAL_KEY = createSealKey(name, parent);
  const forJobs = jobStatements(args, aws.getPartitionOutput({}, { parent }).partition);
  const timeout = `${LONGEST_SECONDS} seconds` as const;
  const workers = args.capacity.sizesMb.map((memoryMb) => ({
    memoryMb,
    made: create(`Worker${memoryMb}`, "worker", { LAMBENT_SEAL_KEY }, forJobs, {
      memory: `${memoryMb} MB`,
      architecture: WORKER_ARCHITECTURE,
      storage: "10 GB",
      timeout,
    }),
  }));
  const LAMBENT_WORKERS = workers.map(({ memoryMb, made }) => ({
    name: made.name,
    memoryMb,
    timeoutMs: LONGEST_SECONDS * 1000,
  }));
  const builder = args.builder && {
    ...args.builder,
    made: create("Builder", "worker", { LAMBENT_SEAL_KEY }, forJobs, {
      memory: `${args.builder.memory} MB`,
      architecture: args.builder.architecture,
      storage: `${args.builder.storage} MB`,
      timeout,
    }),
  };
  const LAMBENT_BUILDER = builder
    ? { name: builder.made.name, memoryMb: builder.memory, storageMb: builder.storage }
    : null;
  const coordinator = create(
    "Coordinator",
    "coordinator",
    { LAMBENT_SEAL_KEY, LAMBENT_WORKERS, LAMBENT_BUILDER },
    [...forJobs, invoking(...[...workers, ...(builder ? [builder] : [])].map(({ made }) => made.arn))],
    { memory: `${args.coordinatorMemory} MB`, timeout },
  );
  // For hand-overs. The role is made before the function that it would have to name, so the function grants this itself.
  const ownRole = coordinator.nodes.role.arn;
  new aws.lambda.Permission(
    `${name}HandOver`,
    { function: coordinator.name, action: "lambda:InvokeFunction", principal: ownRole },
    { parent },
  );

  const launching = [invoking(coordinator.arn)];
  const runner = { LAMBENT_COORDINATOR: coordinator.name };
  const starter = { ...runner, LAMBENT_CAPACITY: args.capacity };
  return {
    api: create("Api", "api", starter, launching, {
      memory: "1024 MB",
      timeout: "30 seconds",
      url: { authorization: "iam", cors: false },
    }),
    schedule: create("Schedule", "schedule", starter, launching, { memory: "512 MB", timeout: "60 seconds" }),
    sweeper: create("Sweeper", "sweeper", runner, launching, { memory: "256 MB", timeout: "55 seconds", retries: 0 }),
  };
}

/** Drawn at the first deployment and kept from then on, outside the bucket whose journals it seals. */
function createSealKey(name: string, parent: $util.Resource): $util.Output<string> {
  const parameter = new aws.ssm.Parameter(
    `${name}SealKey`,
    {
      name: `/lambent/${$app.name}/${$app.stage}/${name}/seal-key`,
      type: "SecureString",
      value: $util.secret(randomBytes(32).toString("base64")),
    },
    { parent, ignoreChanges: ["value"] },
  );
  return $util.secret(parameter.value);
}

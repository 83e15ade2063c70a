import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import {
  CreateFunctionCommand,
  CreateFunctionUrlConfigCommand,
  InvokeCommand,
  LambdaClient,
  PutFunctionConcurrencyCommand,
} from "@aws-sdk/client-lambda";
import { CreateBucketCommand, S3Client } from "@aws-sdk/client-s3";
import type { Environment } from "../../functions/aws/environment.ts";
import type { Emulator } from "./ministack.ts";

export interface Deployment {
  /** Of its bucket, and what the names of its functions start with. */
  name: string;
  url: string;
}

export interface DeployOptions {
  /** The workers' package, if it is not that of the other functions. */
  workerZip?: string;
  coordinatorSeconds?: number;
  workerSeconds?: number;
  /** How many workers may run at once before Lambda answers 429. */
  concurrency?: number;
  /** False leaves the builder function out. Its runtime pack is for `lambent es-pack` to publish. */
  builder?: boolean;
  maxJobs?: number;
  /** As SST would name it. */
  stage?: string;
  /** More variables, by handler. */
  environment?: Record<string, Record<string, string>>;
}

const BUILDER_MB = 2048;

/** Puts the built handlers on the emulator, as the SST component does on AWS. */
export async function deploy({ endpoint, zip }: Emulator, options: DeployOptions = {}): Promise<Deployment> {
  const { coordinatorSeconds = 900, workerSeconds = 900, concurrency, builder = true } = options;
  const config = { endpoint, region: "us-east-1", credentials: { accessKeyId: "test", secretAccessKey: "test" } };
  const lambda = new LambdaClient(config);
  const name = `lambent-${randomBytes(4).toString("hex")}`;
  await new S3Client(config).send(new CreateBucketCommand({ Bucket: name }));

  const settings: Partial<Environment> = {
    LAMBENT_BUCKET: name,
    LAMBENT_COORDINATOR: `${name}-coordinator`,
    LAMBENT_WORKERS: [{ name: `${name}-worker`, memoryMb: 1024, timeoutMs: workerSeconds * 1000, storageMb: 10_240 }],
    LAMBENT_BUILDER: builder ? { name: `${name}-builder`, memoryMb: BUILDER_MB, storageMb: 10_240 } : null,
    LAMBENT_CAPACITY: { workers: 2, memoryMb: 1024, maxWorkers: 800, sizesMb: [1024], coordinatorMb: 1024 },
    LAMBENT_SEAL_KEY: randomBytes(32).toString("base64"),
  };
  const variables = Object.fromEntries(Object.entries(settings).map(([key, value]) => [key, JSON.stringify(value)]));
  if (options.maxJobs) variables.LAMBENT_MAX_JOBS = String(options.maxJobs);
  if (options.stage) variables.SST_RESOURCE_App = JSON.stringify({ name: "app", stage: options.stage });
  const timeouts = {
    coordinator: coordinatorSeconds,
    worker: workerSeconds,
    api: 60,
    schedule: 60,
    sweeper: 60,
    ...(builder && { builder: workerSeconds }),
    ...(options.environment?.notifier && { notifier: 60, subscriber: 60 }),
  };
  for (const [handler, Timeout] of Object.entries(timeouts)) {
    await lambda.send(
      new CreateFunctionCommand({
        FunctionName: `${name}-${handler}`,
        Handler: `${handler.replace("builder", "worker")}.handler`,
        Runtime: "nodejs24.x",
        Role: "arn:aws:iam::000000000000:role/lambent",
        Code: { ZipFile: readFileSync((handler === "worker" && options.workerZip) || zip) },
        MemorySize: handler === "builder" ? BUILDER_MB : 1024,
        Timeout,
        Environment: { Variables: { ...variables, ...options.environment?.[handler] } },
      }),
    );
  }
  if (concurrency) {
    const limit = { FunctionName: `${name}-worker`, ReservedConcurrentExecutions: concurrency };
    await lambda.send(new PutFunctionConcurrencyCommand(limit));
  }
  // Signing is tested by itself: the emulator serves plain HTTP, which the command does not sign.
  const { FunctionUrl } = await lambda.send(
    new CreateFunctionUrlConfigCommand({ FunctionName: `${name}-api`, AuthType: "NONE" }),
  );
  return { name, url: `${endpoint}/_aws/lambda-url/${new URL(FunctionUrl as string).hostname.split(".")[0]}` };
}

/** Calls one of a deployment's functions and waits for it. */
export async function invoke({ name }: Deployment, handler: string, event: object = {}) {
  const command = new InvokeCommand({ FunctionName: `${name}-${handler}`, Payload: JSON.stringify(event) });
  const { Payload, FunctionError } = await new LambdaClient({ maxAttempts: 1 }).send(command);
  return { failed: Boolean(FunctionError), answer: JSON.parse(Payload?.transformToString() || "null") };
}

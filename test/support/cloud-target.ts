import { randomBytes } from "node:crypto";
import { CreateBucketCommand } from "@aws-sdk/client-s3";
import { vi } from "vitest";
import { JobError } from "../../core/base/errors/failure.ts";
import { mapParallel } from "../../core/base/streams/parallel.ts";
import { createJob, type JobRecord, type LogLine, readJob, readJson } from "../../core/engine/job/records.ts";
import { makeSpec } from "../../core/engine/job/spec.ts";
import { keys } from "../../core/engine/job/store-keys.ts";
import { lambdaClient } from "../../functions/aws/lambda-client.ts";
import { launchCoordinator } from "../../functions/aws/launcher.ts";
import { s3Client } from "../../functions/aws/s3-client.ts";
import { S3Store } from "../../functions/aws/s3-store.ts";
import { bundleJob } from "../../local/bundler.ts";
import { buildInfo } from "../../local/installation.ts";
import type { Deployment } from "./deployment.ts";
import type { DataFolder, Finished, RunRequest, Target } from "./target.ts";
import type { FileContents } from "./temporary.ts";

export async function newBucket(): Promise<string> {
  const Bucket = `data-${randomBytes(6).toString("hex")}`;
  await s3Client().send(new CreateBucketCommand({ Bucket }));
  return Bucket;
}

/** The built handlers on the emulator, reached through the real SDK clients. */
export class CloudTarget implements Target {
  readonly store: S3Store;

  constructor(readonly deployment: Deployment) {
    this.store = new S3Store(s3Client(), deployment.name);
  }

  async run(file: string, request: RunRequest = {}): Promise<Finished> {
    const id = await this.create(file, request);
    await this.launch(id);
    return this.finished(id);
  }

  /** Stores a job without starting it. */
  async create(file: string, request: RunRequest & { workers?: number; engine?: string; createdAt?: number } = {}) {
    const { params = {}, conf, workers = 2, engine = buildInfo().engine, createdAt = Date.now() } = request;
    const { hash, bytes } = await bundleJob(file);
    await this.store.put(keys.bundle(hash), bytes);
    const spec = makeSpec({ name: "job", bundle: hash, engine, params, conf, workers, memoryMb: 1024 }, createdAt);
    await createJob(this.store, spec);
    return spec.id;
  }

  launch(id: string): Promise<void> {
    return launchCoordinator(lambdaClient(), `${this.deployment.name}-coordinator`, id);
  }

  /** Waits until the job has ended and been cleaned up. */
  async finished(id: string): Promise<Finished & { record: JobRecord }> {
    const { store } = this;
    await vi.waitUntil(async () => !(await store.stat(keys.active + id)), { timeout: 280_000, interval: 100 });
    const record = (await readJob(store, id)) as Required<JobRecord>;
    if (record.state !== "succeeded") {
      throw new JobError(record.end.failure ?? { name: "Error", message: "The job was cancelled.", frames: [] });
    }
    const logs: string[] = [];
    for await (const { key } of store.list(keys.logs(id))) {
      for (const { text } of (await readJson<{ lines: LogLine[] }>(store, key))?.lines ?? []) logs.push(text);
    }
    const result = await readJson(store, keys.result(id, record.end.epoch));
    return { result, logs, stages: record.status.stages, record };
  }

  async folder(files: FileContents = {}): Promise<DataFolder> {
    const bucket = await newBucket();
    const store = new S3Store(s3Client(), bucket);
    await mapParallel(Object.entries(files), 8, ([name, content]) => store.put(`data/${name}`, Buffer.from(content)));
    return {
      path: `s3://${bucket}/data`,
      read: async (name) => Buffer.from((await store.get(`data/${name}`)) as Uint8Array).toString(),
      async list() {
        const names: string[] = [];
        for await (const { key } of store.list("data/")) names.push(key.slice("data/".length));
        return names.sort();
      },
    };
  }
}

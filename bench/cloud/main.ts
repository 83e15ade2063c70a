import { createReadStream } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { createJob, type JobRecord, readJob } from "../../core/engine/job/records.ts";
import { makeSpec } from "../../core/engine/job/spec.ts";
import { keys } from "../../core/engine/job/store-keys.ts";
import { lambdaClient } from "../../functions/aws/lambda-client.ts";
import { launchCoordinator } from "../../functions/aws/launcher.ts";
import { s3Client } from "../../functions/aws/s3-client.ts";
import { S3Store } from "../../functions/aws/s3-store.ts";
import { bundleJob } from "../../local/bundler.ts";
import { buildInfo } from "../../local/installation.ts";
import { deploy } from "../../test/support/deployment.ts";
import { awsEnvironment } from "../../test/support/loopback.ts";
import { startMinistack } from "../../test/support/ministack.ts";
import { wordsFile } from "../inputs.ts";
import { printTable, RUNS } from "../measure.ts";
import { type SlowS3, slowS3 } from "./slow-s3.ts";

interface Overhead {
  ms: number;
  requests: number;
}

/** Each case but the first adds this many of something to it. */
const MORE = 10;

/** What a job, an action, a shuffle and a task cost on warm functions, in the emulator, with S3's latency added. */
export async function cloudOverheads(names: string[]): Promise<void> {
  const { emulator, stop } = await startMinistack();
  Object.assign(process.env, awsEnvironment(emulator.endpoint));
  const proxy = await slowS3(emulator.endpoint);
  try {
    const through = { AWS_ENDPOINT_URL_S3: proxy.url };
    const { name } = await deploy(emulator, { environment: { coordinator: through, worker: through } });
    const store = new S3Store(s3Client(), name);
    const run = (job: string, params: Record<string, unknown>): Promise<Overhead> =>
      runOnce(store, name, proxy, job, params);
    const typical = async (params: Record<string, number>): Promise<Overhead> => {
      const runs: Overhead[] = [];
      for (let i = 0; i < 2 * RUNS + 1; i++) runs.push(await run("overheads", params));
      return runs.sort((a, b) => a.ms - b.ms)[RUNS];
    };
    await run("overheads", { shuffles: 2 });
    if (names.includes("requests")) return await listRequests(proxy, () => run("overheads", { shuffles: 1 }));

    const job = await typical({});
    const each = async (params: Record<string, number>, count = MORE): Promise<Overhead> => {
      const { ms, requests } = await typical(params);
      return { ms: (ms - job.ms) / count, requests: (requests - job.requests) / count };
    };
    await store.put("words.txt", createReadStream(wordsFile()));
    const rows: [string, Overhead][] = [
      ["a job of one action, two tasks", job],
      ["each further action", await each({ actions: 1 + MORE })],
      ["each further stage, with a 2 × 2 shuffle", await each({ shuffles: MORE })],
      ["each further wave of two tasks", await each({ tasks: 2 + 2 * MORE })],
      ["word count, 230 MB", await run("word-count", { input: `s3://${name}/words.txt` })],
    ];
    printTable(
      rows.map(([what, { ms, requests }]) => ({ what, ms: ms.toFixed(0), "S3 requests": requests.toFixed(1) })),
    );
  } finally {
    proxy.close();
    await stop();
  }
}

/** The time runs from the coordinator's launch to the end record; the requests include the clean-up's. */
async function runOnce(
  store: S3Store,
  deployment: string,
  { seen }: SlowS3,
  job: string,
  params: Record<string, unknown>,
): Promise<Overhead> {
  const { hash, bytes } = await bundleJob(`bench/jobs/${job}.ts`);
  const request = { name: job, bundle: hash, engine: buildInfo().engine, params, workers: 2, memoryMb: 1024 };
  const spec = makeSpec(request, Date.now());
  await Promise.all([store.put(keys.bundle(hash), bytes), createJob(store, spec)]);
  const [since, before] = [Date.now(), seen.length];
  await launchCoordinator(lambdaClient(), `${deployment}-coordinator`, spec.id);
  while (!seen.slice(before).some(({ method, path }) => method === "DELETE" && path.includes(keys.active)))
    await setTimeout(20);
  const { state, end } = (await readJob(store, spec.id)) as Required<JobRecord>;
  if (state !== "succeeded") throw new Error(`${job} has ${state}: ${end.failure?.message}`);
  // The coordinator's last request is still being held, and the next job should find it warm.
  await setTimeout(600);
  return { ms: end.endedAt - since, requests: seen.length - before };
}

async function listRequests({ seen }: SlowS3, run: () => Promise<unknown>): Promise<void> {
  const before = seen.length;
  await run();
  for (const { at, method, path } of seen.slice(before))
    console.log(`${at - seen[before].at}`.padStart(5), method.padEnd(6), path.replace(/^\/[^/]+|[?&]x-id=\w+/g, ""));
}

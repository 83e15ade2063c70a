import { createRequire } from "node:module";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { noUsage } from "../../core/base/ports/usage.ts";
import { seededRandom } from "../../core/base/stats/random.ts";
import { sum } from "../../core/base/streams/numbers.ts";
import type { Ending } from "../../core/engine/coordinator/coordinate.ts";
import { type Cost, costOf } from "../../core/engine/job/cost.ts";
import { type StageProgress, toBytes } from "../../core/engine/job/records.ts";
import { makeSpec } from "../../core/engine/job/spec.ts";
import { keys } from "../../core/engine/job/store-keys.ts";
import { bundleJob } from "../../local/bundler.ts";
import { loadEngine } from "../../local/engine-loader.ts";
import { ENGINE_FILE } from "../../local/installation.ts";
import { VirtualClock } from "../../test/simulation/virtual-clock.ts";
import { ModelBucket } from "./bucket.ts";
import { type Model, ModelLambda } from "./lambda.ts";
import { Machine } from "./machine.ts";
import { ASSUMED, LIMITS, type TaskCosts } from "./model.ts";
import { SortTask } from "./worker.ts";

interface Sort {
  bytes: number;
  workers: number;
  memoryMb: number;
  costs: TaskCosts;
  conf?: Record<string, unknown>;
  /** Of all attempts at tasks. */
  failingShare?: number;
}

interface Job extends Pick<Sort, "workers" | "memoryMb" | "conf" | "failingShare"> {
  file: string;
  params: Record<string, unknown>;
  /** The bytes in each folder of input, by its key. */
  inputs: Record<string, number>;
  model: Model;
}

export interface Simulated {
  seconds: number;
  stages: StageProgress[];
  reads: number;
  writes: number;
  slowDowns: number;
  invokes: number;
  cost: Cost;
  /** The most that was live in this process, so the model's own objects too. */
  liveMb: number;
}

const COORDINATOR_MB = 2048;
const FILE_BYTES = 1e9;

export async function simulateSort({ bytes, costs, ...resources }: Sort): Promise<Simulated> {
  const [random, edges] = [seededRandom(2), []];
  const { map, relay, save, growth } = costs;
  const model: Model = (message, machine, speed) =>
    new SortTask(
      message,
      machine,
      { map: map * speed, relay: relay * speed, save: save * speed, growth },
      edges,
      random,
    ).perform();
  const params = { input: "s3://bucket/in", output: "s3://bucket/out" };
  const { bucket, ...ran } = await simulate({
    ...resources,
    file: "bench/jobs/sort.ts",
    params,
    inputs: { in: bytes },
    model,
  });
  const written = sum([...bucket.objects].filter(([key]) => key.startsWith("out/part-")).map(([, { size }]) => size));
  if (Math.abs(written / bytes - 1) > 1e-4) throw new Error(`The sort read ${bytes} bytes, and wrote ${written}.`);
  if (bucket.uploads.size > 0) throw new Error(`The sort left ${bucket.uploads.size} uploads unfinished.`);
  return ran;
}

/** The real engine leads a job, on a virtual clock, over workers that are a model. */
export async function simulate({
  file,
  params,
  inputs,
  model,
  workers,
  memoryMb,
  conf,
  failingShare,
}: Job): Promise<Simulated & { bucket: ModelBucket }> {
  const [clock, random] = [new VirtualClock(), seededRandom(1)];
  const bucket = new ModelBucket(clock, random);
  const machine = new Machine(clock, bucket, COORDINATOR_MB, true);
  const lambda = new ModelLambda(clock, bucket, machine, model, random, failingShare);
  const bundle = await bundleJob(file);
  const request = { name: "model", bundle: bundle.hash, engine: "", params, conf, workers, memoryMb };
  const spec = makeSpec(request, clock.now());
  const records = { [keys.bundle(bundle.hash)]: bundle.bytes, [keys.spec(spec.id)]: toBytes(spec) };
  for (const [key, content] of Object.entries(records))
    bucket.objects.set(key, { size: content.length, bytes: content });
  for (const [folder, bytes] of Object.entries(inputs))
    for (let part = 0; part * FILE_BYTES < bytes; part++) bucket.objects.set(`${folder}/${part}`, { size: FILE_BYTES });

  const { store, usage } = machine;
  const host = { store, usage, clock, invoker: lambda, mount: () => store, sealKey: () => new Uint8Array(32) };
  const engine = loadEngine(ENGINE_FILE);
  const memory = new MemoryWatch(clock);
  const startedAt = clock.now();
  let [ending, leftAt]: [Ending | undefined, number] = [undefined, 0];
  await clock.run(2 * LIMITS.timeoutMs, () =>
    clock.after(ASSUMED.coldStartMs, async () => {
      const observer = { onStage: memory.look };
      const coordinator = { ...host, require: createRequire(import.meta.url), deadline: startedAt + LIMITS.timeoutMs };
      ending = await engine.coordinate(spec.id, coordinator, { observer });
      leftAt = clock.now();
    }),
  );
  const { status, end } = succeeded(ending);

  const invokes = lambda.billed.invokes + 1;
  const gbSeconds = lambda.billed.gbSeconds + ((COORDINATOR_MB / 1024) * (leftAt - startedAt)) / 1000;
  return {
    seconds: (end.endedAt - startedAt) / 1000,
    stages: status.stages,
    ...bucket.served,
    slowDowns: bucket.slowDowns,
    invokes,
    cost: costOf({ ...noUsage(), ...bucket.served, invokes, gbSeconds }, spec.settings),
    liveMb: memory.mostMb,
    bucket,
  };
}

function succeeded(ending: Ending | undefined): Extract<Ending, { state: "succeeded" }> {
  if (ending?.state === "succeeded") return ending;
  throw new Error(`The job did not succeed: ${ending?.state === "failed" ? ending.failure.message : ending?.state}`);
}

/** Collects garbage and measures what is left, as each stage begins and ends. */
class MemoryWatch {
  mostMb = 0;
  private readonly collect: () => void;

  constructor(private readonly clock: VirtualClock) {
    setFlagsFromString("--expose-gc");
    this.collect = runInNewContext("gc");
  }

  readonly look = ({ done, tasks, running }: StageProgress): void => {
    if (done !== tasks && !(done === 0 && running === 1)) return;
    // In a turn of its own, where it is not taken for the coordinator's time.
    this.clock.after(0, () => {
      this.mostMb = Math.max(this.mostMb, this.liveMb());
    });
  };

  private liveMb(): number {
    this.collect();
    const { heapUsed, arrayBuffers } = process.memoryUsage();
    return (heapUsed + arrayBuffers) / 2 ** 20;
  }
}

import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { unpack } from "../../core/base/codec/codec.ts";
import { LambentError } from "../../core/base/errors/lambent-error.ts";
import { noUsage } from "../../core/base/ports/usage.ts";
import type { Ending } from "../../core/engine/coordinator/coordinate.ts";
import { readLease } from "../../core/engine/coordinator/lease.ts";
import { toBytes } from "../../core/engine/job/records.ts";
import { makeSpec } from "../../core/engine/job/spec.ts";
import { keys } from "../../core/engine/job/store-keys.ts";
import { abandon } from "../../core/service/abandon.ts";
import { S3Store } from "../../functions/aws/s3-store.ts";
import type { BuiltBundle } from "../../local/bundler.ts";
import { loadEngine } from "../../local/engine-loader.ts";
import { ENGINE_FILE } from "../../local/installation.ts";
import { Dice } from "./dice.ts";
import { FakeLambda, WORKER_TIMEOUT_MS } from "./fake-lambda.ts";
import { FakeS3 } from "./fake-s3.ts";
import { Machine } from "./machine.ts";
import { VirtualClock } from "./virtual-clock.ts";

export interface Scenario {
  bundle: BuiltBundle;
  /** Chooses the faults. Without it there are none. */
  seed?: number;
  files?: Record<string, string | Uint8Array>;
  conf?: Record<string, unknown>;
  /** The first coordinator dies at this step. */
  killAt?: number;
  /** Its job is then given up, and not revived. */
  givesUp?: boolean;
  /** The first coordinator freezes for 50 s as it first calls a worker. */
  freezes?: boolean;
  coordinatorMs?: number;
  concurrency?: number;
  workers?: number;
  taskMs?(task: { stage: number; partition: number; attempt: string }): number;
}

const JOB = "job";
const SWEEP_MS = 60_000;
const DAY = 86_400_000;
const require = createRequire(import.meta.url);

/** The life of some runs of one job: the real coordinator, workers and S3 store, on simulated machines and a virtual clock. */
export class World {
  readonly clock = new VirtualClock();
  readonly engine = loadEngine(ENGINE_FILE);
  readonly dice: Dice;
  readonly s3: FakeS3;
  readonly lambda: FakeLambda;
  readonly coordinators: Machine[] = [];
  readonly endings: Ending[] = [];
  /** Each task that was sent to a worker, in order. */
  readonly invoked: string[] = [];
  /** What must never happen. */
  readonly violations: string[] = [];
  private readonly committed = new Set<string>();
  private readonly store: S3Store;

  constructor(private readonly scenario: Scenario) {
    this.dice = new Dice(scenario.seed);
    this.s3 = new FakeS3(this.clock, this.dice);
    if (this.dice.strikes("short pages of names", 0.5)) this.s3.pageSize = 1;
    this.lambda = new FakeLambda(this, scenario.concurrency ?? 10);
    // No jitter, which the seed would not cover.
    this.store = new S3Store(this.s3 as never, "bucket", noUsage(), { backOffMs: 0 });
    this.put(scenario.files);
    this.s3.onWrite = (key, bytes) => this.audit(key, bytes);
  }

  async run() {
    await this.play(() => this.submit(JOB));
    const output = Object.fromEntries(this.s3.keys("out/").map((key) => [key, String(this.s3.objects.get(key))]));
    return { ...this.outcomeOf(JOB), output, violations: this.violations };
  }

  /** Starts a run. Call it within `play`. */
  submit(id: string, params = {}) {
    const { bundle, workers = 3, seed = 1 } = this.scenario;
    // Mostly through the store, where more can go wrong.
    const conf = { "shuffle.inlineBytes": seed % 4 === 0 ? 4096 : 0, ...this.scenario.conf };
    const request = { id, name: JOB, bundle: bundle.hash, engine: "", params, conf, workers, memoryMb: 10_240 };
    this.put({
      [keys.bundle(bundle.hash)]: bundle.bytes,
      [keys.active + id]: "{}",
      [keys.spec(id)]: toBytes(makeSpec(request, this.clock.now())),
    });
    this.launch(id);
    this.sweepLater(id);
  }

  put(objects: Scenario["files"] = {}) {
    for (const [key, content] of Object.entries(objects)) this.s3.objects.set(key, Buffer.from(content));
  }

  outcomeOf(id: string) {
    const read = (key: string) => JSON.parse(String(this.s3.objects.get(key) ?? "null"));
    const end = read(keys.end(id));
    return { state: end?.state, failure: end?.failure?.message, result: read(keys.result(id, end?.epoch)) };
  }

  /** Lets time pass, from `start` until nothing is left to do. */
  async play(start: () => void) {
    // The test runner's long, source-mapped stack traces would take most of the time: every operator makes one.
    const { stackTraceLimit, prepareStackTrace } = Error;
    Object.assign(Error, { stackTraceLimit: 10, prepareStackTrace: undefined });
    const quiet = await this.clock
      .run(DAY, start)
      .finally(() => Object.assign(Error, { stackTraceLimit, prepareStackTrace }));
    if (!quiet) this.violations.push("the job was still going after a day");
  }

  hostOn(machine: Machine) {
    const store = machine.seeing(this.store);
    return {
      store,
      mount: () => store,
      usage: noUsage(),
      clock: machine.clock,
      sealKey: () => new Uint8Array(32),
      require,
      scratchFolder: tmpdir(),
    };
  }

  taskMs(message: Uint8Array) {
    return this.scenario.taskMs?.(unpack<{ content }>(message).content) ?? this.dice.between(20, 300);
  }

  onInvoke(id: string, task: string) {
    this.invoked.push(task);
    // A repair runs a committed task again on purpose, and a superseded coordinator does not know what is committed.
    const excused = [...this.dice.struck.keys()].some((fault) => /corrupt|freezes|second/.test(fault));
    if (this.committed.has(`${id} ${task}`) && !excused)
      this.violations.push(`task ${task} ran after it was committed`);
  }

  private launch(id: string, force = false) {
    const { dice, clock, scenario } = this;
    const machine = new Machine(clock);
    const first = this.coordinators.push(machine) === 1;
    machine.onStep = () => {
      if ((first && machine.steps === scenario.killAt) || dice.strikes("coordinator dies", 0.01, 3)) machine.die();
      else if (dice.strikes("coordinator freezes past its lease", 0.01, 1))
        machine.freeze(dice.between(61_000, 200_000));
      else if (dice.strikes("second coordinator takes over", 0.01, 1)) this.launch(id, true);
    };
    const lifeMs = scenario.coordinatorMs ?? (dice.strikes("short deadline", 0.7) ? dice.between(1500, 4000) : 900_000);
    const cutOff = clock.after(lifeMs, () => machine.die());
    const invoke = (message, { signal }) => {
      if (first && scenario.freezes && this.invoked.length === 0) machine.freeze(50_000);
      return machine.does(() => this.lambda.invoke(message, signal));
    };
    const invoker = { concurrency: 1000, elastic: true, timeoutMs: WORKER_TIMEOUT_MS, invoke };
    this.engine.coordinate(id, { ...this.hostOn(machine), invoker, deadline: clock.now() + lifeMs }, { force }).then(
      (ending) => {
        this.endings.push(ending);
        cutOff();
        machine.die();
        if (ending.state !== "handed-over" || dice.strikes("hand-over event dropped", 0.2)) return;
        this.launch(id);
        if (dice.strikes("hand-over event repeated", 0.5)) this.launch(id);
      },
      (error) => this.violations.push(`a coordinator threw ${error.stack}`),
    );
  }

  private sweepLater(id: string) {
    this.clock.after(SWEEP_MS, async () => {
      if (!this.s3.objects.has(keys.active + id)) return;
      if (!(await readLease(this.store, id, this.clock.now())).held) {
        const { store, clock } = this;
        const isLost = this.scenario.givesUp && id === JOB && !this.s3.objects.has(keys.end(id));
        if (isLost) await abandon({ store, clock, mount: () => store }, id, new LambentError("limit", "Given up."));
        else this.launch(id);
      }
      this.sweepLater(id);
    });
  }

  /** Watches what reaches the store, until the job has ended. */
  private audit(key: string, bytes: Buffer) {
    const published = /^out\/part/.test(key) && this.s3.objects.get(key);
    if (published && !published.equals(bytes)) this.violations.push(`${key} was published twice, with other content`);
    const id = key.split("/")[1];
    if (!key.startsWith(keys.journal(id)) || this.s3.objects.has(keys.end(id))) return;
    for (const { type, task } of unpack<{ entries }>(bytes.subarray(4)).entries) {
      if (type !== "commit") continue;
      if (this.committed.has(`${id} ${task}`)) this.violations.push(`task ${task} was committed twice`);
      this.committed.add(`${id} ${task}`);
    }
  }
}

import { InvokeCommand, type InvokeCommandOutput, type LambdaClient } from "@aws-sdk/client-lambda";
import { LambentError } from "../../core/base/errors/lambent-error.ts";
import { systemClock } from "../../core/base/ports/clock.ts";
import type { Invocation, InvokeOptions, Invoker } from "../../core/base/ports/invoker.ts";
import type { Usage } from "../../core/base/ports/usage.ts";
import type { WorkerLimits } from "../../core/base/ports/worker-class.ts";
import { deferred } from "../../core/base/streams/parallel.ts";
import { type BuilderFunction, MAX_INVOCATIONS, type WorkerFunction } from "./environment.ts";
import { EVENT_FORMAT, type WorkerAnswer, type WorkerEvent } from "./events.ts";
import { isPassing, nameOf, statusOf } from "./faults.ts";

const OUT_OF_MEMORY = /Runtime\.OutOfMemory|signal: killed|heap out of memory|Fatal JavaScript (OOM|out of memory)/;
const TIMED_OUT = /Sandbox\.Timedout|Task timed out after/;
/** Lambda has no room just now, or the function is still being deployed. */
const NOT_NOW = /^(TooManyRequests|EC2Throttled|ENILimitReached|ResourceNotReady|ResourceConflict)Exception$/;

/** What runtime packs may take of a builder's disk. */
const PACKS_MB = 1024;

const FREE_STORAGE_MB = 512;

/** Runs one job's tasks on a worker function, and those of its builder stages on the builder. */
export class LambdaInvoker implements Invoker {
  readonly concurrency = MAX_INVOCATIONS;
  readonly elastic = true;
  readonly timeoutMs: number;

  constructor(
    private readonly client: LambdaClient,
    private readonly worker: WorkerFunction,
    private readonly engine: string,
    private readonly usage: Usage,
    private readonly builderFunction: BuilderFunction | null = null,
    private readonly jobId?: string,
  ) {
    this.timeoutMs = worker.timeoutMs;
  }

  /** The builder is the only class of worker beside the usual one. */
  limitsOf(): WorkerLimits {
    const { memoryMb, storageMb } = this.deployedBuilder();
    return { memoryMb, diskMb: storageMb - PACKS_MB, timeoutMs: this.timeoutMs };
  }

  /** What the first release's engine calls `limitsOf`. It also says `builder` in place of a `workerClass`. */
  builder(): WorkerLimits {
    return this.limitsOf();
  }

  async invoke(message: Uint8Array, options: InvokeOptions & { builder?: boolean }): Promise<Invocation> {
    const { signal, workerClass, builder } = options;
    const size = workerClass || builder ? this.deployedBuilder() : this.worker;
    const { name } = size;
    const event: WorkerEvent = {
      version: EVENT_FORMAT,
      engine: this.engine,
      jobId: this.jobId,
      message: Buffer.from(message).toString("base64"),
    };
    // The end of the log holds the billed time, and tells a memory kill from another crash.
    const command = new InvokeCommand({
      FunctionName: name,
      Payload: JSON.stringify(event),
      LogType: "Tail",
    });
    const startedAt = systemClock.now();
    const aborted = deferred<never>();
    const abort = (): void => aborted.reject(new Error("it was no longer wanted"));
    signal.addEventListener("abort", abort);
    try {
      const response = await Promise.race([this.client.send(command, { abortSignal: signal }), aborted.promise]);
      const log = Buffer.from(response.LogResult ?? "", "base64").toString();
      const billed = /^REPORT .*\bBilled Duration: (\d+) ms/m.exec(log)?.[1];
      this.count(size, billed ? Number(billed) : systemClock.now() - startedAt);
      return outcomeOf(response, log, this.timeoutMs);
    } catch (error) {
      if (statusOf(error) === 429 || NOT_NOW.test(nameOf(error))) return { kind: "throttled" };
      const detail = `${nameOf(error)}: ${(error as Error).message}`;
      if (!signal.aborted && (!isPassing(error) || /^KMS/.test(nameOf(error)))) {
        const remedy = /^KMS/.test(nameOf(error))
          ? "Check that its KMS key is enabled."
          : "Deploy again with sst deploy.";
        throw new LambentError("limit", `Lambda would not run the function ${name} (${detail}). ${remedy}`);
      }
      this.count(size, systemClock.now() - startedAt);
      return { kind: "lost", cause: "other", detail, outage: true };
    } finally {
      signal.removeEventListener("abort", abort);
    }
  }

  private deployedBuilder(): BuilderFunction {
    if (this.builderFunction) return this.builderFunction;
    const remedy = "Take `builder: false` out of the Lambent component and deploy again, or run the job locally.";
    throw new LambentError("invalid", `This job builds search shards, and the deployment has no builder. ${remedy}`);
  }

  private count(
    { memoryMb, storageMb = FREE_STORAGE_MB }: Pick<WorkerFunction, "memoryMb" | "storageMb">,
    ms: number,
  ): void {
    this.usage.invokes++;
    this.usage.gbSeconds += (memoryMb / 1024) * (ms / 1000);
    this.usage.storageGbSeconds += ((storageMb - FREE_STORAGE_MB) / 1024) * (ms / 1000);
  }
}

/** A function that fails still answers 200. */
function outcomeOf({ Payload, FunctionError }: InvokeCommandOutput, log: string, timeoutMs: number): Invocation {
  const text = Buffer.from(Payload ?? []).toString();
  const { reply, errorMessage } = parsed(text);
  if (!FunctionError && typeof reply === "string") return { kind: "replied", reply: Buffer.from(reply, "base64") };
  if (TIMED_OUT.test(text)) return { kind: "lost", cause: "timeout", detail: `a worker has ${timeoutMs / 1000} s` };
  const detail = String(errorMessage ?? "its reply could not be read.").slice(0, 2000);
  return { kind: "lost", cause: OUT_OF_MEMORY.test(text + log) ? "memory" : "other", detail };
}

function parsed(text: string): Partial<WorkerAnswer> & { errorMessage?: unknown } {
  try {
    return JSON.parse(text) ?? {};
  } catch {
    return {};
  }
}

import type { Failure } from "../../base/errors/failure.ts";
import { ownFailure } from "../../base/errors/failure.ts";
import type { Settings } from "../planning/settings.ts";
import type { BuilderLimits } from "../../base/ports/worker-class.ts";
import type { Invocation } from "../../base/ports/invoker.ts";

type Lost = Extract<Invocation, { kind: "lost" }>;

/** Says what became of a worker, and what to change. */
export function explainLoss({ cause, detail }: Lost, { memoryMb }: Settings, builder?: BuilderLimits): Failure {
  const messages = {
    memory:
      `A worker ran out of memory (it had ${memoryMb} MB). Raise --memory, or hold less at once: do not gather a whole ` +
      "partition or group in an array, and send large tables with sc.broadcastFrom rather than collecting them.",
    timeout: `A task ran out of time (${detail}). Use more partitions, or a smaller --conf input.splitBytes, so that each task has less to do.`,
    other: `A worker stopped before it finished its task: ${detail}`,
    ...(builder && {
      memory: `A builder ran out of memory (it had ${builder.memoryMb} MB). Deploy with more in builder.memory.`,
      timeout: `A builder ran out of time (${detail}). Use more shards, or more builder.memory, which brings more cores.`,
    }),
  };
  return ownFailure("limit", messages[cause]);
}

/** Running out of memory or time is slow and seldom chance, so it gets one more try at most. */
export function attemptsAfter({ cause }: Lost, { "task.attempts": attempts }: Settings): number {
  return cause === "other" ? attempts : Math.min(attempts, 2);
}

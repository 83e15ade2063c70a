import type { Failure } from "../../base/errors/failure.ts";
import { ownFailure } from "../../base/errors/failure.ts";
import type { Invocation } from "../../base/ports/invoker.ts";
import type { WorkerClass } from "../../base/ports/worker-class.ts";
import type { Settings } from "../planning/settings.ts";

type Lost = Extract<Invocation, { kind: "lost" }>;

const USUAL: WorkerClass = {
  name: "worker",
  remedies: {
    memory:
      "Raise --memory, or hold less at once: do not gather a whole partition or group in an array, and send large " +
      "tables with sc.broadcastFrom rather than collecting them.",
    timeout: "Use more partitions, or a smaller --conf input.splitBytes, so that each task has less to do.",
  },
};

/** Says what became of a worker, and what to change. */
export function explainLoss({ cause, detail }: Lost, memoryMb: number, workerClass: WorkerClass = USUAL): Failure {
  const { name, remedies } = workerClass;
  const messages = {
    memory: `A ${name} ran out of memory (it had ${memoryMb} MB). ${remedies.memory}`,
    timeout: `A ${workerClass === USUAL ? "task" : name} ran out of time (${detail}). ${remedies.timeout}`,
    other: `A worker stopped before it finished its task: ${detail}`,
  };
  return ownFailure("limit", messages[cause]);
}

/** A task that ran out of memory or time will most likely do so again, and slowly, so it gets one more try at most. */
export function attemptsAfter({ cause }: Lost, { "task.attempts": attempts }: Settings): number {
  return cause === "other" ? attempts : Math.min(attempts, 2);
}

import { JobError, toFailure } from "../../base/errors/failure.ts";
import type { WorkerHost } from "../../base/ports/host.ts";
import { MemoryStore } from "../../base/ports/memory-store.ts";
import type { ProgramLoader } from "../job/program.ts";
import type { JobSpec } from "../job/spec.ts";
import type { DriverReads } from "../lineage/session.ts";
import { Driver } from "../replay/driver.ts";
import { planOf } from "../replay/nondeterminism.ts";
import { SideEffectRecorder } from "../replay/side-effects.ts";
import { InProcessSession } from "./in-process-session.ts";

const unreachable = (): never => {
  throw new Error("A driver reads nothing before its first result.");
};
const NO_READS: DriverReads = { read: unreachable, lazily: unreachable };

/** Runs a driver's first turn, with its writes left out, and gives the plans of the calls that it starts. */
export async function explain(spec: JobSpec, host: WorkerHost, load: ProgramLoader): Promise<string[]> {
  const program = await load(host.store, spec.bundle);
  const driver = new Driver({
    spec,
    program,
    host: { ...host, sealKey: () => new Uint8Array(32) },
    reads: NO_READS,
    log: () => {},
  });
  const { started } = await driver.live(undefined, new SideEffectRecorder(true));
  if (driver.outcome && "error" in driver.outcome) throw new JobError(toFailure(driver.outcome.error, program.locate));
  for (const { node } of started.map(({ call }) => call)) {
    for (const each of node?.ancestry() ?? []) {
      const { operation } = each;
      if (!each.foresee) continue;
      const quiet = { ...host, store: new MemoryStore(), log: () => {} };
      const session = new InProcessSession(spec, quiet, program.locate, operation.lineage);
      // What is wrong with its input is for a real run to say.
      await session.call({ operation, execute: async (run) => each.foresee?.(run) }).catch(() => {});
    }
  }
  return started.map(({ call }) => planOf(call));
}

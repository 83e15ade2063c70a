import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { Context } from "../core/context/context.ts";
import { InProcessSession } from "../core/coordinator/in-process-session.ts";
import { makeSpec } from "../core/job/spec.ts";
import type { Conf } from "../core/plan/settings.ts";
import { systemClock } from "../core/ports/clock.ts";
import { MemoryStore } from "../core/ports/memory-store.ts";
import { noUsage } from "../core/ports/usage.ts";
import { localMounts } from "./host.ts";
import { stackLocator } from "./stack-locator.ts";

export interface TestOptions {
  /** As for `--conf`. Tasks are tried once unless `task.attempts` says otherwise. */
  conf?: Conf;
}

/**
 * A context for unit tests. It plans, shuffles and encodes as a real job does, but runs its tasks in this process,
 * with no bundling and no replay: breakpoints and mocks work, and closures share the test's variables.
 */
export function createTestContext({ conf }: TestOptions = {}): Context {
  const request = { name: "test", bundle: "", engine: "", params: {}, workers: 2, memoryMb: 1024, cwd: process.cwd() };
  const spec = makeSpec({ ...request, conf: { "task.attempts": 1, ...conf } }, Date.now());
  const usage = noUsage();
  const host = {
    store: new MemoryStore(),
    mount: localMounts(usage),
    usage,
    clock: systemClock,
    scratchFolder: tmpdir(),
    sealKey: () => new Uint8Array(32),
    require: createRequire(import.meta.url),
    log: (line: string) => console.error(line),
  };
  return new Context(new InProcessSession(spec, host, stackLocator));
}

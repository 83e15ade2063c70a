import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { systemClock } from "../../core/base/ports/clock.ts";
import { MemoryStore } from "../../core/base/ports/memory-store.ts";
import { noUsage } from "../../core/base/ports/usage.ts";
import { Context } from "../../core/dataset/context.ts";
import { InProcessSession } from "../../core/engine/coordinator/in-process-session.ts";
import { makeSpec } from "../../core/engine/job/spec.ts";
import { S3Store } from "../../functions/aws/s3-store.ts";
import { stackLocator } from "../../local/stack-locator.ts";
import { FakeS3 } from "../simulation/fake-s3.ts";

/** A bucket in memory that counts what it is asked, below the real S3 store, and test contexts that read it as `s3://b/`. */
export function countingBucket() {
  const s3 = new FakeS3({ after: (_, fn) => queueMicrotask(fn) }, { strikes: () => false, between: () => 0 });
  const usage = noUsage();
  const store = new S3Store(s3, "b", usage);
  const context = (conf = {}) => {
    const request = { name: "test", bundle: "", engine: "", params: {}, workers: 2, memoryMb: 1024 };
    const host = { store: new MemoryStore(), mount: () => store, usage, clock: systemClock, scratchFolder: tmpdir() };
    const spec = makeSpec({ ...request, conf: { "task.attempts": 1, ...conf } }, Date.now());
    return new Context(new InProcessSession(spec, { ...host, require: createRequire(import.meta.url) }, stackLocator));
  };
  /** What `work` gives, and what it has asked of the bucket. */
  const watch = async (work) => {
    const [reads, lists, bytes] = [s3.reads.length, s3.listed.requests, usage.bytesRead];
    const result = await work();
    return {
      result,
      keys: new Set(s3.reads.slice(reads)),
      lists: s3.listed.requests - lists,
      bytes: usage.bytesRead - bytes,
    };
  };
  return { s3, context, watch };
}

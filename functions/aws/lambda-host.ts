import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { LambentError } from "../../core/base/errors/lambent-error.ts";
import { systemClock } from "../../core/base/ports/clock.ts";
import type { WorkerHost } from "../../core/base/ports/host.ts";
import { noUsage } from "../../core/base/ports/usage.ts";
import { cloudWatchMonitor } from "./cloudwatch.ts";
import { setting } from "./environment.ts";
import { s3Buckets } from "./s3-store.ts";
import { loadSecrets } from "./secrets.ts";

/** A Lambda function as a host, for coordinators and workers alike. */
export function lambdaHost(): WorkerHost {
  loadSecrets();
  const usage = noUsage();
  const buckets = s3Buckets(usage, { memoryMb: Number(process.env.AWS_LAMBDA_FUNCTION_MEMORY_SIZE) || undefined });
  const sealKey = Buffer.from(setting("LAMBENT_SEAL_KEY"), "base64");
  // A job that logs its environment should not give the key away.
  delete process.env.LAMBENT_SEAL_KEY;
  return {
    store: buckets(setting("LAMBENT_BUCKET"), true),
    mount(bucket) {
      if (bucket !== undefined) return buckets(bucket);
      throw new LambentError("input", "A job in the cloud has no local files. Use s3://bucket/key.");
    },
    usage,
    sealKey: () => sealKey,
    require: createRequire(import.meta.url),
    monitor: cloudWatchMonitor(systemClock.now),
    clock: systemClock,
    scratchFolder: tmpdir(),
  };
}

import { createRequire } from "node:module";
import { join } from "node:path";
import { systemClock } from "../core/base/ports/clock.ts";
import type { CoordinatorHost, Host, WorkerHost } from "../core/base/ports/host.ts";
import type { Store } from "../core/base/ports/store.ts";
import { noUsage, type Usage } from "../core/base/ports/usage.ts";
import { DiskStore } from "./disk-store.ts";
import { localSealKey } from "./seal-key.ts";

const OWN_PACKAGES = /^(@(duckdb|elastic)\/|@smithy\/signature-v4$|@aws-sdk\/credential-provider-node$)/;

/** The local disk for plain paths, and S3 for the others. The AWS SDK is loaded only for a job that needs it. */
export function localMounts(usage: Usage): Host["mount"] {
  const disk = new DiskStore("", usage);
  let buckets: Promise<(bucket: string) => Store> | undefined;
  return (bucket) => {
    if (bucket === undefined) return disk;
    buckets ??= import("../functions/aws/s3-store.ts").then(({ s3Buckets }) => s3Buckets(usage));
    return buckets.then((open) => open(bucket));
  };
}

/** This machine as a host, for coordinators and workers alike. `folder` holds the store. */
export function localHost(folder: string): WorkerHost & Pick<CoordinatorHost, "localRuns"> {
  const usage = noUsage();
  return {
    store: new DiskStore(folder, usage),
    mount: localMounts(usage),
    usage,
    sealKey: localSealKey(folder),
    // DuckDB, the search client and its signer are Lambent's own dependencies, and a job may lie where there are no packages.
    require: (name) => createRequire(OWN_PACKAGES.test(name) ? import.meta.url : join(process.cwd(), "job.js"))(name),
    clock: systemClock,
    scratchFolder: folder,
    localRuns: { place: folder, isRunning: async (...run) => (await import("./state.ts")).isRunningAt(...run) },
  };
}

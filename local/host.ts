import { createRequire } from "node:module";
import { join } from "node:path";
import { LambentError } from "../core/errors/lambent-error.ts";
import { systemClock } from "../core/ports/clock.ts";
import type { Host, WorkerHost } from "../core/ports/host.ts";
import { noUsage, type Usage } from "../core/ports/usage.ts";
import { DiskStore } from "./disk-store.ts";
import { localSealKey } from "./seal-key.ts";

/** The local disk for plain paths. */
export function localMounts(usage: Usage): Host["mount"] {
  const disk = new DiskStore("", usage);
  return (bucket) => {
    if (bucket === undefined) return disk;
    throw new LambentError("input", "s3:// paths are not supported yet.");
  };
}

/** This machine as a host, for coordinators and workers alike. `folder` holds the store. */
export function localHost(folder: string): WorkerHost {
  const usage = noUsage();
  return {
    store: new DiskStore(folder, usage),
    mount: localMounts(usage),
    usage,
    sealKey: localSealKey(folder),
    require: createRequire(join(process.cwd(), "job.js")),
    clock: systemClock,
    scratchFolder: folder,
  };
}

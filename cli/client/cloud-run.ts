import { makeSpec } from "../../core/engine/job/spec.ts";
import { grant } from "../../core/service/capacity.ts";
import { createListedJob } from "../../core/service/job-index.ts";
import { type BuiltBundle, bundleJob } from "../../local/bundler.ts";
import { buildInfo } from "../../local/installation.ts";
import { jobNameOf } from "../../local/job-files.ts";
import type { LocalOptions } from "../../local/local-run.ts";
import { storeCode } from "../../local/publishing.ts";
import { type EndpointFlags, type JobFlags, jobOptions } from "../flags.ts";
import type { ApiClient } from "./api-client.ts";
import { withBucket } from "./bucket.ts";
import { connect } from "./endpoint.ts";
import { follow } from "./follow.ts";
import { saveTraceOrWarn } from "./trace.ts";

type Flags = JobFlags & EndpointFlags & { quiet?: boolean; detach?: boolean; trace?: string };

/** Runs a job file once, without publishing it under its name. Answers the result as JSON, or with `detach` the id. */
export async function runInCloud(file: string, flags: Flags): Promise<string> {
  const api = await connect(flags);
  const id = await startBundle(api, jobNameOf(file), await bundleJob(file), jobOptions(flags));
  if (flags.detach) return id;
  return follow(api, id, flags.quiet).finally(() => flags.trace && saveTraceOrWarn(api, id, flags.trace));
}

/** Answers the new job's id. */
export async function startBundle(
  api: ApiClient,
  name: string,
  bundle: BuiltBundle,
  options: LocalOptions,
): Promise<string> {
  const { params = {}, textParams, scheduledAt, ...wishes } = options;
  const id = await withBucket(api, async (store, capacity) => {
    const job = { name, bundle: bundle.hash, engine: buildInfo().engine, params, textParams, scheduledAt };
    const spec = makeSpec({ ...job, ...grant(capacity, wishes) }, Date.now());
    await storeCode(store, bundle);
    await createListedJob(store, spec);
    return spec.id;
  });
  // The job exists now, and the sweeper would start it within two minutes, so the user must learn its id.
  await api.tell(id, "resume").catch(({ message }) => console.error(`Job ${id} may start late: ${message}`));
  return id;
}

import { makeSpec } from "../../core/job/spec.ts";
import { grant } from "../../core/service/capacity.ts";
import { createListedJob } from "../../core/service/job-index.ts";
import { bundleJob } from "../../local/bundler.ts";
import { buildInfo } from "../../local/installation.ts";
import { jobNameOf } from "../../local/job-files.ts";
import { storeCode } from "../../local/publishing.ts";
import { type EndpointFlags, type JobFlags, jobOptions } from "../commands/flags.ts";
import { withBucket } from "./bucket.ts";
import { connect } from "./endpoint.ts";
import { follow } from "./follow.ts";
import { saveTraceOrWarn } from "./trace.ts";

type Flags = JobFlags & EndpointFlags & { quiet?: boolean; detach?: boolean; trace?: string };

/** Runs a job file once, without publishing it under its name. Answers the result as JSON, or with `detach` the id. */
export async function runInCloud(file: string, flags: Flags): Promise<string> {
  const api = connect(flags);
  const bundle = await bundleJob(file);
  const { params = {}, textParams, ...wishes } = jobOptions(flags);
  const id = await withBucket(api, async (store, capacity) => {
    const job = { name: jobNameOf(file), bundle: bundle.hash, engine: buildInfo().engine, params, textParams };
    const spec = makeSpec({ ...job, ...grant(capacity, wishes) }, Date.now());
    await storeCode(store, bundle);
    await createListedJob(store, spec);
    return spec.id;
  });
  // The job exists now, and the sweeper would start it within two minutes, so the user must learn its id.
  await api.tell(id, "resume").catch(({ message }) => console.error(`Job ${id} may start late: ${message}`));
  if (flags.detach) return id;
  return follow(api, id, flags.quiet).finally(() => flags.trace && saveTraceOrWarn(api, id, flags.trace));
}

import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import type { LambdaClient } from "@aws-sdk/client-lambda";
import type { ServiceInfo } from "../../core/service/api/schemas.ts";
import { bundleJob } from "../../local/bundler.ts";
import { DIST } from "../../local/installation.ts";
import { storeCode } from "../../local/publishing.ts";
import type { ApiClient } from "../client/api-client.ts";
import { withBucket } from "../client/bucket.ts";
import { startBundle } from "../client/cloud-run.ts";
import type { Deployment } from "./checks.ts";

const POLL_MS = 300;

/** `timeout` is the seconds that each job is given, in place of its own. */
export async function deploymentAt(
  api: ApiClient,
  service: ServiceInfo,
  lambda: LambdaClient,
  options: { target?: string; timeout?: number },
): Promise<Deployment> {
  const bundle = await bundleJob(join(DIST, "doctor.js"));
  return {
    service,
    lambda,
    target: options.target,
    publish: () => withBucket(api, (store) => storeCode(store, bundle)),
    async run(check, { params, conf, seconds: usual = 60 } = {}) {
      const seconds = options.timeout ?? usual;
      const id = await startBundle(api, "doctor", bundle, {
        params: JSON.parse(JSON.stringify({ ...params, check, bucket: service.bucket })),
        conf,
      });
      let job = await api.job(id);
      for (const until = Date.now() + seconds * 1000; !job.endedAt; job = await api.job(id)) {
        if (Date.now() > until) {
          await api.tell(id, "cancel");
          const waiting = job.state === "queued" ? ". It may be waiting behind other jobs" : "";
          throw new Error(`job ${id} was still ${job.state} after ${seconds} s${waiting}`);
        }
        await setTimeout(POLL_MS);
      }
      if (job.state !== "succeeded") throw new Error(job.error?.message ?? `job ${id} was cancelled`);
      return { found: JSON.parse(await api.result(id)), job, attempts: (await api.attempts(id, "0")).attempts };
    },
  };
}

/* The entry point of "lambent/sst". It uses SST's globals, so import it inside the `run` of sst.config.ts. */

import { checkArgs, type LambentArgs } from "./args.ts";
import { createBucket } from "./bucket.ts";
import { createFunctions } from "./functions.ts";
import { publishJobs } from "./jobs.ts";
import { createPolicies } from "./people.ts";
import { createSchedules } from "./schedules.ts";

export type { LambentArgs };

/** A whole deployment: the store, the functions, the endpoint, and a folder's jobs with their schedules. */
export class Lambent extends $util.ComponentResource {
  /** The HTTP API. Return it from `run` as `lambent`, and the command finds it. */
  readonly url: $util.Output<string>;
  /** The name of the bucket that holds code, job records and intermediate data. */
  readonly bucket: $util.Output<string>;
  /** The ARN of a policy for those who may start, follow and cancel published jobs. */
  readonly submitterPolicy: $util.Output<string>;
  /** The ARN of a policy for those who may also run code of their own. */
  readonly publisherPolicy: $util.Output<string>;

  constructor(name: string, args: LambentArgs, options?: $util.ComponentResourceOptions) {
    super("lambent:aws:Lambent", name, {}, options);
    const checked = checkArgs(args);
    const bucket = createBucket(name, checked.retentionDays, this);
    const jobs = publishJobs(name, checked, bucket, this);
    const functions = createFunctions(name, checked, bucket, this);
    createSchedules(name, jobs, functions, this);
    const { submitter, publisher } = createPolicies(name, bucket, functions.api, this);

    this.url = functions.api.url;
    this.bucket = bucket.name;
    this.submitterPolicy = submitter.arn;
    this.publisherPolicy = publisher.arn;
    this.registerOutputs({});
  }
}

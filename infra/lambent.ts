/* The entry point of "lambent/sst". It uses SST's globals, so import it inside the `run` of sst.config.ts. */

import { checkArgs, type LambentArgs } from "./args.ts";
import { createBucket } from "./bucket.ts";
import { addLiveCommand, noteStage } from "./dev.ts";
import { createFunctions, type Functions } from "./functions.ts";
import { publishJobs } from "./jobs.ts";
import { createNotices, createTopics } from "./notices.ts";
import { calling, createPolicies } from "./people.ts";
import { createSchedules } from "./schedules.ts";
import { accountRules } from "./transforms.ts";
import { createArrivalQueue, createTriggers, watchedBy } from "./triggers.ts";

export type { LambentArgs };

type Arn = $util.Output<string>;

/** A whole deployment: the store, the functions, the endpoint, and a folder's jobs with their schedules. */
export class Lambent extends $util.ComponentResource {
  /** The HTTP API. */
  readonly url: $util.Output<string>;
  /** The name of the bucket that holds code, job records and intermediate data. */
  readonly bucket: $util.Output<string>;
  /** The ARN of a policy for those who may start, follow and cancel published jobs. */
  readonly submitterPolicy: Arn;
  /** The ARN of a policy for those who may also run code of their own. */
  readonly publisherPolicy: Arn;
  /** The ARNs of the functions' roles. `jobs` has all that run your code, for the policy of a key or a bucket. */
  readonly roles: Record<"api" | "coordinator" | "schedule" | "sweeper", Arn> & {
    workers: Arn[];
    builder?: Arn;
    jobs: Arn[];
  };
  /** SST's components that it is made of. */
  readonly nodes: Functions & { bucket: sst.aws.Bucket };

  constructor(name: string, args: LambentArgs, options?: $util.ComponentResourceOptions) {
    super(
      "lambent:aws:Lambent",
      name,
      {},
      { ...options, transformations: [accountRules(args), ...(options?.transformations ?? [])] },
    );
    const checked = checkArgs(args);
    const bucket = createBucket(name, checked, this);
    const jobs = publishJobs(name, checked, bucket, this);
    const [arrivals, topics] = [createArrivalQueue(name, jobs, this), createTopics(name, checked, this)];
    const watchedBuckets = [...new Set(watchedBy(jobs).map((folder) => folder.bucket))];
    const functions = createFunctions(name, checked, bucket, { arrivals, watchedBuckets, topics }, this);
    if (arrivals) createTriggers(name, jobs, arrivals, functions, this);
    createNotices(name, bucket, functions, this);
    createSchedules(name, checked, jobs, functions, this);
    const { submitter, publisher } = createPolicies(name, checked, bucket, functions.api, this);

    const roleOf = ({ nodes }: sst.aws.Function): Arn => nodes.role.arn;
    const [coordinator, workers, builder] = [
      roleOf(functions.coordinator),
      functions.workers.map(roleOf),
      functions.builder && roleOf(functions.builder),
    ];
    const [api, schedule, sweeper] = [functions.api, functions.schedule, functions.sweeper].map(roleOf);
    this.roles = {
      api,
      coordinator,
      workers,
      builder,
      schedule,
      sweeper,
      jobs: [coordinator, ...workers, ...(builder ? [builder] : [])],
    };
    this.nodes = { ...functions, bucket };
    this.url = functions.api.url;
    this.bucket = bucket.name;
    this.submitterPolicy = submitter.arn;
    this.publisherPolicy = publisher.arn;
    noteStage(name, this.url);
    addLiveCommand(name, checked, this.url);
    this.registerOutputs({});
  }

  /** For SST's `link`: a function that links this gets its `url`, and a submitter's rights. */
  getSSTLink(): { properties: { url: $util.Output<string> }; include: { type: string }[] } {
    return { properties: { url: this.url }, include: calling(this.nodes.api).map((each) => sst.aws.permission(each)) };
  }
}

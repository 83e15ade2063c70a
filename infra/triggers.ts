import { arrivalPattern } from "../functions/aws/events.ts";
import type { Functions } from "./functions.ts";
import { type DeployedJob, titleOf } from "./jobs.ts";

/** A burst of files makes few calls, which a new account's ten functions can spare. */
const BATCH = { batchSize: 1000, maximumBatchingWindowInSeconds: 10, scalingConfig: { maximumConcurrency: 2 } };
/** Six times the function's timeout, and the batch's window, as AWS advises. */
const HIDDEN_SECONDS = 370;

export function watchedBy(jobs: DeployedJob[]): { bucket: string; prefix: string }[] {
  return [...new Set(jobs.flatMap(({ watches }) => watches))].sort().map((path) => {
    const [, bucket, folder] = /^s3[an]?:\/\/([^/]+)\/?(.*?)\/*$/is.exec(path) as string[];
    return { bucket, prefix: folder && `${folder}/` };
  });
}

/** Undefined if no job has a trigger on files. */
export function createArrivalQueue(
  name: string,
  jobs: DeployedJob[],
  parent: $util.Resource,
): aws.sqs.Queue | undefined {
  if (watchedBy(jobs).length === 0) return undefined;
  return new aws.sqs.Queue(
    `${name}Arrivals`,
    { visibilityTimeoutSeconds: HIDDEN_SECONDS, sqsManagedSseEnabled: true },
    { parent },
  );
}

/** From each watched folder, through EventBridge and the queue, to the function that starts jobs. */
export function createTriggers(
  name: string,
  jobs: DeployedJob[],
  queue: aws.sqs.Queue,
  { schedule, subscriber }: Functions,
  parent: $util.Resource,
): void {
  const watched = watchedBy(jobs);
  const rules = watched.map(({ bucket, prefix }) => {
    const title = `${name}Arrivals${titleOf(bucket, prefix)}`;
    const rule = new aws.cloudwatch.EventRule(
      title,
      { eventPattern: JSON.stringify(arrivalPattern(bucket, prefix)) },
      { parent },
    );
    new aws.cloudwatch.EventTarget(title, { rule: rule.name, arn: queue.arn }, { parent });
    return rule.arn;
  });
  const statement = {
    Effect: "Allow",
    Principal: { Service: "events.amazonaws.com" },
    Action: "sqs:SendMessage",
    Resource: queue.arn,
    Condition: { ArnEquals: { "aws:SourceArn": rules } },
  };
  const policy = $jsonStringify({ Version: "2012-10-17", Statement: [statement] });
  new aws.sqs.QueuePolicy(`${name}ArrivalsPolicy`, { queueUrl: queue.url, policy }, { parent });
  new aws.lambda.EventSourceMapping(
    `${name}ArrivalsMapping`,
    { eventSourceArn: queue.arn, functionName: schedule.name, ...BATCH },
    { parent },
  );
  if (!subscriber) return;
  // Pulumi's own resource would replace a bucket's notifications. This runs at every deploy, in case another has.
  const input = JSON.stringify({ buckets: [...new Set(watched.map(({ bucket }) => bucket))] });
  new aws.lambda.Invocation(
    `${name}Subscription`,
    { functionName: subscriber.name, input, triggers: { deployed: new Date().toISOString() } },
    { parent },
  );
}

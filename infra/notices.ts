import { failurePattern } from "../functions/aws/events.ts";
import type { Checked } from "./args.ts";
import type { Functions } from "./functions.ts";
import { titleOf } from "./jobs.ts";

/** The ARNs of the topics that hear of failures: the user's, and one of ours for addresses. */
export function createTopics(
  name: string,
  { notify: { topic, email = [] } = {} }: Checked,
  parent: $util.Resource,
): $util.Input<string>[] {
  const addresses = [email].flat();
  const own = addresses.length > 0 ? new aws.sns.Topic(`${name}Failures`, {}, { parent }) : undefined;
  for (const endpoint of own ? addresses : []) {
    new aws.sns.TopicSubscription(
      `${name}Failures${titleOf(endpoint)}`,
      { topic: (own as aws.sns.Topic).arn, protocol: "email", endpoint },
      { parent },
    );
  }
  return [topic ?? [], own?.arn ?? []].flat();
}

/** Sends the notifier the failures of this deployment's jobs, and alarms for those that never began. */
export function createNotices(
  name: string,
  bucket: sst.aws.Bucket,
  { notifier, schedule, sweeper }: Functions,
  parent: $util.Resource,
): void {
  if (!notifier) return;
  const alarm = (
    title: string,
    { name: FunctionName }: sst.aws.Function,
    metricName: string,
    periods: number,
    alarmDescription: string,
  ) =>
    new aws.cloudwatch.MetricAlarm(
      name + title,
      {
        ...{ namespace: "AWS/Lambda", metricName, dimensions: { FunctionName }, statistic: "Sum", alarmDescription },
        ...{
          period: 60,
          evaluationPeriods: periods,
          threshold: 1,
          comparisonOperator: "GreaterThanOrEqualToThreshold",
        },
        treatMissingData: "notBreaching",
      },
      { parent },
    ).arn;
  const alarms = [
    alarm(
      "StartFailed",
      schedule,
      "Errors",
      1,
      "A schedule or a trigger could not start its job. The log of the schedule function says why.",
    ),
    alarm(
      "StartDropped",
      schedule,
      "AsyncEventsDropped",
      1,
      "A time of a schedule was dropped. lambent backfill runs it.",
    ),
    alarm(
      "SweepFailed",
      sweeper,
      "Errors",
      5,
      "Retries and triggered jobs cannot be started. The log of the sweeper says why.",
    ),
  ];
  const patterns = {
    Failed: $jsonStringify(failurePattern(bucket.name)),
    Alarmed: $jsonStringify({
      source: ["aws.cloudwatch"],
      "detail-type": ["CloudWatch Alarm State Change"],
      resources: alarms,
      detail: { state: { value: ["ALARM"] } },
    }),
  };
  for (const [title, eventPattern] of Object.entries(patterns)) {
    const rule = new aws.cloudwatch.EventRule(name + title, { eventPattern }, { parent });
    new aws.cloudwatch.EventTarget(name + title, { rule: rule.name, arn: notifier.arn }, { parent });
    const permission = {
      function: notifier.name,
      action: "lambda:InvokeFunction",
      principal: "events.amazonaws.com",
      sourceArn: rule.arn,
    };
    new aws.lambda.Permission(name + title, permission, { parent });
  }
}

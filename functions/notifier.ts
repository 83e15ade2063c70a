/* Tells people of a job that has failed, or of an alarm. EventBridge calls it, and Lambda tries again if it throws. */

import { PublishCommand, SNSClient } from "@aws-sdk/client-sns";
import { setting } from "./aws/environment.ts";
import { JOB_ENDED, type JobEndedDetail } from "./aws/events.ts";
import { post } from "./aws/webhook.ts";

type Notice = { id: string } & (
  | { "detail-type": typeof JOB_ENDED.type; detail: JobEndedDetail }
  | {
      "detail-type": "CloudWatch Alarm State Change";
      detail: { alarmName: string; configuration?: { description?: string } };
    }
);

/** SNS takes a subject of up to 100 printable ASCII characters. */
const LONGEST_SUBJECT = 99;

const { topics, webhook, place } = setting("LAMBENT_NOTIFY");

export async function handler(notice: Notice): Promise<void> {
  const { id, type, subject, text } = describe(notice);
  const Subject = subject.replace(/[^ -~]/g, "?").slice(0, LONGEST_SUBJECT);
  const sent = await Promise.allSettled([
    ...topics.map((TopicArn) =>
      new SNSClient({ region: TopicArn.split(":")[3] }).send(new PublishCommand({ TopicArn, Subject, Message: text })),
    ),
    // Chat services show `text`, and would take brackets in it for a mention or a link.
    webhook &&
      post(webhook, id, {
        type,
        text: text.replace(/[&<>]/g, (sign) => `&${{ "&": "amp", "<": "lt", ">": "gt" }[sign]};`),
        data: notice.detail,
      }),
  ]);
  for (const each of sent) if (each.status === "rejected") throw each.reason;
}

function describe({ id, "detail-type": kind, detail }: Notice): Record<"id" | "type" | "subject" | "text", string> {
  if (kind !== JOB_ENDED.type) {
    const text = `${place}: ${detail.configuration?.description ?? detail.alarmName}`;
    return { id, type: "alarm", subject: `${place}: a job could not be started`, text };
  }
  const { job, jobId, scheduledAt, attempt, error } = detail;
  const subject = `${place}: ${job} failed`;
  const which = [`The run is ${jobId}`, scheduledAt && `for ${scheduledAt}`, attempt > 1 && `attempt ${attempt}`]
    .filter(Boolean)
    .join(", ");
  return {
    id: jobId,
    type: "job.failed",
    subject,
    text: `${subject}. ${which}.\n${error}\nSee: lambent logs ${jobId}`,
  };
}

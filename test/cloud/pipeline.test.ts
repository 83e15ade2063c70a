import { EventBridgeClient, PutRuleCommand, PutTargetsCommand } from "@aws-sdk/client-eventbridge";
import {
  GetBucketNotificationConfigurationCommand,
  PutBucketNotificationConfigurationCommand,
} from "@aws-sdk/client-s3";
import { CreateTopicCommand, SNSClient, SubscribeCommand } from "@aws-sdk/client-sns";
import { Webhook } from "standardwebhooks";
import { expect, inject, test, vi } from "vitest";
import { arrivalPattern, failurePattern } from "../../functions/aws/events.ts";
import { s3Client } from "../../functions/aws/s3-client.ts";
import { S3Store } from "../../functions/aws/s3-store.ts";
import { newBucket } from "../support/cloud-target.ts";
import { lambent } from "../support/command.ts";
import { deploy, invoke } from "../support/deployment.ts";
import { gatekeepers } from "../support/gatekeepers.ts";
import { listen } from "../support/proxy.ts";
import { requestLog } from "../support/request-logs.ts";

const PATIENT = { timeout: 100_000, interval: 200 };
const ACCOUNT = "us-east-1:000000000000";

async function route(Name: string, pattern: object, Arn: string) {
  const client = new EventBridgeClient();
  await client.send(new PutRuleCommand({ Name, EventPattern: JSON.stringify(pattern) }));
  await client.send(new PutTargetsCommand({ Rule: Name, Targets: [{ Id: "1", Arn }] }));
}

async function queue(QueueName: string) {
  const ask = (action: string, input: object) =>
    fetch(inject("emulator").endpoint, {
      method: "POST",
      headers: { "x-amz-target": `AmazonSQS.${action}`, "content-type": "application/x-amz-json-1.0" },
      body: JSON.stringify(input),
    }).then((response) => response.json());
  const { QueueUrl } = await ask("CreateQueue", { QueueName });
  const bodies = [];
  const all = async () => {
    const { Messages = [] } = await ask("ReceiveMessage", {
      QueueUrl,
      MaxNumberOfMessages: 10,
      VisibilityTimeout: 3600,
    });
    bodies.push(...Messages.map(({ Body }) => JSON.parse(Body)));
    return bodies;
  };
  return { arn: `arn:aws:sqs:${ACCOUNT}:${QueueName}`, all };
}

test("the pipeline example runs from an upload to the event, and a failure is told", { timeout: 300_000 }, async () => {
  const Bucket = await newBucket();
  const [secret, posts] = [`whsec_${Buffer.from("a key for this test only").toString("base64")}`, []];
  const url = await listen(({ headers, response, body }) => {
    posts.push(new Webhook(secret).verify(String(body), headers));
    response.end();
  });
  const [events, mail, theirs] = await Promise.all(
    ["events", "mail", "theirs"].map((name) => queue(`${Bucket}-${name}`)),
  );
  const { TopicArn } = await new SNSClient().send(new CreateTopicCommand({ Name: Bucket }));
  await new SNSClient().send(new SubscribeCommand({ TopicArn, Protocol: "sqs", Endpoint: mail.arn }));
  const { environment, denied } = await gatekeepers();
  const notifier = { LAMBENT_NOTIFY: JSON.stringify({ topics: [TopicArn], webhook: { url, secret }, place: "app" }) };
  const deployment = await deploy(inject("emulator"), {
    environment: { ...environment, notifier },
    maxJobs: 5,
    builder: false,
    workerZip: inject("workerZip"),
  });
  const { name } = deployment;
  await route(
    `${name}-arrivals`,
    arrivalPattern(Bucket, "raw/"),
    `arn:aws:lambda:${ACCOUNT}:function:${name}-schedule`,
  );
  await route(`${name}-failed`, failurePattern(name), `arn:aws:lambda:${ACCOUNT}:function:${name}-notifier`);
  await route(
    `${name}-ended`,
    { source: ["lambent"], "detail-type": ["Job Ended"], detail: { deployment: [name] } },
    events.arn,
  );

  const QueueConfigurations = [{ Id: "theirs", QueueArn: theirs.arn, Events: ["s3:ObjectCreated:*" as const] }];
  await s3Client().send(
    new PutBucketNotificationConfigurationCommand({ Bucket, NotificationConfiguration: { QueueConfigurations } }),
  );
  expect((await invoke(deployment, "subscriber", { buckets: [Bucket] })).answer).toEqual({ changed: [Bucket] });
  expect(await s3Client().send(new GetBucketNotificationConfigurationCommand({ Bucket }))).toMatchObject({
    QueueConfigurations,
    EventBridgeConfiguration: {},
  });

  const env = { ...environment.publisher, LAKE: `s3://${Bucket}`, LAMBENT_ENDPOINT: deployment.url };
  expect(await lambent(["publish", "examples/pipeline"], { env })).toMatchObject({ code: 0 });
  const lake = new S3Store(s3Client(), Bucket);
  const ends = async () =>
    (await events.all()).map(({ detail }) => `${detail.job} ${detail.state} ${detail.error ?? ""}`.trim()).sort();
  await lake.put("raw/2026 01/é+.json.gz", requestLog([1, 200], [2, 500], [2, 200]));
  await vi.waitFor(
    async () => expect(await ends()).toEqual(["daily-summary succeeded", "ingest-logs succeeded"]),
    PATIENT,
  );
  const query = ["sql", "FROM summary ORDER BY day", `--table=summary=s3://${Bucket}/summary`, "--format=json"];
  expect(JSON.parse((await lambent(query)).stdout)).toEqual([
    { day: "2026-01-01", requests: 1, errors: 0, bytes: 10 },
    { day: "2026-01-02", requests: 2, errors: 1, bytes: 20 },
  ]);

  await lake.put("raw/bad.json", Buffer.from("{ broken"));
  await vi.waitUntil(async () => posts.length > 0 && (await mail.all()).length > 0, PATIENT);
  expect(posts).toMatchObject([
    { type: "job.failed", data: { job: "ingest-logs", error: expect.stringContaining("bad.json") } },
  ]);
  expect(await mail.all()).toMatchObject([{ Subject: "app: ingest-logs failed" }]);
  const dropped = await lambent(["state", "ingest-logs", "--cloud", "--drop-batch", "--json"], { env });
  expect(JSON.parse(dropped.stdout).files).toEqual([{ name: "raw", taken: 2 }]);
  expect(await invoke(deployment, "sweeper")).toMatchObject({ failed: false });
  expect(denied).toEqual([]);
});

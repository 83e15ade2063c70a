import { join } from "node:path";
import { expect, test } from "vitest";
import { temporaryFolder } from "../support/temporary.ts";
import { evaluate } from "./evaluate.ts";
import { project } from "./project.ts";

const TOPIC = "arn:aws:sns:us-east-1:123456789012:alerts";
const CONFIG = `export default $config({
  app: () => ({ name: "app", home: "aws" }),
  async run() {
    const { Lambent } = await import("lambent/sst");
    new Lambent("Lambent", {
      jobs: "jobs", memory: [2048], builder: false, read: ["lake/raw"],
      notify: { topic: "${TOPIC}", email: "data@example.com", webhook: { url: "https://hooks.example/t0ken", secret: "s3cret" } },
    });
  },
});`;

test("triggers and notices have their resources, each with the least that it needs", async () => {
  const root = project(join(temporaryFolder(), "app"), {
    "sst.config.ts": CONFIG,
    "jobs/ingest.ts": 'export default { triggers: { raw: { files: "s3://lake/raw" } }, run() {} };',
  });
  const stack = await evaluate(root, join(root, ".sst"));
  const inputs = (type: string) => stack.all(type).map((each) => each.inputs);
  const granted = (who: string) => {
    const { inlinePolicies } = stack.all("Role").find(({ name }) => name === `Lambent${who}Role`).inputs;
    return JSON.parse(inlinePolicies[0].policy);
  };
  const beyondS3 = (who: string) =>
    granted(who).flatMap(({ actions }) => actions.filter((each) => !/^(s3|lambda):/.test(each)));

  const patterns = inputs("EventRule").flatMap(({ eventPattern }) => (eventPattern ? [JSON.parse(eventPattern)] : []));
  expect(patterns.toSorted((a, b) => a.source[0].localeCompare(b.source[0]))).toMatchObject([
    { source: ["aws.cloudwatch"], resources: [expect.any(String), expect.any(String), expect.any(String)] },
    { source: ["aws.s3"], detail: { bucket: { name: ["lake"] }, object: { key: [{ prefix: "raw/" }] } } },
    { source: ["lambent"], detail: { state: ["failed"], willRetry: [false] } },
  ]);
  expect(inputs("BucketNotification")).toEqual([]);
  expect(JSON.parse(inputs("QueuePolicy")[0].policy).Statement).toMatchObject([
    { Action: "sqs:SendMessage", Condition: { ArnEquals: { "aws:SourceArn": [expect.stringContaining("Arrivals")] } } },
  ]);
  expect(inputs("TopicSubscription")).toMatchObject([{ protocol: "email", endpoint: "data@example.com" }]);
  expect(
    inputs("MetricAlarm")
      .map(({ metricName }) => metricName)
      .sort(),
  ).toEqual(["AsyncEventsDropped", "Errors", "Errors"]);

  expect(granted("Notifier")).toMatchObject([{ actions: ["sns:Publish"], resources: [TOPIC, expect.any(String)] }]);
  expect(granted("Subscriber")).toMatchObject([{ resources: ["arn:aws:s3:::lake"] }]);
  expect(["Coordinator", "Sweeper", "Schedule", "Api", "Worker2048"].map(beyondS3)).toEqual([
    ["events:PutEvents"],
    ["events:PutEvents"],
    ["sqs:ReceiveMessage", "sqs:DeleteMessage", "sqs:GetQueueAttributes"],
    [],
    [],
  ]);
  expect(JSON.stringify(granted("Worker2048"))).not.toContain("state/");
  const knowing = stack.all("Function").filter((each) => /t0ken|s3cret/.test(JSON.stringify(each.inputs)));
  expect(knowing.map(({ name }) => name)).toEqual(["LambentNotifierFunction"]);
  const expiring = stack.resources
    .filter(({ type }) => /Lifecycle/.test(type))
    .flatMap((each) => each.inputs.rules)
    .filter(({ expiration }) => expiration);
  expect(expiring.length).toBeGreaterThan(0);
  for (const { filter } of expiring)
    expect(["state/", "done/", "triggers/"].filter((key) => key.startsWith(filter.prefix))).toEqual([]);
});

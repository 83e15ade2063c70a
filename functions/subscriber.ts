/* Has buckets send their events to EventBridge. A deploy calls it. S3 takes a bucket's notifications only as a whole. */

import {
  GetBucketLocationCommand,
  GetBucketNotificationConfigurationCommand,
  PutBucketNotificationConfigurationCommand,
} from "@aws-sdk/client-s3";
import { s3Client } from "./aws/s3-client.ts";

export async function handler({ buckets }: { buckets: string[] }): Promise<{ changed: string[] }> {
  const client = s3Client();
  const changed: string[] = [];
  for (const Bucket of buckets) {
    const [{ LocationConstraint: stated }, here] = [
      await client.send(new GetBucketLocationCommand({ Bucket })),
      await client.config.region(),
    ];
    const region = stated === "EU" ? "eu-west-1" : stated || "us-east-1";
    if (region !== here) {
      throw new Error(
        `The bucket ${Bucket} is in ${region}, and its events do not reach ${here}. Give the job a schedule in place of the trigger.`,
      );
    }
    const { $metadata: _, ...existing } = await client.send(new GetBucketNotificationConfigurationCommand({ Bucket }));
    if (existing.EventBridgeConfiguration) continue;
    const NotificationConfiguration = { ...existing, EventBridgeConfiguration: {} };
    // Validating would send a test event to each of the bucket's other destinations.
    await client.send(
      new PutBucketNotificationConfigurationCommand({
        Bucket,
        NotificationConfiguration,
        SkipDestinationValidation: true,
      }),
    );
    changed.push(Bucket);
  }
  return { changed };
}

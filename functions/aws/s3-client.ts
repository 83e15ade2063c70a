import { S3Client, type S3ClientConfig } from "@aws-sdk/client-s3";
import { boundedAgents } from "./sockets.ts";

/** For all buckets together. With 800 invocations under way this still fits in Lambda's 1,024 file descriptors. */
const MAX_SOCKETS = 128;

let agents: ReturnType<typeof boundedAgents> | undefined;

/**
 * A client that never retries by itself: `S3Requests` does, and has to know when a reply was lost. Nor does it follow a
 * redirect, which the SDK does by changing the region of the whole client.
 */
export function s3Client(
  endpoint = process.env.AWS_ENDPOINT_URL_S3 || process.env.AWS_ENDPOINT_URL,
  more: S3ClientConfig = {},
): S3Client {
  agents ??= boundedAgents(MAX_SOCKETS);
  const configured = new S3Client({}).config;
  return new S3Client({
    maxAttempts: 1,
    // A bucket elsewhere says where it is, so any region will do for those who have set none.
    region: () => configured.region().catch(() => "us-east-1"),
    requestHandler: agents,
    expectContinueHeader: false,
    ...(endpoint && {
      endpoint,
      forcePathStyle: true,
      requestChecksumCalculation: "WHEN_REQUIRED",
      responseChecksumValidation: "WHEN_REQUIRED",
    }),
    ...more,
  });
}

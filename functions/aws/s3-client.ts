import { S3Client } from "@aws-sdk/client-s3";

/** With 800 invocations under way this still fits in Lambda's 1,024 file descriptors. */
const MAX_SOCKETS = 128;

/** A client that never retries by itself: `S3Requests` does, and has to know when a reply was lost. */
export function s3Client(endpoint = process.env.AWS_ENDPOINT_URL_S3 || process.env.AWS_ENDPOINT_URL): S3Client {
  const agent = { keepAlive: true, maxSockets: MAX_SOCKETS };
  const configured = new S3Client({}).config;
  return new S3Client({
    maxAttempts: 1,
    // A bucket elsewhere redirects, so any region will do for those who have set none.
    region: () => configured.region().catch(() => "us-east-1"),
    followRegionRedirects: true,
    requestHandler: { httpAgent: agent, httpsAgent: agent },
    expectContinueHeader: false,
    ...(endpoint && {
      endpoint,
      forcePathStyle: true,
      requestChecksumCalculation: "WHEN_REQUIRED",
      responseChecksumValidation: "WHEN_REQUIRED",
    }),
  });
}

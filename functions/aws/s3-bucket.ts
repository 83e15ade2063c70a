import { GetObjectCommand, HeadObjectCommand, type HeadObjectOutput } from "@aws-sdk/client-s3";
import type { Usage } from "../../core/base/ports/usage.ts";
import { NOT_S3, nameOf, statusOf } from "./faults.ts";
import type { BucketClient } from "./s3-regions.ts";
import type { S3Requests } from "./s3-requests.ts";

/** What the parts of the S3 store share. */
export interface S3Bucket {
  Bucket: string;
  client: BucketClient;
  requests: S3Requests;
  usage: Usage;
}

/** Turns "there is no such object" into undefined. */
export function ifMissing(error: unknown): undefined {
  if (statusOf(error) === 404 && nameOf(error) !== "NoSuchBucket") return undefined;
  throw error;
}

export function head({ Bucket, client, requests }: S3Bucket, Key: string): Promise<HeadObjectOutput | undefined> {
  return requests.run({
    key: Key,
    billedAs: "reads",
    hedged: true,
    send: (options) =>
      client
        .send(new HeadObjectCommand({ Bucket, Key }), options)
        .then(expectObject, ifMissing)
        .catch(async (error) => {
          if (statusOf(error) !== 403 && statusOf(error) !== 400) throw error;
          // The answer to a HEAD has no body, and so no reason.
          const asking = client.send(new GetObjectCommand({ Bucket, Key, Range: "bytes=0-0" }), options);
          const told = await asking.then(
            ({ Body }) => Body?.transformToByteArray(),
            (reason: unknown) => reason,
          );
          throw told instanceof Error && statusOf(told) === statusOf(error) ? told : error;
        }),
  });
}

/** An upload may be as slow as half a megabyte in the usual time. */
export function uploadSlowness(bytes: number): number {
  return 1 + bytes / 2 ** 19;
}

/** A proxy or a captive portal may answer any request with its own page. */
function expectObject(found: HeadObjectOutput): HeadObjectOutput {
  if (found.ETag || !found.ContentType?.startsWith("text/html")) return found;
  throw Object.assign(new Error("the answer was a web page"), { name: NOT_S3 });
}

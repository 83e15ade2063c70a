import { GetObjectCommand, HeadObjectCommand, type HeadObjectOutput } from "@aws-sdk/client-s3";
import type { Usage } from "../../core/base/ports/usage.ts";
import { nameOf, statusOf } from "./faults.ts";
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
        .catch(ifMissing)
        .catch(async (error) => {
          if (statusOf(error) !== 403) throw error;
          // The answer to a HEAD has no body, and so no reason.
          const asking = client.send(new GetObjectCommand({ Bucket, Key, Range: "bytes=0-0" }), options);
          const told = await asking.then(
            ({ Body }) => Body?.transformToByteArray(),
            (reason: unknown) => reason,
          );
          throw told instanceof Error && statusOf(told) === 403 ? told : error;
        }),
  });
}

/** An upload may be as slow as half a megabyte in the usual time. */
export function uploadSlowness(bytes: number): number {
  return 1 + bytes / 2 ** 19;
}

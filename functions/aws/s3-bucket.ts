import { HeadObjectCommand, type HeadObjectOutput, type S3Client } from "@aws-sdk/client-s3";
import type { Usage } from "../../core/ports/usage.ts";
import { nameOf, statusOf } from "./faults.ts";
import type { S3Requests } from "./s3-requests.ts";

/** What the parts of the S3 store share. */
export interface S3Bucket {
  Bucket: string;
  client: S3Client;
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
    send: (options) => client.send(new HeadObjectCommand({ Bucket, Key }), options).catch(ifMissing),
  });
}

/** An upload may be as slow as half a megabyte in the usual time. */
export function uploadSlowness(bytes: number): number {
  return 1 + bytes / 2 ** 19;
}

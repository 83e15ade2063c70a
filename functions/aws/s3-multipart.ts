import { randomBytes } from "node:crypto";
import {
  AbortMultipartUploadCommand,
  type CompletedPart,
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  UploadPartCommand,
  UploadPartCopyCommand,
} from "@aws-sdk/client-s3";
import type { Body } from "../../core/base/ports/store.ts";
import { nameOf } from "./faults.ts";
import { head, ifMissing, type S3Bucket, uploadSlowness } from "./s3-bucket.ts";
import type { S3Request } from "./s3-requests.ts";

/** A part's bytes, or the range of another object to copy them from. */
type Part = Uint8Array | { source: string; start: number; end: number };

export const PART_BYTES = 8 << 20;
/** S3 says nothing while it copies or joins gigabytes. */
export const SERVER_SIDE_SLOWNESS = 20;
const UPLOADS_AT_ONCE = 2;
const COPIES_AT_ONCE = 16;

/** Every request is billed and counts toward S3's rates, so a process with room for larger ones makes fewer. */
export function transferBytesFor(memoryMb = 0): number {
  return Math.min(Math.max(Math.floor(memoryMb / 512), 1), 4) * PART_BYTES;
}

/** Cuts a body into parts, of which only the last is short. They grow, so that S3's 10,000 hold over 400 GB. */
export async function* partsOf(body: Body, firstBytes: number): AsyncGenerator<Uint8Array> {
  let held: Uint8Array[] = [];
  let size = 0;
  let count = 0;
  const take = (): Uint8Array => {
    const part = held.length === 1 ? held[0] : Buffer.concat(held);
    [held, size] = [[], 0];
    count++;
    return part;
  };
  for await (let chunk of body instanceof Uint8Array ? [body] : body) {
    while (chunk.length > 0) {
      const room = firstBytes + PART_BYTES * Math.floor(count / 1000) - size;
      held.push(chunk.subarray(0, room));
      size += Math.min(room, chunk.length);
      if (chunk.length >= room) yield take();
      chunk = chunk.subarray(room);
    }
  }
  if (size > 0 || count === 0) yield take();
}

/** An upload that has all its parts. Nobody sees its object until it is completed. */
export interface Upload {
  Key: string;
  UploadId?: string;
  Parts: CompletedPart[];
  /** In the object's metadata, to tell whether a completion whose reply was lost took effect. */
  token: string;
}

/** Makes an object of parts. */
export function putParts(bucket: S3Bucket, Key: string, parts: AsyncIterable<Part> | Part[]): Promise<void> {
  return uploadParts(bucket, Key, parts, async (upload) => {
    if (!(await complete(bucket, upload))) throw new Error(`The upload of ${Key} was aborted from elsewhere.`);
  });
}

/** Sends parts, holding few at a time, and then calls `finish`. If either fails the upload is aborted, as S3 bills for it. */
export async function uploadParts(
  bucket: S3Bucket,
  Key: string,
  parts: AsyncIterable<Part> | Part[],
  finish: (upload: Upload) => Promise<unknown>,
): Promise<void> {
  const { Bucket, client, requests, usage } = bucket;
  const write = <T>(slowness: number, send: S3Request<T>["send"]): Promise<T> =>
    requests.run({ key: Key, billedAs: "writes", changes: true, slowness, send });
  const token = randomBytes(8).toString("hex");
  // Parts that carry checksums must be announced.
  const checked = (await client.config.requestChecksumCalculation()) === "WHEN_SUPPORTED";
  const start = { Bucket, Key, Metadata: { upload: token }, ChecksumAlgorithm: checked ? "CRC32" : undefined } as const;
  const { UploadId } = await write(1, (options) => client.send(new CreateMultipartUploadCommand(start), options));
  const upload = { Bucket, Key, UploadId };

  const sendPart = async (part: Part, PartNumber: number): Promise<CompletedPart> => {
    if (part instanceof Uint8Array) {
      const { ETag, ChecksumCRC32 } = await write(uploadSlowness(part.length), (options) =>
        client.send(new UploadPartCommand({ ...upload, PartNumber, Body: part }), options),
      );
      usage.bytesWritten += part.length;
      return { PartNumber, ETag, ChecksumCRC32 };
    }
    const range = { CopySource: part.source, CopySourceRange: `bytes=${part.start}-${part.end - 1}` };
    const { CopyPartResult: copied } = await write(SERVER_SIDE_SLOWNESS, (options) =>
      client.send(new UploadPartCopyCommand({ ...upload, PartNumber, ...range }), options),
    );
    return { PartNumber, ETag: copied?.ETag, ChecksumCRC32: copied?.ChecksumCRC32 };
  };

  const sent: Promise<CompletedPart>[] = [];
  try {
    for await (const part of parts) {
      const sending = sendPart(part, sent.length + 1);
      sending.catch(() => {});
      sent.push(sending);
      await sent.at(part instanceof Uint8Array ? -UPLOADS_AT_ONCE : -COPIES_AT_ONCE);
    }
    await finish({ Key, UploadId, Parts: await Promise.all(sent), token });
  } catch (error) {
    // A part that lands after the abort would be kept.
    await Promise.allSettled(sent);
    await abort(bucket, upload).catch(() => {});
    throw error;
  }
}

/** It may be done again. Answers false if the upload was aborted. */
export function complete(bucket: S3Bucket, { Key, UploadId, Parts, token }: Upload): Promise<boolean> {
  const { Bucket, client, requests } = bucket;
  const input = { Bucket, Key, UploadId, MultipartUpload: { Parts } };
  return requests.run({
    key: Key,
    billedAs: "writes",
    changes: true,
    slowness: SERVER_SIDE_SLOWNESS,
    send: (options) =>
      client.send(new CompleteMultipartUploadCommand(input), options).then(
        () => true,
        async (error) =>
          nameOf(error) === "NoSuchUpload"
            ? (await head(bucket, Key))?.Metadata?.upload === token
            : Promise.reject(error),
      ),
  });
}

/** An upload that has been completed is left as it is. */
export async function abort(bucket: S3Bucket, { Key, UploadId }: Pick<Upload, "Key" | "UploadId">): Promise<void> {
  const { Bucket, client, requests } = bucket;
  await requests.run({
    key: Key,
    billedAs: "deletes",
    changes: true,
    send: (options) =>
      client.send(new AbortMultipartUploadCommand({ Bucket, Key, UploadId }), options).catch(ifMissing),
  });
}

import { randomBytes } from "node:crypto";
import {
  AbortMultipartUploadCommand,
  type CompletedPart,
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  UploadPartCommand,
  UploadPartCopyCommand,
} from "@aws-sdk/client-s3";
import type { Body } from "../../core/ports/store.ts";
import { nameOf } from "./faults.ts";
import { head, type S3Bucket, uploadSlowness } from "./s3-bucket.ts";
import type { S3Request } from "./s3-requests.ts";

/** A part's bytes, or the range of another object to copy them from. */
export type Part = Uint8Array | { source: string; start: number; end: number };

export const PART_BYTES = 8 << 20;
/** S3 says nothing while it copies or joins gigabytes. */
export const SERVER_SIDE_SLOWNESS = 20;
const UPLOADS_AT_ONCE = 2;
const COPIES_AT_ONCE = 16;

/** Cuts a body into parts, of which only the last is short. They grow, so that S3's 10,000 hold over 400 GB. */
export async function* partsOf(body: Body): AsyncGenerator<Uint8Array> {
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
      const room = PART_BYTES * (1 + Math.floor(count / 1000)) - size;
      held.push(chunk.subarray(0, room));
      size += Math.min(room, chunk.length);
      if (chunk.length >= room) yield take();
      chunk = chunk.subarray(room);
    }
  }
  if (size > 0 || count === 0) yield take();
}

/** Makes an object of parts, holding few at a time. If anything fails the upload is aborted, as S3 bills for it. */
export async function putParts(bucket: S3Bucket, Key: string, parts: AsyncIterable<Part> | Part[]): Promise<void> {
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
    const complete = { ...upload, MultipartUpload: { Parts: await Promise.all(sent) } };
    await write(SERVER_SIDE_SLOWNESS, async (options, _, repeated) => {
      await client.send(new CompleteMultipartUploadCommand(complete), options).catch(async (error) => {
        const gone = repeated && nameOf(error) === "NoSuchUpload";
        if (!gone || (await head(bucket, Key))?.Metadata?.upload !== token) throw error;
      });
    });
  } catch (error) {
    // A part that lands after the abort would be kept.
    await Promise.allSettled(sent);
    const send: S3Request<unknown>["send"] = (options) => client.send(new AbortMultipartUploadCommand(upload), options);
    await requests.run({ key: Key, billedAs: "deletes", changes: true, send }).catch(() => {});
    throw error;
  }
}

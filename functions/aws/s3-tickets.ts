import type { Store } from "../../core/base/ports/store.ts";
import { readJson, toBytes } from "../../core/engine/job/records.ts";
import type { S3Bucket } from "./s3-bucket.ts";
import { abort, complete, type Upload, uploadParts } from "./s3-multipart.ts";

const ENDING = ".lambent-upload";

export const isTicket = (key: string): boolean => key.endsWith(ENDING);

/**
 * S3 moves an object by copying it, which for a large output takes longer than computing it. So a large body goes to its
 * destination at once, as an upload that is left unfinished, and a small object, its ticket, stands for it meanwhile.
 */
export class Tickets {
  constructor(
    private readonly bucket: S3Bucket,
    private readonly store: Store,
  ) {}

  /** Answers the ticket's key, which starts with `key`. */
  async issue(key: string, destination: string, parts: AsyncIterable<Uint8Array>): Promise<string> {
    await uploadParts(this.bucket, destination, parts, (upload) => this.store.put(key + ENDING, toBytes(upload)));
    return key + ENDING;
  }

  /** Makes the object appear. Answers false if the ticket or its upload is gone. */
  async redeem(ticket: string, destination: string): Promise<boolean> {
    const upload = await readJson<Upload>(this.store, ticket);
    if (upload && upload.Key !== destination) throw new Error(`${ticket} is for ${upload.Key}, not ${destination}.`);
    return upload !== undefined && complete(this.bucket, upload);
  }

  /** Aborts the upload, if `key` is a ticket that has not been redeemed. */
  async cancel(key: string): Promise<void> {
    const upload = isTicket(key) ? await readJson<Upload>(this.store, key) : undefined;
    if (upload) await abort(this.bucket, upload);
  }
}

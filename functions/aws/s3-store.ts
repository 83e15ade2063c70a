import { CopyObjectCommand, DeleteObjectCommand, GetObjectCommand, PutObjectCommand } from "@aws-sdk/client-s3";
import {
  type Body,
  isSkipped,
  type Page,
  type PageRequest,
  type Skip,
  type Store,
  type StoredObject,
} from "../../core/base/ports/store.ts";
import { noUsage, type Usage } from "../../core/base/ports/usage.ts";
import { mapParallel } from "../../core/base/streams/parallel.ts";
import { statusOf } from "./faults.ts";
import { head, ifMissing, type S3Bucket, uploadSlowness } from "./s3-bucket.ts";
import { deleteBelow, pageOf, pagesOf } from "./s3-folders.ts";
import { partsOf, putParts, SERVER_SIDE_SLOWNESS, transferBytesFor } from "./s3-multipart.ts";
import { type BucketClient, RegionalClients } from "./s3-regions.ts";
import { PATIENCE, type Patience, S3Requests } from "./s3-requests.ts";
import { isTicket, Tickets } from "./s3-tickets.ts";

/** CopyObject stops at 5 GB. Parts copy side by side, so they are the quicker way well before that. */
const COPY_PART_BYTES = 512 << 20;

interface S3Options extends Partial<Patience> {
  /** Of the process, if that is known. */
  memoryMb?: number;
}

/** Stores that share their clients and one count, by bucket. The deployment's `own` is never one whose requester pays. */
export function s3Buckets(usage: Usage, options?: S3Options): (bucket: string, own?: boolean) => S3Store {
  const clients = new RegionalClients();
  const stores = new Map<string, S3Store>();
  const pays = (bucket: string): boolean =>
    (process.env.LAMBENT_REQUESTER_PAYS ?? "").split(/\s*,\s*/).includes(bucket);
  return (bucket, own = false) => {
    const store = stores.get(bucket) ?? new S3Store(clients.forBucket(!own && pays(bucket)), bucket, usage, options);
    stores.set(bucket, store);
    return store;
  };
}

/** One S3 bucket. The empty objects that consoles make to stand for folders are ignored. */
export class S3Store implements Store {
  /** The size of an upload's parts too. */
  readonly readSize: number;
  private readonly bucket: S3Bucket;
  private readonly tickets: Tickets;

  constructor(client: BucketClient, name: string, usage: Usage = noUsage(), { memoryMb, ...patience }: S3Options = {}) {
    this.readSize = transferBytesFor(memoryMb);
    this.bucket = { Bucket: name, client, usage, requests: new S3Requests(name, usage, { ...PATIENCE, ...patience }) };
    this.tickets = new Tickets(this.bucket, this);
  }

  get(key: string): Promise<Uint8Array | undefined> {
    return this.download(key);
  }

  async read(key: string, start: number, end: number, etag?: string): Promise<Uint8Array | undefined> {
    const bytes = start < end ? await this.download(key, `bytes=${start}-${end - 1}`, etag) : new Uint8Array(0);
    if (bytes?.length !== 0) return bytes;
    // An empty range says nothing of which object is there.
    const object = await this.stat(key);
    return object && (etag === undefined || etag === object.etag) ? bytes : undefined;
  }

  async stat(key: string): Promise<StoredObject | undefined> {
    const found = key === "" || key.endsWith("/") ? undefined : await head(this.bucket, key);
    return (
      found && {
        key,
        size: found.ContentLength ?? 0,
        etag: found.ETag ?? "",
        modifiedAt: found.LastModified?.getTime(),
      }
    );
  }

  async *list(folder: string, skip?: Skip): AsyncIterable<StoredObject> {
    for await (const { objects } of pagesOf(this.bucket, folder)) {
      yield* objects.filter(({ key }) => !key.endsWith("/") && !isSkipped(key, folder, skip));
    }
  }

  async page(request: PageRequest): Promise<Page> {
    const page = await pageOf(this.bucket, request);
    return { ...page, objects: page.objects.filter(({ key }) => !key.endsWith("/")) };
  }

  async children(folder: string): Promise<string[] | undefined> {
    const names = new Set<string>();
    for await (const { objects, folders } of pagesOf(this.bucket, folder, true)) {
      for (const key of [...objects.map(({ key }) => key), ...folders]) {
        if (key !== folder) names.add(key.slice(folder.length).replace(/\/$/, ""));
      }
    }
    return names.size > 0 ? [...names].sort() : undefined;
  }

  put(key: string, body: Body): Promise<void> {
    return this.write(key, body, (parts) => putParts(this.bucket, key, parts));
  }

  async stage(key: string, destination: string, body: Body): Promise<string> {
    return (await this.write(key, body, (parts) => this.tickets.issue(key, destination, parts))) ?? key;
  }

  create(key: string, bytes: Uint8Array): Promise<boolean> {
    return this.upload(key, bytes, "*");
  }

  async move(from: string, to: string): Promise<boolean> {
    const arrived = await (isTicket(from) ? this.tickets.redeem(from, to) : this.copy(from, to));
    if (arrived && from !== to) await this.remove(from);
    return arrived;
  }

  async delete(key: string): Promise<void> {
    await this.tickets.cancel(key);
    await this.remove(key);
  }

  deleteFolder(folder: string): Promise<void> {
    return deleteBelow(this.bucket, folder, (keys) => mapParallel(keys, 64, (key) => this.tickets.cancel(key)));
  }

  private async copy(from: string, to: string): Promise<boolean> {
    const { Bucket, client, requests } = this.bucket;
    const size = (await this.stat(from))?.size;
    if (size === undefined) return false;
    const source = [Bucket, ...from.split("/")].map(encodeURIComponent).join("/");
    if (size > COPY_PART_BYTES) {
      const parts = Array.from({ length: Math.ceil(size / COPY_PART_BYTES) }, (_, i) => i * COPY_PART_BYTES);
      await putParts(
        this.bucket,
        to,
        parts.map((start) => ({ source, start, end: Math.min(start + COPY_PART_BYTES, size) })),
      );
    } else {
      const copied = await requests.run({
        key: to,
        billedAs: "writes",
        changes: true,
        slowness: SERVER_SIDE_SLOWNESS,
        send: (options) =>
          client.send(new CopyObjectCommand({ Bucket, Key: to, CopySource: source }), options).catch(ifMissing),
      });
      if (!copied) return false;
    }
    return true;
  }

  /** A body of less than one part is put at `key`. */
  private async write<T>(
    key: string,
    body: Body,
    inParts: (parts: AsyncIterable<Uint8Array>) => Promise<T>,
  ): Promise<T | undefined> {
    const parts = partsOf(body, this.readSize);
    let first: Uint8Array | undefined = (await parts.next()).value as Uint8Array;
    if (first.length < this.readSize) return void (await this.upload(key, first));
    async function* all(): AsyncIterable<Uint8Array> {
      yield first as Uint8Array;
      first = undefined;
      yield* parts;
    }
    return inParts(all()).finally(() => parts.return(undefined));
  }

  private async remove(Key: string): Promise<void> {
    const { Bucket, client, requests } = this.bucket;
    await requests.run({
      key: Key,
      billedAs: "deletes",
      changes: true,
      send: (options) => client.send(new DeleteObjectCommand({ Bucket, Key }), options).catch(ifMissing),
    });
  }

  private download(Key: string, Range?: string, IfMatch?: string): Promise<Uint8Array | undefined> {
    const { Bucket, client, requests, usage } = this.bucket;
    return requests.run({
      key: Key,
      billedAs: "reads",
      hedged: true,
      async send(options, progress) {
        try {
          const { Body, ContentLength } = await client.send(
            new GetObjectCommand({ Bucket, Key, Range, IfMatch }),
            options,
          );
          const chunks: Uint8Array[] = [];
          const bytes = ContentLength === undefined ? undefined : Buffer.allocUnsafeSlow(ContentLength);
          let filled = 0;
          for await (const chunk of Body as AsyncIterable<Uint8Array>) {
            progress();
            if (bytes) bytes.set(chunk, filled);
            else chunks.push(chunk);
            filled += chunk.length;
            usage.bytesRead += chunk.length;
          }
          if (bytes && filled < bytes.length)
            throw Object.assign(new Error("the body was cut short"), { code: "ECONNRESET" });
          return bytes ?? Buffer.concat(chunks);
        } catch (error) {
          if (statusOf(error) === 416) return new Uint8Array(0);
          return statusOf(error) === 412 ? undefined : ifMissing(error);
        }
      },
    });
  }

  private async upload(Key: string, Body: Uint8Array, IfNoneMatch?: "*"): Promise<boolean> {
    const { Bucket, client, requests, usage } = this.bucket;
    const outcome = await requests.run({
      key: Key,
      billedAs: "writes",
      changes: true,
      slowness: uploadSlowness(Body.length),
      send: (options, _, repeated) =>
        client.send(new PutObjectCommand({ Bucket, Key, Body, IfNoneMatch }), options).then(
          () => "written",
          (error) => (statusOf(error) !== 412 ? Promise.reject(error) : repeated ? "unsure" : "taken"),
        ),
    });
    usage.bytesWritten += Body.length;
    if (outcome !== "unsure") return outcome === "written";
    // What is in the way may be this call's own first try, whose reply was lost.
    const stored = await this.get(Key);
    return stored !== undefined && Buffer.compare(stored, Body) === 0;
  }
}

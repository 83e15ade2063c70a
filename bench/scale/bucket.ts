import { type Clock, sleep } from "../../core/base/ports/clock.ts";
import { ASSUMED, LIMITS } from "./model.ts";

interface Input {
  Key: string;
  Body: Uint8Array;
  Range?: string;
  IfNoneMatch?: string;
  CopySource?: string;
  CopySourceRange?: string;
  UploadId: string;
  Prefix: string;
  Delimiter?: string;
  ContinuationToken?: string;
  Delete: { Objects: { Key: string }[] };
}

export interface Command {
  input: Input;
}

/** Of the data only sizes are kept. The job's own records are kept whole. */
interface Entry {
  size: number;
  bytes?: Uint8Array;
}

const PAGE = 1000;
const DATA = /^(in|out)\/.*(?<!-upload)$|\/blocks\//;
const ONE_BYTE = new Uint8Array(1);

const refusal = (name: string, httpStatusCode: number): object => ({
  name,
  message: name,
  $metadata: { httpStatusCode },
});

/** Stands in for the SDK's client below the real S3 store, with S3's latency and rate limits. */
export class ModelBucket {
  readonly objects = new Map<string, Entry>();
  /** The requests that S3 served, and would bill. */
  readonly served = { reads: 0, writes: 0 };
  slowDowns = 0;
  readonly uploads = new Map<string, number>();
  private uploadCount = 0;
  /** When each kind's allowance is next whole. It may be overdrawn by a second's worth. */
  private readonly paidUntil = { reads: 0, writes: 0 };

  constructor(
    private readonly clock: Clock,
    private readonly random: () => number,
  ) {}

  async send(command: Command): Promise<unknown> {
    const action = command.constructor.name.replace(/Command\d*$/, "");
    await sleep(this.clock, this.random() < ASSUMED.slowShare ? ASSUMED.slowRequestMs : ASSUMED.requestMs);
    this.admit(/^(Get|Head)/.test(action) ? "reads" : "writes", !/^(Delete|Abort)/.test(action));
    return this.answer(action, command.input);
  }

  private admit(kind: "reads" | "writes", billed: boolean): void {
    const now = this.clock.now();
    if (this.paidUntil[kind] > now + 1000) {
      this.slowDowns++;
      throw refusal("SlowDown", 503);
    }
    this.paidUntil[kind] = Math.max(this.paidUntil[kind], now) + 1000 / LIMITS[`${kind}PerSecond`];
    if (billed) this.served[kind]++;
  }

  private async answer(action: string, input: Input): Promise<unknown> {
    const { objects, uploads } = this;
    const { Key, Body, UploadId } = input;
    switch (action) {
      case "GetObject": {
        const { bytes = ONE_BYTE } = this.existing(Key);
        return { Body: [bytes], ContentLength: bytes.length };
      }
      case "HeadObject":
        return { ContentLength: this.existing(Key).size, ETag: "tag" };
      case "PutObject":
        if (input.IfNoneMatch && objects.has(Key)) throw refusal("PreconditionFailed", 412);
        return objects.set(Key, { size: Body.length, bytes: DATA.test(Key) ? undefined : Buffer.from(Body) });
      case "CopyObject":
        return objects.set(Key, { size: await this.copy(input) });
      case "CreateMultipartUpload":
        uploads.set(String(++this.uploadCount), 0);
        return { UploadId: String(this.uploadCount) };
      case "UploadPart":
      case "UploadPartCopy": {
        const size = Body?.length ?? (await this.copy(input));
        return uploads.set(UploadId, this.upload(UploadId) + size);
      }
      case "CompleteMultipartUpload":
        await sleep(this.clock, ASSUMED.completeMs);
        objects.set(Key, { size: this.upload(UploadId) });
        return uploads.delete(UploadId);
      case "AbortMultipartUpload":
        return uploads.delete(UploadId);
      case "DeleteObject":
        return objects.delete(Key);
      case "DeleteObjects":
        return input.Delete.Objects.map((each) => objects.delete(each.Key));
      case "ListObjectsV2":
        return this.page(input);
      default:
        throw new Error(`The model has no ${action}.`);
    }
  }

  private async copy({ CopySource = "", CopySourceRange }: Input): Promise<number> {
    const { size } = this.existing(decodeURIComponent(CopySource).replace(/^[^/]+\//, ""));
    const [first, last] = CopySourceRange?.slice("bytes=".length).split("-").map(Number) ?? [0, size - 1];
    await sleep(this.clock, (last + 1 - first) / ASSUMED.copyBytesPerMs);
    return last + 1 - first;
  }

  private page({ Prefix, Delimiter, ContinuationToken = "" }: Input): object {
    const folded = (key: string): string =>
      (Delimiter && key.slice(0, key.indexOf(Delimiter, Prefix.length) + 1)) || key;
    const below = [...this.objects.keys()].filter((key) => key.startsWith(Prefix));
    const names = [...new Set(below.map(folded))].filter((name) => name > ContinuationToken).sort();
    const shown = names.slice(0, PAGE);
    return {
      Contents: shown
        .filter((name) => !name.endsWith("/"))
        .map((Key) => ({ Key, Size: this.existing(Key).size, ETag: "tag" })),
      CommonPrefixes: shown.filter((name) => name.endsWith("/")).map((name) => ({ Prefix: name })),
      IsTruncated: names.length > PAGE,
      NextContinuationToken: shown.at(-1),
    };
  }

  private upload(id: string): number {
    const size = this.uploads.get(id);
    if (size === undefined) throw refusal("NoSuchUpload", 404);
    return size;
  }

  private existing(key: string): Entry {
    const entry = this.objects.get(key);
    if (!entry) throw refusal("NoSuchKey", 404);
    return entry;
  }
}

import { sleep } from "../../core/base/ports/clock.ts";
import type { Dice } from "./dice.ts";
import type { VirtualClock } from "./virtual-clock.ts";

const failure = (name: string, httpStatusCode?: number, code?: string) =>
  Object.assign(new Error(name), { name, code, $metadata: { httpStatusCode } });

/** Stands in for the SDK's client below the real S3 store: one bucket in memory, with S3's latency and faults. */
export class FakeS3 {
  readonly objects = new Map<string, Buffer>();
  /** The key of each GET. */
  readonly reads: string[] = [];
  readonly listed = { requests: 0, names: 0 };
  pageSize = 1000;
  onWrite: (key: string, bytes: Buffer) => void = () => {};

  constructor(
    private readonly clock: VirtualClock,
    private readonly dice: Dice,
  ) {}

  async send(command) {
    const { dice, clock } = this;
    const action = command.constructor.name.replace("Command", "");
    await sleep(clock, dice.strikes("slow request", 0.01) ? 2000 : dice.between(5, 30));
    if (dice.strikes("503", 0.05)) throw failure("SlowDown", 503);
    if (command.input.IfNoneMatch && dice.strikes("409", 0.15)) throw failure("ConditionalRequestConflict", 409);
    if (dice.strikes("no local port for S3", 0.02)) throw failure("Error", undefined, "EADDRNOTAVAIL");
    const answer = this[action](command.input);
    if (/Put|Copy/.test(action) && dice.strikes("lost PUT reply", 0.1)) throw failure("Error", undefined, "ECONNRESET");
    return answer;
  }

  PutObject({ Key, Body, IfNoneMatch }) {
    if (IfNoneMatch && this.objects.has(Key)) throw failure("PreconditionFailed", 412);
    const bytes = Buffer.from(Body);
    this.onWrite(Key, bytes);
    const byWorker = /\/blocks\/\d/.test(Key);
    this.objects.set(Key, byWorker && this.dice.strikes("block corrupt at rest", 0.1, 2) ? this.damaged(bytes) : bytes);
    return {};
  }

  GetObject({ Key, Range }) {
    this.reads.push(Key);
    const [start, last] = Range?.slice("bytes=".length).split("-").map(Number) ?? [0, Infinity];
    const bytes = this.existing(Key).subarray(start, last + 1);
    const checked = /\/(blocks|journal)\//.test(Key);
    return {
      Body: [checked && this.dice.strikes("read corrupt on the way", 0.05, 2) ? this.damaged(bytes) : bytes],
      ContentLength: bytes.length,
    };
  }

  HeadObject({ Key }) {
    return { ContentLength: this.existing(Key).length, ETag: "tag" };
  }

  CopyObject({ Key, CopySource }) {
    const bytes = this.existing(decodeURIComponent(CopySource).replace(/^[^/]+\//, ""));
    this.onWrite(Key, bytes);
    this.objects.set(Key, bytes);
    return {};
  }

  DeleteObject({ Key }) {
    this.objects.delete(Key);
    return {};
  }

  DeleteObjects({ Delete }) {
    for (const object of Delete.Objects) this.DeleteObject(object);
    return {};
  }

  ListObjectsV2({ Prefix, Delimiter, StartAfter = "", ContinuationToken = StartAfter }) {
    const folderOf = (key) => (Delimiter ? key.slice(0, key.indexOf(Delimiter, Prefix.length) + 1) : "");
    const all = [
      ...new Set(
        this.keys(Prefix)
          .filter((key) => key > StartAfter)
          .map((key) => folderOf(key) || key),
      ),
    ];
    const rest = all.filter((entry) => entry > ContinuationToken);
    const page = rest.slice(0, this.pageSize);
    this.listed.requests++;
    this.listed.names += page.length;
    return {
      Contents: page
        .filter((key) => !folderOf(key))
        .map((Key) => ({ Key, Size: this.objects.get(Key).length, ETag: "tag" })),
      CommonPrefixes: page.filter(folderOf).map((Prefix) => ({ Prefix })),
      IsTruncated: rest.length > page.length,
      NextContinuationToken: page.at(-1),
    };
  }

  keys(prefix: string) {
    return [...this.objects.keys()].filter((key) => key.startsWith(prefix)).sort();
  }

  private existing(key: string) {
    if (!this.objects.has(key)) throw failure("NoSuchKey", 404);
    return this.objects.get(key);
  }

  private damaged(bytes: Buffer) {
    const copy = Buffer.from(bytes);
    copy[Math.floor(this.dice.between(0, 1) * copy.length)] ^= 0x40;
    return copy;
  }
}

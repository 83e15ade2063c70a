import { randomBytes } from "node:crypto";
import { expectVersion } from "../base/codec/codec.ts";
import { LambentError } from "../base/errors/lambent-error.ts";
import type { Store } from "../base/ports/store.ts";
import { mapParallel } from "../base/streams/parallel.ts";
import { toBytes } from "../engine/job/records.ts";
import { keys, numbered } from "../engine/job/store-keys.ts";
import { type Head, STATE_FORMAT } from "./format.ts";

/** A writer that is this many records behind could take a number that has been pruned, and none is that slow. */
const KEPT_HEADS = 200;
const EMPTY: Head = {
  version: STATE_FORMAT,
  token: "",
  now: { time: 0, values: [], sources: [] },
  past: [],
  open: [],
  appends: [],
  succeeded: [],
};

/** The stored state of the jobs of one name. */
export class StateStore {
  private readonly heads: string;
  private readonly parts: string;
  /** That of the last head which was read or written. */
  private number = 0;

  /** `home` is what the keys start with, in a store that holds other things too. */
  constructor(
    private readonly store: Store,
    readonly job: string,
    home = "",
  ) {
    const folder = home + keys.state(encodeURIComponent(job));
    [this.heads, this.parts] = [`${folder}heads/`, `${folder}parts/`];
  }

  async read(): Promise<Head> {
    return (await this.latest()).head;
  }

  /** Replaces the head with what `change` makes of it, again and again until no other writer comes between. */
  async update(change: (head: Head) => Head | Promise<Head>): Promise<Head> {
    for (;;) {
      const { head, number } = await this.latest();
      const changed = await change(head);
      if (changed === head) return head;
      const next = { ...changed, token: randomBytes(8).toString("hex") };
      if (!(await this.store.create(numbered(this.heads, number + 1), toBytes(next)))) continue;
      this.number = number + 1;
      return next;
    }
  }

  /** Answers the new part's name. */
  async putPart(bytes: Uint8Array): Promise<string> {
    const part = `${this.number}-${randomBytes(8).toString("hex")}`;
    await this.store.put(this.parts + part, bytes);
    return part;
  }

  async getPart(part: string): Promise<Buffer> {
    const bytes = await this.store.get(this.parts + part);
    if (bytes) return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    throw this.damaged(`lacks ${this.parts}${part}`);
  }

  async getJson<T>(part: string): Promise<T> {
    return JSON.parse((await this.getPart(part)).toString());
  }

  /** Deletes old heads, and the parts that were written before the latest head and are not named in it. */
  async prune(): Promise<void> {
    const { store } = this;
    const { head, number, numbers } = await this.latest();
    // A holder writes parts before it names them.
    if (head.holder) return;
    const snapshots = [head.now, ...head.past];
    const entries = [
      ...head.open,
      ...head.appends,
      ...snapshots.flatMap(({ values, sources }) => [...values, ...sources.flatMap(({ segments }) => segments)]),
    ];
    const used = new Set(entries.map(({ part }) => part));
    const unused = ((await store.children(this.parts)) ?? []).filter(
      (part) => !used.has(part) && Number.parseInt(part, 10) < number,
    );
    const old = [
      ...unused.map((part) => this.parts + part),
      ...numbers.slice(0, -KEPT_HEADS).map((each) => numbered(this.heads, each)),
    ];
    await mapParallel(old, 16, (key) => store.delete(key));
  }

  damaged(how: string): LambentError {
    return new LambentError(
      "input",
      `The state of ${this.job} ${how}. To start afresh: lambent state ${this.job} --reset`,
    );
  }

  private async latest(): Promise<{ head: Head; number: number; numbers: number[] }> {
    const numbers = ((await this.store.children(this.heads)) ?? [])
      .map(Number)
      .filter(Number.isInteger)
      .sort((a, b) => a - b);
    const number = numbers.at(-1) ?? 0;
    const bytes = number > 0 ? await this.store.get(numbered(this.heads, number)) : undefined;
    this.number = number;
    if (!bytes) return { head: EMPTY, number, numbers };
    const head: Head = JSON.parse(Buffer.from(bytes).toString());
    expectVersion("job's state", head.version, STATE_FORMAT);
    return { head, number, numbers };
  }
}

import { ClassRegistry } from "../../core/base/codec/class-registry.ts";
import { pack } from "../../core/base/codec/codec.ts";
import { KeyEncoder } from "../../core/base/keys/key-encoder.ts";
import type { Path } from "../../core/base/ports/paths.ts";
import { sum } from "../../core/base/streams/numbers.ts";
import type { Range } from "../../core/engine/blocks/read-ahead.ts";
import type { Placement } from "../../core/engine/shuffle/router.ts";
import type { Commit, TaskMessage } from "../../core/engine/worker/messages.ts";
import type { FileRange } from "../../core/files/splitting.ts";
import type { Machine } from "./machine.ts";
import type { TaskCosts } from "./model.ts";
import { ModelTransfers } from "./transfers.ts";

const RECORD_BYTES = 100;
const KEY_LETTERS = 10;
const encoder = new KeyEncoder(new ClassRegistry());

const sizeOf = (ranges: { start: number; end: number }[]): number => sum(ranges.map(({ start, end }) => end - start));

/**
 * One task of a sort of random keys, with sizes in place of data. It makes the requests that the real task would, with
 * the real read-ahead and S3 store, and takes the processor for as long as the real one was measured to.
 */
export class SortTask {
  private readonly transfers: ModelTransfers;

  constructor(
    private readonly message: TaskMessage,
    private readonly machine: Machine,
    private readonly costs: TaskCosts,
    /** What share of all keys lies below each bucket. Map tasks fill it in. */
    private readonly edges: number[],
    private readonly random: () => number,
  ) {
    this.transfers = new ModelTransfers(message, machine);
  }

  async perform(): Promise<Commit> {
    const { args, split } = this.message;
    const data = split.data as { ranges: never[]; starts?: number[]; sides?: Range[][] };
    if (typeof args === "number") return this.sample(data.ranges, args);
    if (data.starts) return this.relay(data.ranges, data.starts, (split.data as { end: number }).end);
    if (data.sides) return this.save(data.sides[0], args as never);
    return this.map(data.ranges, args as Placement & { kind: "range" });
  }

  private async sample(ranges: FileRange[], count: number): Promise<Commit> {
    const files = new Set(ranges.map(({ file }) => file.key));
    const openings = [...files].map((key) => ({ key, start: 0, end: 64 * 1024 }));
    await this.transfers.read(
      [...openings, ...ranges.map(({ file, start, end }) => ({ key: file.key, start, end }))],
      this.costs.map,
    );
    const letter = (): number => 97 + Math.floor(this.random() * 26);
    const key = (): Uint8Array =>
      new Uint8Array(encoder.bytesOf(String.fromCharCode(...Array.from({ length: KEY_LETTERS }, letter))));
    const rows = Math.floor(sizeOf(ranges) / RECORD_BYTES);
    return { value: pack({ rows, keys: Array.from({ length: Math.min(count, rows) }, key) }) };
  }

  /** A bucket gets the share of all keys that lies between its bounds, so a poor sample makes uneven partitions. */
  private async map(ranges: FileRange[], { bounds }: Placement & { kind: "range" }): Promise<Commit> {
    await this.readText(ranges);
    const below = (bound: Uint8Array): number =>
      bound.subarray(1, 1 + KEY_LETTERS).reduceRight((share, code) => (share + code - 97) / 26, 0);
    const edges = [0, ...bounds.map(below), 1];
    const bytes = sizeOf(ranges) * this.costs.growth;
    const sizes = edges.slice(1).map((edge, i) => Math.round((edge - edges[i]) * bytes));
    if (this.edges.length === 0) this.edges.push(...edges);
    return { value: pack(sizes), block: await this.transfers.writeBlock(sum(sizes)) };
  }

  private async relay(ranges: Range[], starts: number[], end: number): Promise<Commit> {
    await this.transfers.read(ranges, this.costs.relay);
    const { edges } = this;
    const perShare = sizeOf(ranges) / (edges[end] - edges[starts[0]]);
    const sizes = starts.map((start, i) => Math.round((edges[starts[i + 1] ?? end] - edges[start]) * perShare));
    return { value: pack(sizes), block: await this.transfers.writeBlock(sum(sizes)) };
  }

  /** Its time is split evenly between taking rows in, which includes sorting them, and putting them out. */
  private async save(ranges: Range[], { staging, folder }: { staging: Path; folder: Path }): Promise<Commit> {
    const { partition, attempt } = this.message;
    const { save, growth } = this.costs;
    await this.transfers.read(ranges, save / 2);
    const to = `${folder.key}/part-${partition}`;
    const parts = this.transfers.parts(sizeOf(ranges) / growth, (save / 2) * growth);
    const from = await this.machine.store.stage(`${staging.key}/${partition}-${attempt}`, to, parts);
    return { value: pack({ written: [{ from, to }], met: new Set() }) };
  }

  /** For each range: the file's first bytes, a look for a line end at both ends, and then the text. */
  private async readText(ranges: FileRange[]): Promise<void> {
    for (const { file, start, end } of ranges) {
      const probe = (): Promise<unknown> => this.machine.store.read(file.key, 0, 1);
      await probe();
      await Promise.all([start > 0 && probe(), end < file.size && probe()]);
      await this.transfers.read([{ key: file.key, start, end }], this.costs.map);
    }
  }
}

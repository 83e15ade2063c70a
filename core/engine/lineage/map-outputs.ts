import type { Range } from "../blocks/read-ahead.ts";
import type { Outcome } from "./run.ts";

/** One task's object, and where each of its buckets starts. */
export interface MapOutput {
  key: string;
  offsets: Uint32Array | Float64Array;
  bytes?: Uint8Array;
}

export function outputOf({ value: sizes, block }: Outcome<number[]>): MapOutput | undefined {
  if (!block) return undefined;
  const offsets = new (block.size < 2 ** 32 ? Uint32Array : Float64Array)(sizes.length + 1);
  for (let i = 0; i < sizes.length; i++) offsets[i + 1] = offsets[i] + sizes[i];
  return { key: block.key, offsets, bytes: block.bytes };
}

/** The bytes in each bucket, over all the outputs. */
export function bucketSizes(outputs: MapOutput[], buckets: number): number[] {
  const sizes = new Array<number>(buckets).fill(0);
  for (const { offsets } of outputs) for (let i = 0; i < buckets; i++) sizes[i] += offsets[i + 1] - offsets[i];
  return sizes;
}

/** Neighbouring buckets are one read, and empty ones none. */
export function rangesOf(outputs: MapOutput[], from: number, to: number): Range[] {
  return outputs
    .filter(({ offsets }) => offsets[to] > offsets[from])
    .map(({ key, offsets, bytes }) => {
      const [start, end] = [offsets[from], offsets[to]];
      return bytes ? { key, start, end, bytes: bytes.subarray(start, end) } : { key, start, end };
    });
}

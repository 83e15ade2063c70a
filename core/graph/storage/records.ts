import { type BlockSource, readFrames } from "../../engine/blocks/block-reader.ts";
import type { Range } from "../../engine/blocks/read-ahead.ts";
import { decodeRows, encodeRows } from "../../engine/blocks/row-frames.ts";
import { type MapOutput, outputOf, rangesOf } from "../../engine/lineage/map-outputs.ts";
import type { Outcome } from "../../engine/lineage/run.ts";
import type { Task } from "../../engine/lineage/task.ts";
import { BucketedOutput } from "../../engine/shuffle/bucketed-output.ts";

/* A graph's blocks are cut into numbered sections, each of some records: values, mostly typed arrays, a frame each. */

export function frameOf(record: unknown, task: Task): Uint8Array {
  const [frame] = encodeRows([[record]], task.codec);
  return frame;
}

/** Gathers a task's block. */
export class SectionWriter {
  private readonly output: BucketedOutput;

  constructor(
    private readonly task: Task,
    sections: number,
  ) {
    this.output = new BucketedOutput(task, sections);
  }

  add(section: number, record: unknown): void {
    const frame = frameOf(record, this.task);
    this.output.adopt(section, frame);
    this.task.discarded(2 * frame.length);
  }

  /** Answers the sizes of the sections, for the task to return. */
  async store(): Promise<number[]> {
    const { sizes } = this.output;
    if (sizes.some((size) => size > 0)) await this.task.writeBlock(this.output.chunks());
    return sizes;
  }
}

/** A stored block of sections, or undefined if they are all empty. */
export type Sections = MapOutput | undefined;

export function sectionsOf({ value, block }: Outcome<{ sizes: number[] }>): Sections {
  return outputOf({ value: value.sizes, block });
}

/** Where one section lies in each of the blocks that have anything in it. */
export function section(blocks: Sections[], number: number): Range[] {
  return rangesOf(
    blocks.filter((block) => block !== undefined),
    number,
    number + 1,
  );
}

export async function* readRecords<T>(
  task: Task,
  ranges: Range[],
  source: BlockSource = task.blocks,
): AsyncIterable<T> {
  for await (const frame of readFrames(source, ranges, task)) {
    yield decodeRows<T>(frame, task.codec)[0];
    task.discarded(2 * frame.bytes.length);
  }
}

/** For what many tasks or rounds read, and a warm worker should keep. */
export async function readKept<T>(task: Task, ranges: Range[]): Promise<T[]> {
  const records: T[] = [];
  for await (const record of readRecords<T>(task, ranges, task.warmBlocks)) records.push(record);
  return records;
}

/** The record in ranges that hold just one. */
export async function readOne<T>(task: Task, ranges: Range[]): Promise<T> {
  let only: T | undefined;
  for await (const record of readRecords<T>(task, ranges)) only = record;
  return only as T;
}

import type { Codec } from "../../base/codec/codec.ts";
import { batched } from "../../base/streams/batching.ts";
import { type Batches, type Flow, pipe } from "../../base/streams/flow.ts";
import type { Workspace } from "../../base/workspace/workspace.ts";
import type { Frame } from "../blocks/frame.ts";
import { type Aggregator, Combiner } from "./combiner.ts";
import { groupsOf, KeyScanner, weightOf } from "./groups.ts";
import { FrameCursor, type RowCursor } from "./keyed-row.ts";
import { KeyedWriter } from "./keyed-writer.ts";
import { ONE_BUCKET } from "./router.ts";
import { Sorter } from "./sorter.ts";

/** One side of a keyed operator: frames from a shuffle, or pairs that were in the right partition already. */
export type KeyedInput = { frames: Flow<Frame> } | { pairs: Batches<unknown> };

/** Makes a partition from its inputs. An input is opened only when it is called. */
export type PartitionReducer = (
  inputs: (() => Promise<KeyedInput>)[],
  space: Workspace,
  operator: string,
) => Promise<Batches<unknown>>;

export interface RowForm {
  /** The keys' bytes are inverted. */
  descending?: boolean;
  /** Give the values alone, and spare decoding the keys. */
  valuesOnly?: boolean;
}

const BATCH_WEIGHT = 256 * 1024;

/** Rows in the order in which they arrive. */
export const passThrough: PartitionReducer = async ([open], { codec }) => {
  const input = await open();
  return "pairs" in input ? input.pairs : rowsOfFrames(input.frames, codec, {});
};

export function rowsOfFrames(frames: Flow<Frame>, codec: Codec, form: RowForm): Batches<unknown> {
  return pipe(frames, (frame) => decode(new FrameCursor(frame, codec), form));
}

export function sorted(form: RowForm): PartitionReducer {
  return async (inputs, space, operator) =>
    decode((await sortAll(inputs, space, operator, form.descending ?? false)).sorted(), form);
}

/** A row for each key: the key, then an iterable of values for each input. */
export const grouped: PartitionReducer = async (inputs, space, operator) =>
  groupsOf(await sortAll(inputs, space, operator), inputs.length, space);

/** Combines in a hash table. If that overflows, its partial results are sorted, and merged key by key. */
export function combined(aggregator: Aggregator): PartitionReducer {
  return async ([open], space, operator) => {
    const sorter = new Sorter(space);
    const overflow = new KeyedWriter(operator, space, ONE_BUCKET, (frame) => sorter.add(frame));
    const combiner = new Combiner(operator, space, aggregator, overflow);
    const input = await open();
    if ("pairs" in input) for await (const pairs of input.pairs) combiner.addPairs(pairs);
    else for await (const frame of input.frames) combiner.addFrame(frame);
    if (!combiner.overflowed) return combiner.pairs();
    combiner.drain();
    return batched(mergeByKey(sorter.sorted(), aggregator.merge));
  };
}

/** Hands each frame of an input to `use`, encoding pairs that were never shuffled. Only a sort gives `descending`. */
export async function forEachFrame(
  input: KeyedInput,
  space: Workspace,
  operator: string,
  use: (frame: Frame) => void,
  descending?: boolean,
): Promise<void> {
  if ("frames" in input) {
    for await (const frame of input.frames) use(frame);
    return;
  }
  const writer = new KeyedWriter(operator, space, ONE_BUCKET, use);
  if (descending !== undefined) writer.expectOrder();
  for await (const pairs of input.pairs) writer.addPairs(pairs, descending);
  writer.flush();
}

export async function sortAll(
  inputs: Parameters<PartitionReducer>[0],
  space: Workspace,
  operator: string,
  descending?: boolean,
): Promise<Sorter> {
  const sorter = new Sorter(space);
  for (const [side, open] of inputs.entries()) {
    await forEachFrame(await open(), space, operator, (frame) => sorter.add(frame, side), descending);
  }
  return sorter;
}

function* decode(cursor: RowCursor, form: RowForm): Iterable<unknown[]> {
  for (let batch = decodeSome(cursor, form); batch.length > 0; batch = decodeSome(cursor, form)) yield batch;
}

function decodeSome(cursor: RowCursor, { descending, valuesOnly }: RowForm): unknown[] {
  const batch: unknown[] = [];
  for (let weight = 0; weight < BATCH_WEIGHT; ) {
    const row = cursor.next();
    if (!row) break;
    batch.push(valuesOnly ? row.value() : [row.key(descending ? 255 : 0), row.value()]);
    weight += 64 + weightOf(row) + row.keyEnd - row.keyStart;
  }
  return batch;
}

function* mergeByKey(cursor: RowCursor, merge: Aggregator["merge"]): Iterable<[unknown, unknown]> {
  const scanner = new KeyScanner(cursor);
  while (scanner.row) {
    const key = scanner.begin(scanner.row);
    let value = scanner.row.value();
    for (let row = scanner.advance(); row; row = scanner.advance()) value = merge(value, row.value());
    yield [key, value];
  }
}

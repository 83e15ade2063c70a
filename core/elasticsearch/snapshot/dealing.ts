import { ByteWriter } from "../../base/codec/bytes.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import { KeyEncoder } from "../../base/keys/key-encoder.ts";
import type { Batches } from "../../base/streams/flow.ts";
import { indexes } from "../../base/streams/numbers.ts";
import { readFrames } from "../../engine/blocks/block-reader.ts";
import type { Range } from "../../engine/blocks/read-ahead.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import type { Node } from "../../engine/lineage/node.ts";
import type { Run } from "../../engine/lineage/run.ts";
import { Shuffle } from "../../engine/lineage/shuffle.ts";
import type { Task } from "../../engine/lineage/task.ts";
import type { KeyedWriter } from "../../engine/shuffle/keyed-writer.ts";
import { rowsOfFrames } from "../../engine/shuffle/reducers.ts";
import { ONE_BUCKET } from "../../engine/shuffle/router.ts";
import { Origins } from "../connector/origins.ts";
import { type Provenance, routingWarning } from "../connector/provenance.ts";
import { type Document, documentMaker, type Identity, type Reject } from "./documents.ts";
import type { Json } from "./mapping/definition.ts";
import { FieldCensus } from "./mapping/field-census.ts";
import { type Routing, shardOf } from "./routing.ts";

/** A document in the shuffle, where its id is its key. */
export type Carried = string | [source: string, routing: string];
/** In place of a source, for a document that the input deletes. */
export const DELETED = "";

interface DealOrder extends Identity {
  routing: Routing;
  mappings: Json;
  keepsRejects: boolean;
  provenance: Provenance;
}

/** Where the shuffle has left things. */
export interface Dealt {
  shards: { bytes: number; ranges: Range[] }[];
  witnesses: Range[];
  rejects: Range[];
}

/** Gives the coordinator's half of a shuffle with a bucket for each shard, one for witnesses and one for rejects. */
export function dealer(operation: Operation, input: Node): (run: Run, order: DealOrder) => Promise<Dealt> {
  const shuffle = new Shuffle<DealOrder>(operation, input, {
    output: () => "shuffle by shard",
    router: ({ routing }) => ({ ...ONE_BUCKET, buckets: routing.shards + 2 }),
    write: (task, writer, order) => deal(task, writer, input, order),
  });
  return async (run, order) => {
    const { shards } = order.routing;
    const { sizes, reads } = await shuffle.write(run, await run.layout(input), order, shards + 2);
    const read = await reads(indexes(shards + 2));
    return {
      shards: sizes.slice(0, shards).map((bytes, shard) => ({ bytes, ranges: read(shard) })),
      witnesses: read(shards),
      rejects: read(shards + 1),
    };
  };
}

async function deal(task: Task, writer: KeyedWriter, input: Node, order: DealOrder): Promise<void> {
  const { routing: placing, mappings, keepsRejects } = order;
  const [make, census] = [documentMaker(order, task.partition), new FieldCensus(mappings)];
  const origins = new Origins(task, input, order.provenance, "index");
  const [encoder, key] = [new KeyEncoder(task.codec.classes), new ByteWriter()];
  const add = (bucket: number, id: string, value: unknown): void => {
    key.length = 0;
    encoder.write(key, id);
    writer.add(bucket, key.bytes, 0, key.length, undefined, value);
  };
  for await (const rows of await task.input()) {
    const documents: Document[] = [];
    for (const row of rows) {
      const made = make(row);
      if (!("reason" in made)) documents.push(made);
      else if (keepsRejects) add(placing.shards + 1, "", made);
      else throw rejection(made);
    }
    await origins.follow(documents);
    for (const document of documents) {
      const { id, routing, source = DELETED } = document;
      census.add(document);
      add(shardOf(routing ?? id, placing), id, routing === undefined ? source : [source, routing]);
    }
  }
  if (origins.unrouted > 0) task.log(routingWarning(origins.unrouted, order.index, "routingField"));
  for (const witness of census.witnesses) add(placing.shards, "", witness);
}

/** The values in some ranges of the shuffle, in the order of the input. */
export function valuesIn<T>(ranges: Range[], task: Task): Batches<T> {
  return rowsOfFrames(readFrames(task.blocks, ranges, task), task.codec, { valuesOnly: true }) as Batches<T>;
}

export function rejection({ id, reason, record }: Reject): LambentError {
  const shown = record.length > 200 ? `${record.slice(0, 200)}…` : record;
  const what = id === undefined ? "A row cannot be indexed" : `The document ${JSON.stringify(id)} was rejected`;
  const remedy = "Mend it or the mapping, or set such documents aside with --rejects, or the option rejects.";
  return new LambentError("input", `${what}: ${reason.replace(/\.$/, "")}. It is ${shown}\n${remedy}`);
}

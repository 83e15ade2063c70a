import type { Node } from "../../engine/lineage/node.ts";
import type { Run } from "../../engine/lineage/run.ts";
import { withClient } from "./client.ts";
import type { PointInTime } from "./point-in-time.ts";
import { IndexNode, type Read } from "./source.ts";
import { resolveIndex, type TargetIndex } from "./target-index.ts";

/* The coordinator's half of letting a document's routing, index and text follow it from a read into a write. */

/** What is known of the reads that a dataset is made from. It goes to every task of the write. */
export interface Provenance {
  /** The user has named no routing, so each document keeps its own. */
  keepsRouting: boolean;
  /** A snapshot has none. */
  target?: TargetIndex;
  /** In the order of `readsBehind`. */
  reads: {
    point: PointInTime;
    /** Some of its documents have a routing that is to be kept. */
    routed: boolean;
    /** Some of its indices are behind the target's name. */
    overlaps: boolean;
  }[];
}

/** A read, and what the operators between it and the write leave as it was. */
export interface ReadBehind extends Read {
  keepsKeys: boolean;
  keepsValues: boolean;
}

const KEEP_ROWS = [
  "filter",
  "sample",
  "sampleByKey",
  "randomSplit",
  "distinct",
  "union",
  "subtract",
  "subtractByKey",
  "intersection",
  "repartition",
  "coalesce",
  "partitionBy",
  "sortBy",
  "sortByKey",
  "repartitionAndSortWithinPartitions",
];
const KEEP_KEYS = [
  ...KEEP_ROWS,
  "keys",
  "mapValues",
  "flatMapValues",
  "join",
  "leftOuterJoin",
  "rightOuterJoin",
  "fullOuterJoin",
  "cogroup",
  "groupByKey",
  "reduceByKey",
  "foldByKey",
  "aggregateByKey",
  "combineByKey",
];
const KEEP_VALUES = [...KEEP_ROWS, "values"];

export function readsBehind(input: Node): ReadBehind[] {
  const through = (names: string[]): Set<Node> => {
    const nodes = new Set([input]);
    for (const node of nodes)
      if (names.includes(node.operation.name)) for (const parent of node.parents) nodes.add(parent);
    return nodes;
  };
  const [keyed, whole] = [through(KEEP_KEYS), through(KEEP_VALUES)];
  return [...input.ancestry()].flatMap((node) => {
    const read = node instanceof IndexNode ? node.read : undefined;
    return read ? [{ ...read, keepsKeys: keyed.has(node), keepsValues: whole.has(node) }] : [];
  });
}

/** Call it once the input is laid out, and so its points in time are open. */
export async function provenanceOf(
  run: Run,
  input: Node,
  keepsRouting: boolean,
  target?: TargetIndex,
): Promise<Provenance> {
  const reads: Provenance["reads"] = [];
  for (const [i, read] of readsBehind(input).entries()) {
    const point = await read.open(run);
    const overlaps =
      target !== undefined && (await run.remember(`overlap ${run.id} ${i}`, () => overlap(run, read, target)));
    reads.push({ point, routed: keepsRouting && Boolean(point.routed), overlaps });
  }
  return { keepsRouting, target, reads };
}

async function overlap(run: Run, { index, connection }: Read, target: TargetIndex): Promise<boolean> {
  if (index === target.name) return true;
  const { indices = [] } = await withClient(run, connection, (client) => resolveIndex(client, index));
  return indices.some((name) => target.indices?.includes(name));
}

/** `option` is the one by which the user can name a routing. */
export function routingWarning(count: number, index: string, option: string): string {
  const problem = `Warning: ${count} documents went to ${index} with no routing, though some that they were made from have one.`;
  return `${problem} To keep it, read with metadata: true and leave _metadata in the rows, or give ${option}.`;
}

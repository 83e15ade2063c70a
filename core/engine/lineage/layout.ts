import { MAX_PARTITIONS } from "../../base/errors/arguments.ts";
import { blame } from "../../base/errors/failure.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import type { Block } from "../blocks/block-reader.ts";
import type { Placement } from "../shuffle/router.ts";
import type { Node } from "./node.ts";
import type { Run } from "./run.ts";

/** All that a worker needs to compute one partition, as plain data. A worker lists and measures nothing itself. */
export interface Split<Data = unknown> {
  /** The dataset that reads it. Per-record operators have no splits of their own, and use their parent's. */
  node: number;
  index: number;
  data: Data;
  /** The partitions it is made from, each with its position among the dataset's parents. */
  parents?: [parent: number, split: Split][];
  /** Read this instead of computing anything. */
  cached?: Block;
}

/**
 * A dataset's partitions as the coordinator has worked them out, after listing its files and running the shuffles
 * before it.
 */
export interface Layout {
  /** The dataset whose splits it gives, if those are made of other splits. */
  owner?: Node;
  count: number;
  /** A rough size, to compare datasets by. */
  bytes: number;
  /** How many sorters and combiners computing a partition runs at once. */
  buffers: number;
  /** How deeply its splits nest. */
  depth: number;
  /** Where keys are, if that is known. */
  placement?: Placement;
  /** It reads only what is stored already, so later actions can use it as it is. */
  settled?: boolean;
  /**
   * Its rows are groups that may be too large to store, so `cache` stores nothing and the shuffle's blocks are read
   * again.
   */
  hugeRows?: boolean;
  /** Fills the caches that these partitions read. */
  prepare?(partitions: number[], run: Run): Promise<void>;
  split(partition: number): Split;
  /** A cheap, even sample of it, if its source can give one. */
  thinned?: Layout;
}

/** Beyond this a task would run out of stack. */
const MAX_DEPTH = 1000;

/** A layout whose partitions need no parent's. */
export function leafLayout(node: number, count: number, bytes: number, data: (partition: number) => unknown): Layout {
  return { count, bytes, buffers: 0, depth: 0, settled: true, split: (index) => ({ node, index, data: data(index) }) };
}

export interface Composition {
  count: number;
  /** Which partitions of which parents make up a partition. */
  parts(partition: number): [parent: number, partition: number][];
  data?(partition: number): unknown;
  placement?: Placement;
  bytes?: number;
  /** The buffers that the dataset itself runs. */
  buffers?: number;
  /** Whether a partition has several of its parts open at once. */
  together?: boolean;
}

/** A layout made of the partitions of `parents`. Those that it never reads are undefined. */
export function compose(node: Node, parents: (Layout | undefined)[], composition: Composition): Layout {
  const { count, parts, data, placement } = composition;
  const used = parents.filter((parent) => parent !== undefined);
  const most = (measure: "depth" | "buffers"): number => used.reduce((max, each) => Math.max(max, each[measure]), 0);
  const total = (measure: "bytes" | "buffers"): number => used.reduce((sum, each) => sum + each[measure], 0);
  checkLimits(node, count, most("depth"));
  return {
    owner: node,
    count,
    placement,
    bytes: composition.bytes ?? total("bytes"),
    // A buffer is freed once its reader has drained it, so only a few of a long chain are in use at once.
    buffers: (composition.buffers ?? 0) + Math.min(composition.together ? total("buffers") : most("buffers"), 4),
    depth: 1 + most("depth"),
    settled: used.length === 0,
    prepare: used.some((parent) => parent.prepare)
      ? async (partitions, run) => {
          const wanted = parents.map(() => new Set<number>());
          for (const [parent, partition] of partitions.flatMap(parts)) wanted[parent].add(partition);
          await Promise.all(parents.map((parent, i) => wanted[i].size > 0 && parent?.prepare?.([...wanted[i]], run)));
        }
      : undefined,
    split: (index) => ({
      node: node.id,
      index,
      data: data?.(index),
      parents: parts(index).map(([parent, partition]) => [parent, (parents[parent] as Layout).split(partition)]),
    }),
  };
}

function checkLimits({ operation }: Node, count: number, depth: number): void {
  const problem =
    count > MAX_PARTITIONS
      ? `would have ${count} partitions, and the limit is ${MAX_PARTITIONS}. Coalesce its inputs first`
      : depth >= MAX_DEPTH &&
        `ends a chain of ${MAX_DEPTH} operators with no shuffle or cache. Call cache() every few rounds of the loop`;
  if (problem) throw blame(new LambentError("limit", `This ${operation.name} ${problem}.`), operation.site);
}

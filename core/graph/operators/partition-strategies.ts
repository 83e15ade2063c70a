import { jvmHash, mix } from "../../base/keys/hash.ts";
import type { Partitioner } from "../../engine/lineage/partitioner.ts";
import { compareIds, type VertexId } from "../storage/ids.ts";

/** Which edges share a partition. */
export const PartitionStrategy = {
  /** Those with the same source. */
  EdgePartition1D: "EdgePartition1D",
  /** Those in one cell of a grid over sources and destinations, so that a vertex is in about 2√n partitions. */
  EdgePartition2D: "EdgePartition2D",
  /** Those from one vertex to another. */
  RandomVertexCut: "RandomVertexCut",
  /** Those between two vertices, in either direction. */
  CanonicalRandomVertexCut: "CanonicalRandomVertexCut",
} as const;
export type PartitionStrategy = keyof typeof PartitionStrategy;

const hashOf = (id: VertexId, salt = 0): number => mix((jvmHash(id) as number) + salt) >>> 0;

export function edgePartitioner(strategy: PartitionStrategy, count: number): Partitioner<[VertexId, VertexId]> {
  const side = Math.ceil(Math.sqrt(count));
  const ofPair = (a: VertexId, b: VertexId): number => hashOf(b, hashOf(a));
  const place = {
    EdgePartition1D: (src: VertexId) => hashOf(src),
    EdgePartition2D: (src: VertexId, dst: VertexId) => (hashOf(src) % side) * side + (hashOf(dst) % side),
    RandomVertexCut: ofPair,
    CanonicalRandomVertexCut: (src: VertexId, dst: VertexId) =>
      compareIds(src, dst) <= 0 ? ofPair(src, dst) : ofPair(dst, src),
  }[strategy];
  return { numPartitions: count, getPartition: ([src, dst]) => place(src, dst) % count };
}

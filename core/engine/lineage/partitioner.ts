import { ByteWriter } from "../../base/codec/bytes.ts";
import { ClassRegistry } from "../../base/codec/class-registry.ts";
import { expectArgument, expectPartitions } from "../../base/errors/arguments.ts";
import { KeyEncoder } from "../../base/keys/key-encoder.ts";
import { type Placement, routerFor } from "../shuffle/router.ts";
import type { Node } from "./node.ts";

/** Says which partition a key belongs in. Equal keys must get the same one, in every process. */
export interface Partitioner<K = unknown> {
  readonly numPartitions: number;
  /** From 0 to `numPartitions - 1`. */
  getPartition(key: K): number;
  /** Lets two partitioner objects count as the same, which saves a shuffle. Without it only an object equals itself. */
  equals?(other: unknown): boolean;
}

/** Places strings, integers, booleans and null as Spark does, and other keys by a hash of their content. */
export class HashPartitioner implements Partitioner {
  constructor(readonly numPartitions: number) {
    expectPartitions("HashPartitioner", numPartitions);
  }

  getPartition(key: unknown): number {
    const out = new ByteWriter(32);
    new KeyEncoder(new ClassRegistry()).write(out, key);
    return routerFor({ kind: "hash", count: this.numPartitions }).route(key, out.bytes, 0, out.length);
  }

  equals(other: unknown): boolean {
    return isHash(other) && other.numPartitions === this.numPartitions;
  }
}

/** A partitioning that is settled by measuring the data: the ranges of a sort, or hashing with an open count. */
export class MeasuredPartitioner {
  /** @internal */
  readonly owner: Node;

  /** @internal */
  constructor(
    readonly kind: "hash" | "range",
    owner: Node,
  ) {
    this.owner = owner;
  }
}

/** What a dataset's `partitioner` is, and what operators take in place of a partition count. */
export type Partitioning<K = never> = Partitioner<K> | MeasuredPartitioner;

/** A subclass may place keys its own way. */
function isHash(partitioner: unknown): partitioner is HashPartitioner {
  return partitioner instanceof HashPartitioner && partitioner.getPartition === HashPartitioner.prototype.getPartition;
}

export function toPartitioning(operator: string, given: number | Partitioning | undefined): Partitioning | undefined {
  if (given === undefined || given instanceof MeasuredPartitioner) return given;
  if (typeof given === "number") return new HashPartitioner(expectPartitions(operator, given));
  expectArgument(typeof given?.getPartition === "function", operator, "a partition count or a partitioner", given);
  expectPartitions(operator, given.numPartitions);
  return given;
}

export function samePartitioning(a: Partitioning | undefined, b: Partitioning | undefined): boolean {
  if (!a || !b) return false;
  if (a === b) return true;
  if (a instanceof MeasuredPartitioner || b instanceof MeasuredPartitioner || isHash(a) !== isHash(b)) return false;
  return a.numPartitions === b.numPartitions && a.equals?.(b) === true;
}

/** The partitioning to keep when the user gave none: the inputs' largest, so that at least one need not move. */
export function inheritedPartitioning(parents: readonly Node[]): Partitioning | undefined {
  const size = (each: Partitioning): number => (each instanceof MeasuredPartitioner ? 0 : each.numPartitions);
  return parents.flatMap((parent) => parent.partitioner ?? []).sort((a, b) => size(b) - size(a))[0];
}

export function placementOf(partitioner: Partitioner<never>): Placement {
  return { kind: isHash(partitioner) ? "hash" : "custom", count: partitioner.numPartitions };
}

/** For placements of equal partitioners, which can still differ if each was measured by itself. */
export function samePlacement(a: Placement | undefined, b: Placement | undefined): boolean {
  if (!a || !b || a.kind !== b.kind || a.count !== b.count) return false;
  return !("id" in a && "id" in b) || a.id === b.id;
}

export function describePartitioning(partitioning: Partitioning): string {
  if (partitioning instanceof MeasuredPartitioner) return partitioning.kind;
  return `${isHash(partitioning) ? "hash" : "custom partitioner"} into ${partitioning.numPartitions}`;
}

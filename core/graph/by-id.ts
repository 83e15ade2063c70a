import { asPair } from "../base/errors/arguments.ts";
import { batched } from "../base/streams/batching.ts";
import { toArray } from "../base/streams/flow.ts";
import { KeyedNode } from "../engine/lineage/keyed-node.ts";
import type { Operation } from "../engine/lineage/lineage.ts";
import { NarrowNode, oneToOne } from "../engine/lineage/narrow-node.ts";
import type { Node } from "../engine/lineage/node.ts";
import { PerRecordNode } from "../engine/lineage/per-record-node.ts";
import { ownerFor } from "../engine/shuffle/owning.ts";
import { passThrough } from "../engine/shuffle/reducers.ts";
import { canonical, finderIn, type VertexId } from "./storage/ids.ts";

/* Operators on datasets of vertices: `[id, attribute]` rows, placed in a graph's shards and sorted within them. */

export type Vertex<V = unknown> = [id: VertexId, attr: V];

/** Return this to leave a vertex out. */
export const DROP = Symbol("drop");

/** A `map` that leaves ids as they are, and so keeps the placement. */
export function mapInPlace<T>(operation: Operation, vertices: Node, fn: (row: T) => Vertex): Node {
  const node = new PerRecordNode(operation, vertices, "map", fn);
  node.partitioner = vertices.partitioner;
  return node;
}

export interface Match<V, W> {
  /** Gives a vertex's new attribute, or `DROP`. */
  combine(id: VertexId, attr: V, other: W | undefined, matched: boolean): unknown;
  /** Joins the table's values for one id. Left out, the last one wins. */
  merge?(a: W, b: W): W;
  /** The user's function, for the fingerprint. */
  trait?: unknown;
}

/** Looks each vertex up in a table of pairs. The vertices do not move; nor does the table, if it is of the same graph. */
export function matchById<V, W>(
  operation: Operation,
  vertices: Node,
  table: Node,
  { combine, merge, trait }: Match<V, W>,
): Node {
  const { partitioner } = vertices;
  const own = merge && ownerFor(operation.lineage.codec.classes, merge);
  const placed = new KeyedNode(operation, [table], { partitioner, reducer: passThrough, streams: true });
  return new NarrowNode(operation, [vertices, placed], {
    partitioner,
    traits: [trait],
    arrange: (parents) => ({ ...oneToOne(parents), bytes: parents[0].bytes }),
    async compute([ours, other], _split, _task, hints) {
      const rows = await toArray(await ours<Vertex<V>>());
      const find = finderIn(rows.map(([id]) => canonical(id)));
      const [matched, values] = [new Uint8Array(rows.length), new Array<W>(rows.length)];
      for await (const pairs of await other<Vertex<W>>()) {
        for (const pair of pairs) {
          const at = find(canonical(asPair(operation.name, pair)[0]));
          if (at < 0) continue;
          const value = own ? own(pair[1]) : pair[1];
          values[at] = merge && matched[at] ? merge(values[at], value) : value;
          matched[at] = 1;
        }
      }
      function* combined(): Iterable<Vertex> {
        for (const [at, [id, attr]] of rows.entries()) {
          const result = combine(id, attr, values[at], matched[at] === 1);
          if (result !== DROP) yield [id, result];
        }
      }
      return batched(combined(), hints.rows);
    },
  });
}

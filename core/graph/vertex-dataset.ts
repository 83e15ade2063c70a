import { expectSynchronous } from "../base/errors/options.ts";
import { KeyEncoder } from "../base/keys/key-encoder.ts";
import type { Context } from "../dataset/context.ts";
import { Dataset } from "../dataset/dataset.ts";
import type { DatasetFields } from "../dataset/dataset-impl.ts";
import { nodeOf } from "../dataset/operators/layout.ts";
import type { Pair, Row } from "../dataset/types.ts";
import type { Node } from "../engine/lineage/node.ts";
import { PerRecordNode } from "../engine/lineage/per-record-node.ts";
import { DROP, type Match, mapInPlace, matchById, type Vertex } from "./by-id.ts";
import type { VertexId } from "./storage/ids.ts";

/** GraphX's VertexRDD: `[id, attribute]` pairs with no id twice. Those of one graph join with no shuffle. */
export type VertexDataset<V, Id extends VertexId = number> = Pick<
  VertexOperators<V, Id>,
  Exclude<keyof VertexOperators<V, Id>, keyof DatasetFields<unknown>>
> &
  Dataset<[Id, V]>;

type Table<Id, W> = Dataset<Pair<Id, W>>;

/** `index` has the ids that `aggregateUsingIndex` knows. */
export function vertexDataset<V, Id extends VertexId>(context: Context, node: Node, index: Node): VertexDataset<V, Id> {
  return new VertexOperators<V, Id>(context, node, index) as unknown as VertexDataset<V, Id>;
}

/** A dataset at run time. Its type leaves out the operators that it replaces with its own. */
const Base: new <T>(context: Context, node: Node) => DatasetFields<T> = Dataset;

export class VertexOperators<V, Id extends VertexId> extends Base<[Id, V]> {
  readonly #index: Node;

  /** @internal */
  constructor(context: Context, node: Node, index: Node) {
    super(context, node);
    this.#index = index;
  }

  /** Keeps the vertices that pass the test. */
  filter(test: (vertex: [Id, V]) => unknown): VertexDataset<V, Id> {
    expectSynchronous("filter", test);
    return this.#like(new PerRecordNode(this.impl.operation("filter", test), this.node, "filter", test));
  }

  /** Gives each vertex a new attribute. */
  mapValues<W extends Row>(fn: (attr: V) => W): VertexDataset<W, Id>;
  /** A function of two parameters is given the id first. */
  mapValues<W extends Row>(fn: (id: Id, attr: V) => W): VertexDataset<W, Id>;
  mapValues(fn: (...args: never[]) => unknown): VertexDataset<unknown, Id> {
    expectSynchronous("mapValues", fn);
    const operation = this.impl.operation("mapValues", fn);
    if (fn.length < 2) return this.#like(new PerRecordNode(operation, this.node, "mapValues", fn));
    return this.#like(mapInPlace(operation, this.node, ([id, attr]: [never, never]) => [id, fn(id, attr)]));
  }

  /** The vertices whose ids are not in `other`. */
  minus(other: Table<Id, unknown>): VertexDataset<V, Id> {
    return this.#match("minus", other, { combine: (_id, attr, _other, matched) => (matched ? DROP : attr) });
  }

  /** The vertices that are in both with different values, each with its value in `other`. */
  diff(other: Table<Id, V>): VertexDataset<V, Id> {
    const encoder = new KeyEncoder(this.impl.session.lineage.codec.classes);
    const differ = (a: unknown, b: unknown): boolean => a !== b && encoder.identity(a) !== encoder.identity(b);
    return this.#match("diff", other, {
      combine: (_id, attr, theirs, matched) => (matched && differ(attr, theirs) ? theirs : DROP),
    });
  }

  /** Gives every vertex a new attribute, from its own and from its value in `other`, if it has one there. */
  leftJoin<W, U extends Row>(
    other: Table<Id, W>,
    fn: (id: Id, attr: V, other: W | undefined) => U,
  ): VertexDataset<U, Id> {
    expectSynchronous("leftJoin", fn);
    return this.#match("leftJoin", other, { combine: (id, attr, theirs) => fn(id as Id, attr, theirs), trait: fn });
  }

  /** The vertices that `other` has too, each with an attribute made from both values. */
  innerJoin<W, U extends Row>(other: Table<Id, W>, fn: (id: Id, attr: V, other: W) => U): VertexDataset<U, Id> {
    expectSynchronous("innerJoin", fn);
    return this.#match("innerJoin", other, {
      combine: (id, attr, theirs, matched) => (matched ? fn(id as Id, attr, theirs as W) : DROP),
      trait: fn,
    });
  }

  /** `leftJoin`, which itself needs no shuffle when `other` is of the same graph. */
  leftZipJoin<W, U extends Row>(
    other: Table<Id, W>,
    fn: (id: Id, attr: V, other: W | undefined) => U,
  ): VertexDataset<U, Id> {
    return this.leftJoin(other, fn);
  }

  /** `innerJoin`, which itself needs no shuffle when `other` is of the same graph. */
  innerZipJoin<W, U extends Row>(other: Table<Id, W>, fn: (id: Id, attr: V, other: W) => U): VertexDataset<U, Id> {
    return this.innerJoin(other, fn);
  }

  /** Merges `messages` by id. Ids that the graph lacks are left out; so are those filtered away before `reindex`. */
  aggregateUsingIndex<M>(messages: Table<Id, M>, merge: (a: M, b: M) => M): VertexDataset<M, Id> {
    expectSynchronous("aggregateUsingIndex", merge);
    const operation = this.impl.operation("aggregateUsingIndex", merge);
    const known = mapInPlace(operation, this.#index, (row: VertexId | Vertex) =>
      Array.isArray(row) ? row : [row, undefined],
    );
    const combine: Match<unknown, M>["combine"] = (_id, _attr, message, matched) => (matched ? message : DROP);
    return this.#like(matchById(operation, known, nodeOf(operation.name, messages), { combine, merge, trait: merge }));
  }

  /** The same rows, with an index of just these ids. */
  reindex(): VertexDataset<V, Id> {
    return vertexDataset(this.context, this.node, this.node);
  }

  /** The same rows. Routes to edges belong to the graph here, so there is nothing to prepare. */
  withEdges(_edges: Dataset<unknown>): VertexDataset<V, Id> {
    return this.#like(this.node);
  }

  /** The same rows. Routes to edges have no direction here, so there is nothing to reverse. */
  reverseRoutingTables(): VertexDataset<V, Id> {
    return this.#like(this.node);
  }

  #like<W>(node: Node): VertexDataset<W, Id> {
    return vertexDataset(this.context, node, this.#index);
  }

  #match<W, U>(operator: string, other: Table<Id, W>, match: Match<V, W>): VertexDataset<U, Id> {
    return this.#like(matchById(this.impl.operation(operator, match.trait), this.node, nodeOf(operator, other), match));
  }
}

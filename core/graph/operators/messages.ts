import { expectArgument } from "../../base/errors/arguments.ts";
import { checkOptions, expectSynchronous } from "../../base/errors/options.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import { ownerFor } from "../../engine/shuffle/owning.ts";
import { pregelProgram } from "../algorithms/pregel.ts";
import { choiceOf, type Edge, type EdgeContext, EdgeDirection, type Triplet, TripletFields } from "../edge.ts";
import { AggregationNode } from "../execution/aggregation.ts";
import type { Program } from "../execution/program.ts";
import { ProgramNode } from "../execution/program-node.ts";
import type { Graph } from "../graph.ts";
import type { GraphImpl } from "../graph-impl.ts";
import type { VertexId } from "../storage/ids.ts";
import type { VertexDataset } from "../vertex-dataset.ts";

interface PregelOptions {
  /** The most rounds of messages to deliver. */
  maxIterations?: number;
  /** Which ends of an edge must have had a message in the last round for it to send; `either` unless given. */
  activeDirection?: EdgeDirection;
}

/** `both` has no meaning when collecting. */
type Side = Exclude<EdgeDirection, "both">;

const add = (a: number, b: number): number => a + b;

function append<T>(all: T[], more: T[]): T[] {
  for (const item of more) all.push(item);
  return all;
}

/** Operators that send messages along edges. */
export class MessageOperators<V, E, Id extends VertexId> {
  /** @internal */
  declare readonly impl: GraphImpl<V, E, Id>;

  /** Calls `send` for each edge, and merges what each vertex is sent. A vertex that gets nothing is left out. */
  aggregateMessages<M>(
    send: (edge: EdgeContext<V, E, M, Id>) => void,
    merge: (a: M, b: M) => M,
    fields: TripletFields = "all",
  ): VertexDataset<M, Id> {
    for (const fn of [send, merge]) expectSynchronous("aggregateMessages", fn);
    const readsVertices = !/^(none|edgeOnly)$/.test(
      choiceOf("aggregateMessages", fields, Object.values(TripletFields)),
    );
    return this.aggregated(this.impl.operation("aggregateMessages", send, merge), send, merge, readsVertices);
  }

  /** A vertex with no edges is left out, and a loop counts twice. */
  get degrees(): VertexDataset<number, Id> {
    return this.counted("degrees", "either");
  }

  /** How many edges come to each vertex. Vertices with none are left out. */
  get inDegrees(): VertexDataset<number, Id> {
    return this.counted("inDegrees", "in");
  }

  /** How many edges leave each vertex. Vertices with none are left out. */
  get outDegrees(): VertexDataset<number, Id> {
    return this.counted("outDegrees", "out");
  }

  /** For every vertex, the id at the other end of each of its edges. */
  collectNeighborIds(direction: Side): VertexDataset<Id[], Id> {
    const found = this.collected(
      "collectNeighborIds",
      direction,
      (edge, atSrc) => [atSrc ? edge.dstId : edge.srcId],
      append,
    );
    return this.impl.vertices.leftJoin(found, (_id, _attr, ids) => ids ?? []);
  }

  /** For every vertex, the id and attribute at the other end of each of its edges. */
  collectNeighbors(direction: Side): VertexDataset<[Id, V][], Id> {
    const other = (edge: Triplet<V, E, Id>, atSrc: boolean): [Id, V][] => [
      atSrc ? [edge.dstId, edge.dstAttr] : [edge.srcId, edge.srcAttr],
    ];
    return this.impl.vertices.leftJoin(
      this.collected("collectNeighbors", direction, other, append, true),
      (_id, _attr, all) => all ?? [],
    );
  }

  /** The edges of each vertex that has any. */
  collectEdges(direction: Side): VertexDataset<Edge<E, Id>[], Id> {
    return this.collected("collectEdges", direction, ({ srcId, dstId, attr }) => [{ srcId, dstId, attr }], append);
  }

  /**
   * Runs `vprog` on every vertex with `initialMsg`. Then, until no message is left: edges send, and the vertices that
   * got a message run `vprog` again. A message goes to one of its edge's two ends.
   */
  pregel<M>(
    this: Graph<V, E, Id>,
    initialMsg: M,
    vprog: (id: Id, attr: V, message: M) => V,
    sendMsg: (triplet: Triplet<V, E, Id>) => Iterable<readonly [Id, M]>,
    mergeMsg: (a: M, b: M) => M,
    options: PregelOptions = {},
  ): Promise<Graph<V, E, Id>> {
    for (const fn of [vprog, sendMsg, mergeMsg]) expectSynchronous("pregel", fn);
    const { maxIterations = Infinity, activeDirection = "either" } = checkOptions("pregel", options, [
      "maxIterations",
      "activeDirection",
    ]);
    expectArgument(maxIterations >= 1, "pregel", "a maxIterations of 1 or more", maxIterations);
    const direction = choiceOf("pregel", activeDirection, Object.values(EdgeDirection));
    const operation = this.impl.operation("pregel", initialMsg, vprog, sendMsg, mergeMsg);
    const program = pregelProgram<V, M>({
      own: ownerFor(operation.lineage.codec.classes, vprog, mergeMsg),
      initial: initialMsg,
      update: vprog,
      send: sendMsg as never,
      merge: mergeMsg,
      maxIterations,
      direction,
    });
    return this.running(operation, program);
  }

  /** @internal The graph with a program's results as its vertices. */
  async running<W>(this: Graph<V, E, Id>, operation: Operation, program: Program): Promise<Graph<W, E, Id>> {
    return this.impl
      .with<W>(operation, { vertices: new ProgramNode(operation, this.impl.parts, program) })
      .computed(operation);
  }

  /** @internal */
  aggregated<M>(
    operation: Operation,
    send: (edge: EdgeContext<V, E, M, Id>) => void,
    merge: (a: M, b: M) => M,
    readsVertices: boolean,
  ): VertexDataset<M, Id> {
    // Lambent's own messages are made afresh for each edge.
    const own = operation.held.length > 0 ? ownerFor(operation.lineage.codec.classes, merge) : undefined;
    const replicas = readsVertices ? this.impl.replicas : undefined;
    return this.impl.asVertices(new AggregationNode(operation, this.impl.parts, { send, merge, own, replicas }));
  }

  /** @internal Each kind of degree is one dataset, so it is computed once however often it is asked for. */
  counted(operator: string, direction: Side): VertexDataset<number, Id> {
    this.impl.degreesBy[direction] ??= this.collected(operator, direction, () => 1, add);
    return this.impl.degreesBy[direction];
  }

  /** @internal Sends `message` to the source of each out-edge, the destination of each in-edge, or both. */
  collected<M>(
    operator: string,
    direction: Side,
    message: (edge: Triplet<V, E, Id>, atSrc: boolean) => M,
    merge: (a: M, b: M) => M,
    readsVertices = false,
  ): VertexDataset<M, Id> {
    const side = choiceOf(operator, direction, ["in", "out", "either"]);
    const send = (edge: EdgeContext<V, E, M, Id>): void => {
      if (side !== "in") edge.sendToSrc(message(edge, true));
      if (side !== "out") edge.sendToDst(message(edge, false));
    };
    return this.aggregated(this.impl.operation(operator), send, merge, readsVertices);
  }
}

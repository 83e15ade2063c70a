import { expectArgument } from "../base/errors/arguments.ts";
import { canonical, type VertexId } from "./storage/ids.ts";

export interface Edge<E, Id extends VertexId = number> {
  srcId: Id;
  dstId: Id;
  attr: E;
}

/** An edge with the attributes of its two ends. */
export interface Triplet<V, E, Id extends VertexId = number> extends Edge<E, Id> {
  srcAttr: V;
  dstAttr: V;
}

/** What `aggregateMessages` shows its function. One object serves every edge in turn, so do not keep it. */
export interface EdgeContext<V, E, M, Id extends VertexId = number> extends Triplet<V, E, Id> {
  /** Sends a message to the edge's source vertex. */
  sendToSrc(message: M): void;
  /** Sends a message to the edge's destination vertex. */
  sendToDst(message: M): void;
}

/** Which of an edge's ends count: its source (`out`), its destination (`in`), one of them, or the two. */
export type EdgeDirection = "in" | "out" | "either" | "both";
export const EdgeDirection = { In: "in", Out: "out", Either: "either", Both: "both" } as const;

/** Which attributes a function reads. Without `src` or `dst`, vertices are not sent to the edges. */
export type TripletFields = "all" | "src" | "dst" | "edgeOnly" | "none";
export const TripletFields = { All: "all", Src: "src", Dst: "dst", EdgeOnly: "edgeOnly", None: "none" } as const;

/** Takes the name in any case, as Scala's `EdgeDirection.Out` is often written `"Out"`. */
export function choiceOf<Choice extends string>(operator: string, given: Choice, choices: readonly Choice[]): Choice {
  const choice = choices.find((each) => each.toLowerCase() === String(given).toLowerCase());
  expectArgument(choice !== undefined, operator, `one of ${choices.map((each) => `"${each}"`).join(", ")}`, given);
  return choice;
}

function isSource(operator: string, { srcId, dstId }: Edge<unknown, VertexId>, id: VertexId): boolean {
  const [source, target, wanted] = [srcId, dstId, id].map(canonical);
  expectArgument(wanted === source || wanted === target, operator, "the id of one end of the edge", id);
  return wanted === source;
}

/** Edges and triplets are plain objects, so GraphX's methods on them are functions here. */
export const Edge = {
  /** The id at the other end from `id`. */
  otherVertexId: <Id extends VertexId>(edge: Edge<unknown, Id>, id: Id): Id =>
    isSource("otherVertexId", edge, id) ? edge.dstId : edge.srcId,
  /** Whether the edge leaves `id` or comes to it. */
  relativeDirection: <Id extends VertexId>(edge: Edge<unknown, Id>, id: Id): "out" | "in" =>
    isSource("relativeDirection", edge, id) ? "out" : "in",
  /** The attribute of the end `id`. */
  vertexAttr: <V, Id extends VertexId>(triplet: Triplet<V, unknown, Id>, id: Id): V =>
    isSource("vertexAttr", triplet, id) ? triplet.srcAttr : triplet.dstAttr,
  /** The attribute at the other end from `id`. */
  otherVertexAttr: <V, Id extends VertexId>(triplet: Triplet<V, unknown, Id>, id: Id): V =>
    isSource("otherVertexAttr", triplet, id) ? triplet.dstAttr : triplet.srcAttr,
  /** `[[srcId, srcAttr], [dstId, dstAttr], attr]`. */
  toTuple: <V, E, Id extends VertexId>({
    srcId,
    srcAttr,
    dstId,
    dstAttr,
    attr,
  }: Triplet<V, E, Id>): [[Id, V], [Id, V], E] => [[srcId, srcAttr], [dstId, dstAttr], attr],
};

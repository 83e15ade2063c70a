import { describe } from "../../base/errors/describe.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import type { EdgeDirection, Triplet } from "../edge.ts";
import { ActiveEdges } from "../execution/active-edges.ts";
import { Mailbox } from "../execution/mail.ts";
import type { Edges, Program } from "../execution/program.ts";
import type { Column } from "../storage/columns.ts";
import { canonical, type VertexId } from "../storage/ids.ts";

interface Pregel<V = unknown, M = unknown> {
  initial: M;
  update(id: VertexId, attr: V, message: M): V;
  send(triplet: Triplet<V, unknown, VertexId>): Iterable<readonly [VertexId, M]>;
  merge(a: M, b: M): M;
  /** Copies what vertices may share, if `update` or `merge` may change it. */
  own?<T>(value: T): T;
  maxIterations: number;
  direction: EdgeDirection;
  /** False if `send` never looks at an edge's attribute. */
  readsAttrs?: boolean;
}

/** The state is the vertices' attributes, and a step is the number of the delivery. */
export function pregelProgram<V, M>(pregel: Pregel<V, M>): Program<V[], number> {
  const { initial, update, send, merge, own, maxIterations, direction, readsAttrs = true } = pregel;
  return {
    traits: [update, send, merge, maxIterations, direction],
    readsVertices: true,
    readsEdges: readsAttrs ? "attrs" : "ids",
    sparse: true,
    firstStep: 1,
    start: ({ ids }, attrs) =>
      attrs.map((attr, i) => (own ? update(ids[i], own(attr as V), own(initial)) : update(ids[i], attr as V, initial))),
    shared: (attrs) => attrs,
    sender(edges) {
      const mailbox = new Mailbox<M>(edges.numbers.length, merge, own);
      const activeEdges = new ActiveEdges(edges, direction);
      return (attrs, active) => {
        sendAlong(edges, active && activeEdges.around(active), attrs, send, mailbox);
        return mailbox.toMail(edges.numbers);
      };
    },
    updater(attrs, { first, count, ids }) {
      const mailbox = new Mailbox(count, merge);
      return {
        receive: (mail) => mailbox.addMail(mail, first),
        finish() {
          const { positions, messages } = mailbox.empty();
          for (let i = 0; i < positions.length; i++)
            attrs[positions[i]] = update(ids[positions[i]], attrs[positions[i]], messages[i]);
          return { changed: positions, totals: [positions.length] };
        },
      };
    },
    next: (delivery, [received]) => (received > 0 && delivery < maxIterations ? delivery + 1 : undefined),
    result: (attrs) => attrs,
  };
}

/** Calls `send` for the `chosen` edges, or for all. */
function sendAlong<V, M>(
  { src, dst, ids, attrs }: Edges,
  chosen: Int32Array | undefined,
  values: Column,
  send: Pregel<V, M>["send"],
  mailbox: Mailbox<M>,
): void {
  const count = chosen ? chosen.length : src.length;
  for (let i = 0; i < count; i++) {
    const edge = chosen ? chosen[i] : i;
    const from = src[edge];
    const to = dst[edge];
    const attr = edge < attrs.length ? attrs[edge] : undefined;
    const sent = send({ srcId: ids[from], dstId: ids[to], attr, srcAttr: values[from] as V, dstAttr: values[to] as V });
    const pairs = Array.isArray(sent) ? (sent as [VertexId, M][]) : listed(sent);
    for (let n = 0; n < pairs.length; n++) {
      const pair = pairs[n];
      mailbox.add(
        pair[0] === ids[to] ? to : pair[0] === ids[from] || isSource(pair, ids[from], ids[to]) ? from : to,
        pair[1],
      );
    }
  }
}

function listed<T>(sent: Iterable<T>): T[] {
  if (Symbol.iterator in Object(sent)) return [...sent];
  throw new LambentError(
    "invalid",
    `sendMsg must return [vertexId, message] pairs, or [] for none, but returned ${describe(sent)}.`,
  );
}

/** For an id that is not written as either end's is, such as 1 for 1n. */
function isSource(pair: unknown, srcId: VertexId, dstId: VertexId): boolean {
  const id = Array.isArray(pair) ? canonical(pair[0]) : undefined;
  if (id === canonical(srcId) || id === canonical(dstId)) return id === canonical(srcId);
  throw new LambentError(
    "invalid",
    `sendMsg gave ${describe(pair)} for the edge from ${describe(srcId)} to ${describe(dstId)}. ` +
      "It must give a list of [vertexId, message] pairs, each for one of the edge's two ends.",
  );
}

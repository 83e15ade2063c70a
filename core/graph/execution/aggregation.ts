import { batched } from "../../base/streams/batching.ts";
import type { Batches } from "../../base/streams/flow.ts";
import type { Range } from "../../engine/blocks/read-ahead.ts";
import { compose, type Layout, leafLayout, type Split } from "../../engine/lineage/layout.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import { Node } from "../../engine/lineage/node.ts";
import type { Run } from "../../engine/lineage/run.ts";
import { Stage } from "../../engine/lineage/stage.ts";
import type { Task } from "../../engine/lineage/task.ts";
import type { EdgeContext } from "../edge.ts";
import type { Column } from "../storage/columns.ts";
import type { Ids, VertexId } from "../storage/ids.ts";
import type { Links } from "../storage/piece-builder.ts";
import { readRecords, type Sections, section, sectionsOf } from "../storage/records.ts";
import { type GraphParts, type RoutedPiece, readLinks, readSlots, routedPiece } from "../storage/topology.ts";
import { type GraphStructure, idsOfShard, readIds, type ShardIds } from "../storage/vertex-index.ts";
import { type Mail, Mailbox, post } from "./mail.ts";
import { Mirror, type VertexReplicas } from "./mirrors.ts";

interface Aggregation {
  send(edge: EdgeContext<never, never, unknown, never>): void;
  merge(a: unknown, b: unknown): unknown;
  own?(message: unknown): unknown;
  /** Left out if `send` does not read the vertices' attributes. */
  replicas?: VertexReplicas;
}

/** What a shard needs to read its mail. */
export interface Delivery {
  ids: ShardIds;
  first: number;
  mail: Range[];
}

/** A partition for each shard, placed as the graph's vertices are. */
export function deliveries(node: Node, structure: GraphStructure, posted: Sections[]): Layout {
  const { shards, firsts, placement } = structure;
  const data = (shard: number): Delivery => ({
    ids: idsOfShard(structure, shard),
    first: firsts[shard],
    mail: section(posted, shard),
  });
  return { ...leafLayout(node.id, shards.length, firsts[shards.length] * 24, data), placement };
}

/** `aggregateMessages`: each piece merges its edges' messages, and each shard those of the pieces. */
export class AggregationNode extends Node {
  private readonly stage: Stage<{ sizes: number[] }>;

  constructor(
    operation: Operation,
    private readonly graph: GraphParts,
    private readonly aggregation: Aggregation,
  ) {
    const { topology, vertices, edgeAttrs } = graph;
    super(
      operation,
      [edgeAttrs, aggregation.replicas ? vertices : topology.index],
      [aggregation.send, topology.reversed],
    );
    this.partitioner = topology.index.partitioner;
    this.stage = new Stage(operation, {
      role: "send messages",
      shuffles: true,
      buffers: 1,
      perform: (task) => this.send(task),
    });
  }

  override shuffleFrom(parent: number): string {
    return parent === 0 ? "send messages along edges" : "ship vertices to their edges";
  }

  async layout(run: Run): Promise<Layout> {
    const { topology, edgeAttrs } = this.graph;
    const structure = await topology.index.structure(run);
    const shipped = (await this.aggregation.replicas?.run(run, structure)) ?? [];
    const edges = compose(this, [await run.layout(edgeAttrs)], {
      count: structure.pieces.length,
      parts: (piece) => [[0, piece]],
      data: (piece) => ({ piece: routedPiece(structure, piece, topology), parcels: section(shipped, piece) }),
    });
    return deliveries(this, structure, (await run.tasks(this.stage, edges)).map(sectionsOf));
  }

  async open({ data }: Split, task: Task): Promise<Batches<unknown>> {
    const { ids: where, first, mail } = data as Delivery;
    const ids = await readIds(task, where);
    const mailbox = new Mailbox(ids.length, this.aggregation.merge);
    for await (const each of readRecords<Mail>(task, mail)) mailbox.addMail(each, first);
    return batched(pairsInOrder(ids, mailbox));
  }

  private async send(task: Task): Promise<{ sizes: number[] }> {
    const { piece, parcels } = task.split.data as { piece: RoutedPiece; parcels: Range[] };
    const [links, ids, slots] = await Promise.all([
      readLinks(task, piece),
      readIds(task, piece.ids),
      readSlots(task, piece),
    ]);
    const mirror = this.aggregation.replicas && (await new Mirror(slots.starts).read(task, parcels)).values;
    const mailbox = new Mailbox(ids.length, this.aggregation.merge, this.aggregation.own);
    const visit = visitor(links, ids, mirror, mailbox, this.aggregation.send);
    for await (const attrs of await task.open(this.graph.edgeAttrs, task.split.parents?.[0][1] as Split, {}))
      visit(attrs);
    return post(task, piece.firsts, mailbox.toMail(slots.numbers));
  }
}

/** Calls `send` for the next edges, given their attributes. As in GraphX, one context serves them all. */
function visitor(
  { src, dst }: Links,
  ids: Ids,
  mirror: Column | undefined,
  mailbox: Mailbox,
  send: Aggregation["send"],
): (attrs: unknown[]) => void {
  let edge = 0;
  const context: Record<"srcAttr" | "dstAttr" | "attr", unknown> &
    Record<"srcId" | "dstId", VertexId> &
    Record<"sendToSrc" | "sendToDst", (message: unknown) => void> = {
    srcId: ids[0],
    dstId: ids[0],
    attr: undefined,
    srcAttr: undefined,
    dstAttr: undefined,
    sendToSrc: (message) => mailbox.add(src[edge], message),
    sendToDst: (message) => mailbox.add(dst[edge], message),
  };
  return (attrs) => {
    for (let i = 0; i < attrs.length; i++, edge++) {
      context.srcId = ids[src[edge]];
      context.dstId = ids[dst[edge]];
      context.attr = attrs[i];
      context.srcAttr = mirror?.[src[edge]];
      context.dstAttr = mirror?.[dst[edge]];
      send(context as never);
    }
  };
}

function* pairsInOrder(ids: Ids, mailbox: Mailbox): Iterable<[VertexId, unknown]> {
  const { positions, messages } = mailbox.empty();
  const places = new Int32Array(ids.length);
  for (let i = 0; i < positions.length; i++) places[positions[i]] = i + 1;
  for (let at = 0; at < ids.length; at++) if (places[at] > 0) yield [ids[at], messages[places[at] - 1]];
}

import { Copier } from "../../base/codec/copier.ts";
import { type Batches, pipe } from "../../base/streams/flow.ts";
import type { Range } from "../../engine/blocks/read-ahead.ts";
import { compose, type Layout, type Split } from "../../engine/lineage/layout.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import { Node } from "../../engine/lineage/node.ts";
import type { Run } from "../../engine/lineage/run.ts";
import type { ReadHints, Task } from "../../engine/lineage/task.ts";
import { section } from "../storage/records.ts";
import {
  type GraphParts,
  type PieceRef,
  pieceRef,
  type RoutedPiece,
  readLinks,
  readSlots,
  routedPiece,
} from "../storage/topology.ts";
import { readIds } from "../storage/vertex-index.ts";
import { Mirror, type VertexReplicas } from "./mirrors.ts";

type EdgeRowsSplit = { piece: PieceRef; parcels?: undefined } | { piece: RoutedPiece; parcels: Range[] };

/** A graph's edges as objects, in the topology's order. With a replicas they are triplets. */
export class EdgeRows extends Node {
  constructor(
    operation: Operation,
    private readonly graph: GraphParts,
    private readonly replicas?: VertexReplicas,
  ) {
    super(operation, [graph.edgeAttrs, ...(replicas ? [graph.vertices] : [])], [graph.topology.reversed]);
  }

  override shuffleFrom(parent: number): string | undefined {
    return parent === 1 ? "ship vertices to their edges" : undefined;
  }

  async layout(run: Run): Promise<Layout> {
    const { topology, edgeAttrs } = this.graph;
    const { pieces, seen } = await topology.store.loaded(run);
    const structure = this.replicas && (await topology.index.structure(run));
    const shipped = structure && (await this.replicas?.run(run, structure));
    const data = (piece: number): EdgeRowsSplit =>
      structure && shipped
        ? { piece: routedPiece(structure, piece, topology), parcels: section(shipped, piece) }
        : { piece: pieceRef(pieces[piece], seen.bigint && !seen.number, topology) };
    return compose(this, [await run.layout(edgeAttrs)], {
      count: pieces.length,
      buffers: 1,
      parts: (piece) => [[0, piece]],
      data,
    });
  }

  async open(split: Split, task: Task, hints: ReadHints): Promise<Batches<unknown>> {
    const { piece, parcels } = split.data as EdgeRowsSplit;
    const [{ src, dst }, ids] = await Promise.all([readLinks(task, piece), readIds(task, piece.ids)]);
    const mirror = parcels && (await new Mirror((await readSlots(task, piece)).starts).read(task, parcels)).values;
    const copier = new Copier(task.codec.classes);
    let next = 0;
    const toRow = (attr: unknown): object => {
      const [from, to] = [src[next], dst[next]];
      next++;
      if (!mirror) return { srcId: ids[from], dstId: ids[to], attr };
      return {
        srcId: ids[from],
        dstId: ids[to],
        attr,
        srcAttr: copier.copy(mirror[from]),
        dstAttr: copier.copy(mirror[to]),
      };
    };
    const attrs = await task.open(this.graph.edgeAttrs, split.parents?.[0][1] as Split, hints);
    return pipe(attrs, (rows) => [rows.map(toRow)]);
  }
}

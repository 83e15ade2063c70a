import { indexes, sum } from "../../base/streams/numbers.ts";
import type { Block } from "../../engine/blocks/block-reader.ts";
import type { Range } from "../../engine/blocks/read-ahead.ts";
import { compose, type Split } from "../../engine/lineage/layout.ts";
import type { Node } from "../../engine/lineage/node.ts";
import type { Outcome, Run } from "../../engine/lineage/run.ts";
import { Stage } from "../../engine/lineage/stage.ts";
import type { Task } from "../../engine/lineage/task.ts";
import { type Column, ColumnBuilder, counting, partOf, renumber } from "../storage/columns.ts";
import type { Ids } from "../storage/ids.ts";
import { LINKS_PER_FRAME } from "../storage/pieces.ts";
import { readKept, SectionWriter, section, sectionsOf } from "../storage/records.ts";
import { interleaved } from "../storage/tiling.ts";
import { type GraphParts, type RoutedPiece, readSlots, routedPiece, streamLinks } from "../storage/topology.ts";
import { type GraphStructure, idsOfShard, readIds, type ShardIds } from "../storage/vertex-index.ts";
import type { Edges, Finished, Program, Update } from "./program.ts";

interface Progress extends Update {
  /** The next to take, if any. */
  step: unknown;
}

interface Work {
  ids: ShardIds;
  pieces: RoutedPiece[];
  firsts: number[];
  /** The state and the progress of the task before, which ran out of time. */
  saved?: Range[];
}

/** Once `done`, the block has a section of results for each shard. Until then its one section is what to go on from. */
interface Ending {
  sizes: number[];
  done: boolean;
}

/**
 * Runs a program's rounds inside one task, since a round takes far less than a trip through the store. When its time
 * is up the task saves the state, and the next one goes on from there.
 */
export class SinglePath {
  private readonly stage: Stage<Ending>;

  constructor(
    private readonly owner: Node,
    private readonly graph: GraphParts,
    private readonly program: Program,
  ) {
    this.stage = new Stage(owner.operation, {
      role: "on one worker",
      buffers: 1,
      perform: (task) => this.iterate(task),
    });
  }

  async run(run: Run, structure: GraphStructure): Promise<Finished> {
    const { graph, program } = this;
    const pieces = indexes(structure.pieces.length).map((piece) => routedPiece(structure, piece, graph.topology));
    const shards = indexes(structure.shards.length);
    const vertices = program.readsVertices ? await run.layout(graph.vertices) : undefined;
    const attrs = program.readsEdges === "attrs" ? await run.layout(graph.edgeAttrs) : undefined;
    const kept: Outcome<unknown>[] = [];
    for (let round = 0, saved: Range[] | undefined; ; round++) {
      const work: Work = { ids: idsOfShard(structure), pieces, firsts: structure.firsts, saved };
      const parts: [number, number][] = attrs ? pieces.map((_, piece) => [1, piece]) : [];
      if (vertices && !saved) for (const shard of shards) parts.push([0, shard]);
      const layout = compose(this.owner, [vertices, attrs], { count: 1, parts: () => parts, data: () => work });
      const [outcome] = await run.tasks(this.stage, layout, { round });
      const sections = [sectionsOf(outcome)];
      if (outcome.value.done) return { stored: shards.map((shard) => section(sections, shard)) };
      saved = section(sections, 0);
      if (kept.push(outcome) > 2) await run.discard([kept.shift()?.block as Block]);
    }
  }

  private async iterate(task: Task): Promise<Ending> {
    const { program } = this;
    const work = task.split.data as Work;
    const ids = await readIds(task, work.ids);
    const vertices = { first: 0, count: ids.length, total: ids.length, ids };
    const edges = await this.readEdges(task, work, ids);
    let state: unknown;
    let progress: Progress = { step: program.firstStep, totals: [] };
    if (program.atOnce) [state, progress.step] = [program.atOnce(edges), undefined];
    else if (work.saved) [state, progress] = (await readKept(task, work.saved)) as [unknown, Progress];
    else state = program.start(vertices, await this.readAttrs(task));

    if (progress.step !== undefined) {
      const send = program.sender(edges);
      const updater = program.updater(state, vertices);
      do {
        const { step, changed } = progress;
        updater.receive(send(program.shared(state), changed, step), step);
        const update = updater.finish(step);
        progress = { ...update, step: program.next(step, update.totals, ids.length) };
        task.discarded(8 * (changed ?? ids).length);
      } while (progress.step !== undefined && !task.hasRunFor(task.settings["graph.checkpointSeconds"] * 1000));
    }
    const done = progress.step === undefined;
    const writer = new SectionWriter(task, work.firsts.length - 1);
    if (done) cutAt(work.firsts, program.result(state, progress.totals), writer);
    else for (const record of [state, progress]) writer.add(0, record);
    return { sizes: await writer.store(), done };
  }

  private async readAttrs(task: Task): Promise<unknown[]> {
    const attrs: unknown[] = [];
    for (const split of splitsOf(task, 0)) {
      for await (const pairs of await task.open<[unknown, unknown]>(this.graph.vertices, split, {}))
        for (const [, attr] of pairs) attrs.push(attr);
    }
    return attrs;
  }

  /** All the pieces as one, whose slots are the vertices themselves. */
  private async readEdges(task: Task, { pieces }: Work, ids: Ids): Promise<Edges> {
    const counts = pieces.map((piece) => piece.edges);
    const edges = sum(counts);
    const [src, dst] = [new Int32Array(edges), new Int32Array(edges)];
    const splits = splitsOf(task, 1);
    // Attributes come piece after piece, and the edges that have them must too.
    const starts = splits.length > 0 ? undefined : interleaved(counts, LINKS_PER_FRAME);
    let end = 0;
    for (const [index, piece] of pieces.entries()) {
      const { numbers } = await readSlots(task, piece);
      let frame = 0;
      for await (const links of streamLinks(task, piece)) {
        const at = starts?.[index][frame++] ?? end;
        renumber(links.src, numbers, src.subarray(at));
        renumber(links.dst, numbers, dst.subarray(at));
        end += links.src.length;
      }
    }
    const attrs = new ColumnBuilder(splits.length > 0 ? edges : 0);
    for (const split of splits) await attrs.addAll(await task.open(this.graph.edgeAttrs, split, {}));
    return { src, dst, numbers: counting(ids.length), ids, attrs: attrs.column, reused: true };
  }
}

function splitsOf({ split }: Task, parent: number): Split[] {
  return (split.parents ?? []).filter(([each]) => each === parent).map(([, part]) => part);
}

function cutAt(firsts: number[], results: Column, writer: SectionWriter): void {
  for (let shard = 0; shard + 1 < firsts.length; shard++)
    writer.add(shard, partOf(results, firsts[shard], firsts[shard + 1]));
}

import type { Block } from "../../blocks/block-reader.ts";
import type { Range } from "../../blocks/read-ahead.ts";
import { toArray } from "../../flow/flow.ts";
import { compose } from "../../lineage/layout.ts";
import type { Node } from "../../lineage/node.ts";
import type { Outcome, Run } from "../../lineage/run.ts";
import { Stage } from "../../lineage/stage.ts";
import type { Task } from "../../lineage/task.ts";
import { indexes, sum } from "../../plan/sizing.ts";
import { ColumnBuilder, counting, renumber } from "../storage/columns.ts";
import type { Ids } from "../storage/ids.ts";
import { readKept, SectionWriter, section, sectionsOf } from "../storage/records.ts";
import { type GraphParts, type RoutedPiece, readLinks, readSlots, routedPiece } from "../storage/topology.ts";
import { type Atlas, idsOfShard, readIds, type ShardIds } from "../storage/vertex-index.ts";
import type { Edges, Program, Update } from "./program.ts";

/** Where a program left each shard's state, and the totals of its last round. */
export interface Finished {
  states: Range[][];
  totals: number[];
}

interface Progress extends Update {
  /** The next to take, if any. */
  step: unknown;
}

interface Work {
  ids: ShardIds;
  pieces: RoutedPiece[];
  edges: number;
  /** The state and the progress of the task before, which ran out of time. */
  saved?: Range[];
}

/**
 * Runs a program's rounds inside one task, since a round takes far less than a trip through the store. When its time
 * is up the task saves the state, and the next one goes on from there.
 */
export class SinglePath {
  private readonly stage: Stage<{ sizes: number[]; done: boolean; totals: number[] }>;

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

  async run(run: Run, atlas: Atlas): Promise<Finished> {
    const { graph, program } = this;
    const pieces = indexes(atlas.pieces.length).map((piece) => routedPiece(atlas, piece, graph.topology));
    const edges = sum(atlas.pieces.map((piece) => piece.edges));
    const vertices = program.readsVertices ? await run.layout(graph.vertices) : undefined;
    const attrs = program.readsEdges === "attrs" ? await run.layout(graph.edgeAttrs) : undefined;
    const kept: Outcome<unknown>[] = [];
    for (let round = 0, saved: Range[] | undefined; ; round++) {
      const work: Work = { ids: idsOfShard(atlas, 0), pieces, edges, saved };
      const parts: [number, number][] = attrs ? pieces.map((_, piece) => [1, piece]) : [];
      if (vertices && !saved) parts.push([0, 0]);
      const layout = compose(this.owner, [vertices, attrs], { count: 1, parts: () => parts, data: () => work });
      const [outcome] = await run.tasks(this.stage, layout, { round });
      const sections = [sectionsOf(outcome)];
      if (outcome.value.done) return { states: [section(sections, 0)], totals: outcome.value.totals };
      saved = [...section(sections, 0), ...section(sections, 1)];
      if (kept.push(outcome) > 2) await run.discard([kept.shift()?.block as Block]);
    }
  }

  private async iterate(task: Task): Promise<{ sizes: number[]; done: boolean; totals: number[] }> {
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
    const writer = new SectionWriter(task, 2);
    writer.add(0, state);
    writer.add(1, progress);
    return { sizes: await writer.store(), done: progress.step === undefined, totals: progress.totals };
  }

  private async readAttrs(task: Task): Promise<unknown[]> {
    const split = task.split.parents?.find(([parent]) => parent === 0)?.[1];
    const pairs = split ? await toArray(await task.open<[unknown, unknown]>(this.graph.vertices, split, {})) : [];
    return pairs.map(([, attr]) => attr);
  }

  /** All the pieces as one, whose slots are the vertices themselves. */
  private async readEdges(task: Task, { pieces, edges }: Work, ids: Ids): Promise<Edges> {
    const [src, dst] = [new Int32Array(edges), new Int32Array(edges)];
    let at = 0;
    for (const piece of pieces) {
      const [links, { numbers }] = await Promise.all([readLinks(task, piece), readSlots(task, piece)]);
      renumber(links.src, numbers, src.subarray(at));
      renumber(links.dst, numbers, dst.subarray(at));
      at += links.src.length;
      task.discarded(8 * links.src.length);
    }
    const splits = task.split.parents?.filter(([parent]) => parent === 1) ?? [];
    const attrs = new ColumnBuilder(splits.length > 0 ? edges : 0);
    for (const [, split] of splits) await attrs.addAll(await task.open(this.graph.edgeAttrs, split, {}));
    return { src, dst, numbers: counting(ids.length), ids, attrs: attrs.column, reused: true };
  }
}

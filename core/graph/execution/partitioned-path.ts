import { indexes, sum } from "../../base/streams/numbers.ts";
import type { Block } from "../../engine/blocks/block-reader.ts";
import type { Range } from "../../engine/blocks/read-ahead.ts";
import { compose, type Layout } from "../../engine/lineage/layout.ts";
import type { Node } from "../../engine/lineage/node.ts";
import type { Outcome, Run } from "../../engine/lineage/run.ts";
import { Stage } from "../../engine/lineage/stage.ts";
import { type Sections, section, sectionsOf } from "../storage/records.ts";
import { type GraphParts, routedPiece } from "../storage/topology.ts";
import { type GraphStructure, idsOfShard } from "../storage/vertex-index.ts";
import { routesOf } from "./mirrors.ts";
import type { Finished, Program } from "./program.ts";
import { type PieceWork, type ShardResult, type ShardWork, sendRound, updateRound } from "./round-tasks.ts";

/** After this many rounds of changes alone a shard ships everything again, so that a round's cost stays level. */
const LONGEST_CHAIN = 16;
const DISCARD_EVERY = 4;
/** The coordinator remembers between this many rounds and twice as many. */
const ROUNDS_KEPT = 32;

/** A block that a round wrote. */
interface Written {
  round: number;
  sections: Sections;
  block?: Block;
}

/** All that the coordinator needs to go on with a round. */
interface Mark {
  round: number;
  step: unknown;
  chains: Written[][];
  spent: Written[];
}

/** Runs each round of a program as two stages: pieces send mail, then shards update and ship what has changed. */
export class PartitionedPath {
  readonly sending: Stage<{ sizes: number[] }>;
  readonly updating: Stage<ShardResult>;

  constructor(
    readonly owner: Node,
    readonly graph: GraphParts,
    readonly program: Program,
  ) {
    const { operation } = owner;
    this.sending = new Stage(operation, {
      role: "edges",
      shuffles: true,
      buffers: 1,
      perform: (task) => sendRound(task, graph, program),
    });
    this.updating = new Stage(operation, {
      role: "vertices",
      shuffles: true,
      buffers: 1,
      perform: (task) => updateRound(task, graph, program),
    });
  }

  async run(run: Run, structure: GraphStructure): Promise<Finished> {
    const { graph, program } = this;
    const rounds = new Rounds(this, run, structure);
    const stages = [this.sending, this.updating];
    let mark = run.resume<Mark>(stages);
    if (mark) rounds.restore(mark);
    else await rounds.start(program.readsVertices ? await run.layout(graph.vertices) : undefined);
    const attrs = program.readsEdges === "attrs" ? await run.layout(graph.edgeAttrs) : undefined;
    let totals: number[] = [];
    for (
      let step = mark ? mark.step : program.firstStep;
      step !== undefined;
      step = program.next(step, totals, structure.firsts[structure.shards.length])
    ) {
      if (rounds.round >= (mark?.round ?? 0) + ROUNDS_KEPT) {
        // The mark before this one, so that a successor walks the recent rounds again and can rebuild their blocks.
        if (mark) run.checkpoint(stages, mark.round, mark);
        mark = rounds.mark(step);
      }
      totals = await rounds.take(step, attrs);
    }
    return { stored: rounds.states(), totals };
  }
}

/** The coordinator's side of one run of a program. */
class Rounds {
  round = 0;
  /** For each shard, its blocks since it last shipped everything. The last has its state. */
  private chains: Written[][];
  private spent: Written[] = [];

  constructor(
    private readonly path: PartitionedPath,
    private readonly run: Run,
    private readonly structure: GraphStructure,
  ) {
    this.chains = structure.shards.map(() => []);
  }

  mark(step: unknown): Mark {
    return { round: this.round, step, chains: this.chains.map((chain) => [...chain]), spent: [...this.spent] };
  }

  restore({ round, chains, spent }: Mark): void {
    Object.assign(this, { round, chains: chains.map((chain) => [...chain]), spent: [...spent] });
  }

  states(): Range[][] {
    return this.chains.map((chain) => section([chain[chain.length - 1].sections], this.structure.pieces.length));
  }

  async start(vertices: Layout | undefined): Promise<void> {
    await this.update(indexes(this.chains.length), vertices, () => undefined);
  }

  /** Answers the round's totals. */
  async take(step: unknown, attrs: Layout | undefined): Promise<number[]> {
    const { program } = this.path;
    const looks = program.looksAtPeers?.(step);
    const posted = looks ? [] : await this.send(step, attrs);
    const states = this.states();
    const shards = indexes(states.length).filter((shard) => !program.sparse || section(posted, shard).length > 0);
    this.round++;
    const results = await this.update(shards, undefined, (shard) => ({
      step,
      state: states[shard],
      mail: section(posted, shard),
      peers: looks ? states.slice(0, shard + 1) : [],
    }));
    if (this.round % DISCARD_EVERY === 0) await this.discard();
    return (results[0]?.totals ?? []).map((_, i) => sum(results.map(({ totals }) => totals[i])));
  }

  private async send(step: unknown, attrs: Layout | undefined): Promise<Sections[]> {
    const { path, structure, round } = this;
    const written = this.chains.flat();
    const [earlier, latest] = [false, true].map((last) =>
      written.filter((each) => (each.round === round) === last).map(({ sections }) => sections),
    );
    const data = (piece: number): PieceWork => ({
      piece: routedPiece(structure, piece, path.graph.topology),
      step,
      earlier: section(earlier, piece),
      latest: section(latest, piece),
    });
    const count = structure.pieces.length;
    const layout = compose(path.owner, [attrs], { count, parts: (piece) => (attrs ? [[0, piece]] : []), data });
    const partitions = indexes(count).filter((piece) => !path.program.sparse || section(latest, piece).length > 0);
    const posted = (await this.run.tasks(path.sending, layout, { partitions, round })).map((outcome) =>
      this.noted(outcome),
    );
    this.spent.push(...posted);
    return posted.map(({ sections }) => sections);
  }

  private async update(
    shards: number[],
    vertices: Layout | undefined,
    roundOf: (shard: number) => ShardWork["round"],
  ): Promise<ShardResult[]> {
    const { path, structure, round } = this;
    const whole = this.chains.map(({ length }) => length >= LONGEST_CHAIN);
    const data = (shard: number): ShardWork => ({
      ids: idsOfShard(structure, shard),
      firsts: structure.firsts,
      routes: routesOf(structure, shard),
      pieces: structure.pieces.length,
      whole: whole[shard],
      round: roundOf(shard),
    });
    const layout = compose(path.owner, [vertices], {
      count: whole.length,
      parts: (shard) => (vertices ? [[0, shard]] : []),
      data,
    });
    const outcomes = await this.run.tasks(path.updating, layout, { partitions: shards, round });
    for (const [i, outcome] of outcomes.entries()) {
      const chain = this.chains[shards[i]];
      // Counted as this round's, since it was still being read until now.
      if (outcome.value.whole) this.spent.push(...chain.splice(0).map((old) => ({ ...old, round })));
      chain.push(this.noted(outcome));
    }
    return outcomes.map(({ value }) => value);
  }

  private noted(outcome: Outcome<{ sizes: number[] }>): Written {
    return { round: this.round, sections: sectionsOf(outcome), block: outcome.block };
  }

  /** The last round's inputs stay, so that one of its blocks can be rebuilt without going back further. */
  private async discard(): Promise<void> {
    const isOld = ({ round }: Written): boolean => round < this.round - 1;
    await this.run.discard(this.spent.filter(isOld).flatMap(({ block }) => block ?? []));
    this.spent = this.spent.filter((written) => !isOld(written));
  }
}

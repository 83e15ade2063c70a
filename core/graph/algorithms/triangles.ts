import type { Batches } from "../../base/streams/flow.ts";
import { sum } from "../../base/streams/numbers.ts";
import { budgetFor } from "../../base/workspace/budget.ts";
import type { Range } from "../../engine/blocks/read-ahead.ts";
import { type Layout, leafLayout, type Split } from "../../engine/lineage/layout.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import { Node } from "../../engine/lineage/node.ts";
import type { Run } from "../../engine/lineage/run.ts";
import { Stage } from "../../engine/lineage/stage.ts";
import type { Task } from "../../engine/lineage/task.ts";
import { type Delivery, deliveries } from "../execution/aggregation.ts";
import { type Mail, post } from "../execution/mail.ts";
import { Mirror, VertexReplicas } from "../execution/mirrors.ts";
import { pairsOf } from "../execution/program-node.ts";
import { readOne, readRecords, SectionWriter, section, sectionsOf } from "../storage/records.ts";
import { fewestParts } from "../storage/sharding.ts";
import { type RoutedPiece, readLinks, readSlots, routedPiece, type Topology } from "../storage/topology.ts";
import { readIds } from "../storage/vertex-index.ts";
import { type Halves, halvesOf, type Lists, listsOf, tiersOf } from "./neighbour-lists.ts";
import { TRIANGLES, TriangleCounter } from "./triangle-counting.ts";

type Sizes = { sizes: number[] };

/** A task holds two parts' lists, and tables over their vertices. */
const BYTES_PER_EDGE = 48;
const BYTES_PER_VERTEX = 32;
const EDGES_WORTH_A_TASK = 250_000;
/** Every part reads every other, so more are made only when memory calls for them. */
const MOST_FOR_SPEED = 16;

/** For each vertex its triangles, or its clustering coefficient. It takes three stages, whatever the graph's size. */
export class TrianglesNode extends Node {
  private readonly replicas: VertexReplicas;
  private readonly stages: Record<"orient" | "list" | "count", Stage<Sizes, { parts: number; firsts: number[] }>>;

  /** `degrees` has an `[id, degree]` row for every vertex. */
  constructor(
    operation: Operation,
    private readonly topology: Topology,
    degrees: Node,
    private readonly clustering: boolean,
  ) {
    super(operation, [degrees], [clustering]);
    this.partitioner = topology.index.partitioner;
    this.replicas = new VertexReplicas(operation, degrees);
    this.stages = {
      orient: new Stage(operation, {
        role: "orient edges",
        shuffles: true,
        perform: (task, { parts }) => orient(task, parts),
      }),
      list: new Stage(operation, {
        role: "list neighbours",
        shuffles: true,
        perform: (task, { parts, firsts }) => list(task, Math.ceil(firsts[firsts.length - 1] / parts)),
      }),
      count: new Stage(operation, {
        role: "count",
        shuffles: true,
        perform: (task, { firsts }) => count(task, firsts, clustering),
      }),
    };
  }

  override shuffleFrom(): string {
    return "orient edges by degree, and intersect their lists";
  }

  async layout(run: Run): Promise<Layout> {
    const { topology, stages, id } = this;
    const structure = await topology.index.structure(run);
    const { pieces, firsts } = structure;
    const edges = sum(pieces.map((piece) => piece.edges));
    const { buffer } = budgetFor(run.settings.memoryMb, 1, run.settings["task.bufferBytes"]);
    const forMemory = Math.ceil((edges * BYTES_PER_EDGE + firsts[firsts.length - 1] * BYTES_PER_VERTEX) / buffer);
    const forSpeed = Math.min(run.settings.parallelism, MOST_FOR_SPEED, Math.ceil(edges / EDGES_WORTH_A_TASK));
    const args = { parts: Math.max(forMemory, forSpeed, fewestParts(run.settings)), firsts };
    const perform = async (stage: keyof typeof stages, tasks: number, data: (partition: number) => unknown) =>
      (await run.tasks(stages[stage], leafLayout(id, tasks, 0, data), { args })).map(sectionsOf);

    const degrees = await this.replicas.run(run, structure);
    const oriented = await perform("orient", pieces.length, (piece) => ({
      piece: routedPiece(structure, piece, topology),
      degrees: section(degrees, piece),
    }));
    const lists = section(await perform("list", args.parts, (part) => section(oriented, part)), 0);
    return deliveries(this, structure, await perform("count", args.parts, () => lists));
  }

  async open({ data }: Split, task: Task): Promise<Batches<unknown>> {
    const { ids: where, first, mail } = data as Delivery;
    const ids = await readIds(task, where);
    const [triangles, neighbours] = [new Float64Array(ids.length), new Float64Array(ids.length)];
    for await (const { kind, targets, values } of readRecords<Mail<Float64Array>>(task, mail)) {
      const totals = kind === TRIANGLES ? triangles : neighbours;
      for (let i = 0; i < targets.length; i++) totals[targets[i] - first] += values[i];
    }
    const share = (closed: number, v: number): number => closed && closed / (neighbours[v] * (neighbours[v] - 1));
    return pairsOf(ids, this.clustering ? triangles.map(share) : triangles);
  }
}

async function orient(task: Task, parts: number): Promise<Sizes> {
  const { piece, degrees } = task.split.data as { piece: RoutedPiece; degrees: Range[] };
  const [links, { numbers, starts: slots }] = await Promise.all([readLinks(task, piece), readSlots(task, piece)]);
  const tiers = tiersOf((await new Mirror(slots).read(task, degrees)).values as number[]);
  const writer = new SectionWriter(task, parts);
  for (const [part, halves] of halvesOf(links, numbers, tiers, parts).entries()) writer.add(part, halves);
  return { sizes: await writer.store() };
}

async function list(task: Task, rows: number): Promise<Sizes> {
  const batches: Halves[] = [];
  for await (const batch of readRecords<Halves>(task, task.split.data as Range[])) batches.push(batch);
  const writer = new SectionWriter(task, 1);
  writer.add(0, listsOf(batches.splice(0), rows));
  return { sizes: await writer.store() };
}

async function count(task: Task, firsts: number[], weighed: boolean): Promise<Sizes> {
  const parts = task.split.data as Range[];
  const own = await readOne<Lists>(task, [parts[task.partition]]);
  const counter = new TriangleCounter(own, task.partition, parts.length, weighed);
  let part = 0;
  for await (const theirs of readRecords<Lists>(task, parts)) counter.meet(theirs, part++);
  return post(task, firsts, ...counter.mail());
}

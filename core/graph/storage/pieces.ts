import type { Range } from "../../engine/blocks/read-ahead.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import type { Node } from "../../engine/lineage/node.ts";
import type { Run } from "../../engine/lineage/run.ts";
import { Stage } from "../../engine/lineage/stage.ts";
import type { Task } from "../../engine/lineage/task.ts";
import type { VertexId } from "./ids.ts";
import { type Links, PieceBuilder } from "./piece-builder.ts";
import { frameOf } from "./records.ts";

/** As many of an input partition's edges as a worker can hold, stored with the sorted ids that they use. */
export interface Piece {
  edges: number;
  slots: number;
  attrBytes: number;
  /** The ids, in runs. The first id of each is all that the coordinator needs to cut the graph into shards. */
  runs: (Range & { first: VertexId; count: number })[];
  links: Range;
  attrs: Range;
}

export interface Loaded {
  pieces: Piece[];
  /** The types in which the user gave ids. */
  seen: { number: boolean; bigint: boolean };
}

const MIN_RUNS = 8;
const MAX_RUN = 8192;
/** Links are stored this many to a frame, so that neither writing nor reading them needs a second copy of them all. */
export const LINKS_PER_FRAME = 1 << 15;
/** Keeps a piece's ids within a Map, and its arrays within a frame. */
const MAX_WEIGHT = 1 << 30;

/** Packs a dataset of edges, or of `[id, attribute]` pairs, into pieces. No edge is shuffled. */
export class PieceLoader {
  readonly stage: Stage<Loaded>;

  constructor(
    operation: Operation,
    private readonly input: Node,
    kind: "edges" | "vertices",
  ) {
    const add = (builder: PieceBuilder, rows: unknown[]): void => {
      if (kind === "edges") builder.addEdges(rows);
      else for (const id of rows) builder.addId(id);
    };
    this.stage = new Stage(operation, {
      input,
      role: `pack ${kind}`,
      shuffles: true,
      buffers: 1,
      perform: (task) => load(task, add),
    });
  }

  async run(run: Run): Promise<Loaded> {
    const outcomes = await run.tasks(this.stage, await run.layout(this.input));
    const pieces = outcomes.flatMap(({ value, block }) => {
      const within = <R extends Range>(range: R): R => ({ ...range, key: block?.key as string });
      return value.pieces.map((piece) => ({
        ...piece,
        runs: piece.runs.map(within),
        links: within(piece.links),
        attrs: within(piece.attrs),
      }));
    });
    const saw = (type: "number" | "bigint"): boolean => outcomes.some(({ value }) => value.seen[type]);
    return { pieces, seen: { number: saw("number"), bigint: saw("bigint") } };
  }
}

async function load(task: Task, add: (builder: PieceBuilder, rows: unknown[]) => void): Promise<Loaded> {
  const loaded: Loaded = { pieces: [], seen: { number: false, bigint: false } };
  let offset = 0;
  function* append(records: unknown[]): Generator<Uint8Array, Range> {
    const start = offset;
    for (const record of records) {
      const frame = frameOf(record, task);
      offset += frame.length;
      yield frame;
    }
    return { key: "", start, end: offset };
  }
  function* write(builder: PieceBuilder): Iterable<Uint8Array> {
    const { ids, links, attrs } = builder.finish();
    const length = Math.min(Math.ceil(ids.length / MIN_RUNS), MAX_RUN);
    const runs: Piece["runs"] = [];
    for (let at = 0; at < ids.length; at += length) {
      const run = ids.slice(at, at + length);
      runs.push({ ...(yield* append([run])), first: run[0], count: run.length });
    }
    loaded.pieces.push({
      edges: links.src.length,
      slots: ids.length,
      attrBytes: builder.attrs.bytes,
      runs,
      links: yield* append(inFrames(links)),
      attrs: yield* append(attrs),
    });
    task.discarded(builder.weight);
  }
  async function* pieces(): AsyncIterable<Uint8Array> {
    let builder = new PieceBuilder(task.codec, loaded.seen);
    for await (const rows of await task.input()) {
      add(builder, rows);
      if (builder.weight < Math.min(task.budget.buffer, MAX_WEIGHT)) continue;
      yield* write(builder);
      builder = new PieceBuilder(task.codec, loaded.seen);
    }
    if (!builder.isEmpty) yield* write(builder);
  }
  await task.writeBlock(pieces());
  return loaded;
}

function inFrames({ src, dst }: Links): Links[] {
  return Array.from({ length: Math.ceil(src.length / LINKS_PER_FRAME) }, (_, frame) => {
    const [from, to] = [frame * LINKS_PER_FRAME, (frame + 1) * LINKS_PER_FRAME];
    return { src: src.subarray(from, to), dst: dst.subarray(from, to) };
  });
}

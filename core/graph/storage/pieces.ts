import type { Range } from "../../blocks/read-ahead.ts";
import { encodeRows } from "../../blocks/row-frames.ts";
import type { Operation } from "../../lineage/lineage.ts";
import type { Node } from "../../lineage/node.ts";
import type { Run } from "../../lineage/run.ts";
import { Stage } from "../../lineage/stage.ts";
import type { Task } from "../../lineage/task.ts";
import type { VertexId } from "./ids.ts";
import { PieceBuilder } from "./piece-builder.ts";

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
    this.stage = new Stage(operation, { input, role: `pack ${kind}`, buffers: 1, perform: (task) => load(task, add) });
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
  function* write(builder: PieceBuilder): Iterable<Uint8Array> {
    const frames: Uint8Array[] = [];
    const append = (records: unknown[]): Range => {
      const start = offset;
      for (const frame of encodeRows(
        records.map((record) => [record]),
        task.codec,
      )) {
        frames.push(frame);
        offset += frame.length;
      }
      return { key: "", start, end: offset };
    };
    const { ids, links, attrs } = builder.finish();
    const length = Math.min(Math.ceil(ids.length / MIN_RUNS), MAX_RUN);
    const runs = Array.from({ length: Math.ceil(ids.length / length) }, (_, i) => {
      const run = ids.slice(i * length, (i + 1) * length);
      return { ...append([run]), first: run[0], count: run.length };
    });
    loaded.pieces.push({
      edges: links.src.length,
      slots: ids.length,
      attrBytes: builder.attrs.bytes,
      runs,
      links: append([links]),
      attrs: append(attrs),
    });
    yield Buffer.concat(frames);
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

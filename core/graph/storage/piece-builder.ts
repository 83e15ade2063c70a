import type { Codec } from "../../base/codec/codec.ts";
import { describe } from "../../base/errors/describe.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import { type AttrRun, AttrRuns } from "./attr-runs.ts";
import { IntList, ranksIn, renumber } from "./columns.ts";
import { IdTable } from "./id-table.ts";
import { canonical, type Ids, sortedDistinct, type VertexId } from "./ids.ts";
import { tiled } from "./tiling.ts";

/** Some edges, side by side. Readers give these as rows, to spare an object for each edge. */
export class EdgeColumns<Column extends Ids = Ids> {
  /** Left empty if every attribute is 1. */
  readonly attrs: unknown[] = [];

  constructor(
    readonly sources: Column,
    readonly targets: Column,
  ) {}
}

/** A piece's edges, with each end as a position in the piece's sorted ids. */
export interface Links {
  src: Int32Array;
  dst: Int32Array;
}

/** What an id that is not a number costs while it is being numbered, beyond its text. */
const BOXED_ID_BYTES = 96;

/** Turns some edges, or some lone ids, into typed arrays and a dictionary of their own. */
export class PieceBuilder {
  readonly attrs: AttrRuns;
  private readonly numbers = new IdTable();
  private readonly others = new Map<VertexId, number>();
  private readonly ids: VertexId[] = [];
  private readonly src = new IntList();
  private readonly dst = new IntList();
  private boxedBytes = 0;

  /** `seen` gathers the types in which the user gave ids. */
  constructor(
    codec: Codec,
    private readonly seen: { number: boolean; bigint: boolean },
  ) {
    this.attrs = new AttrRuns(codec);
  }

  get isEmpty(): boolean {
    return this.ids.length === 0;
  }

  /** Roughly the most memory that a task needs for this piece, now or later. */
  get weight(): number {
    return this.src.length * 48 + this.ids.length * 64 + this.boxedBytes + this.attrs.bytes * 6;
  }

  addEdges(rows: unknown[]): void {
    if (rows[0] instanceof EdgeColumns) {
      this.seen.number = true;
      for (const columns of rows as EdgeColumns[]) this.addColumns(columns);
      return;
    }
    const columns = new EdgeColumns<VertexId[]>([], []);
    for (const row of rows) {
      const edge = row as { srcId?: unknown; dstId?: unknown; attr?: unknown } | undefined;
      if (edge?.srcId === undefined || edge.dstId === undefined) {
        throw new LambentError("invalid", `An edge is { srcId, dstId, attr }, but this is ${describe(row)}.`);
      }
      columns.sources.push(this.noted(edge.srcId));
      columns.targets.push(this.noted(edge.dstId));
      columns.attrs.push(edge.attr);
    }
    this.addColumns(columns);
  }

  addId(given: unknown): void {
    this.numberOf(this.noted(given));
  }

  /** Sorts the ids, so that any range of them, and so any shard's share, is a run of positions. */
  finish(): { ids: Ids; links: Links; attrs: AttrRun[] } {
    const ids = sortedDistinct(this.others.size === 0 ? new Float64Array(this.ids as number[]) : [...this.ids]);
    const numbers = new Int32Array(ids.length);
    this.numberAll(ids, numbers);
    const ranks = ranksIn(numbers);
    const [src, dst] = [this.src.view(), this.dst.view()].map((ends) => renumber(ends, ranks, ends));
    const { links, order } = tiled({ src, dst }, ids.length, this.attrs.vary);
    return { ids, links, attrs: order ? this.attrs.inOrder(order) : this.attrs.runs };
  }

  private noted(given: unknown): VertexId {
    if (typeof given === "number") this.seen.number = true;
    else if (typeof given === "bigint") this.seen.bigint = true;
    return canonical(given);
  }

  private addColumns({ sources, targets, attrs }: EdgeColumns): void {
    if (sources.length === 0) return;
    this.numberAll(sources, this.src.extend(sources.length));
    this.numberAll(targets, this.dst.extend(targets.length));
    this.attrs.add(attrs.length > 0 ? attrs : [1], sources.length);
  }

  private numberAll(ids: Ids, into: Int32Array): void {
    if (ids instanceof Float64Array) this.numbers.addAll(ids, this.ids, into);
    else if (ids.every((id) => typeof id === "number")) this.numbers.addAll(new Float64Array(ids), this.ids, into);
    else for (let i = 0; i < ids.length; i++) into[i] = this.numberOf(ids[i]);
  }

  private numberOf(id: VertexId): number {
    const fresh = this.ids.length;
    const number = typeof id === "number" ? this.numbers.add(id, fresh) : (this.others.get(id) ?? fresh);
    if (number < fresh) return number;
    if (typeof id !== "number") {
      // Copied, since a slice of a line would keep the whole of its chunk alive.
      const own = typeof id === "string" ? (JSON.parse(JSON.stringify(id)) as string) : id;
      this.others.set(own, fresh);
      this.boxedBytes += BOXED_ID_BYTES + (typeof id === "string" ? 4 * id.length : 0);
      return this.ids.push(own) - 1;
    }
    return this.ids.push(id) - 1;
  }
}

import { ByteReader } from "../../base/codec/bytes.ts";
import type { Workspace } from "../../base/workspace/workspace.ts";
import type { Frame } from "../blocks/frame.ts";
import { FrameCursor, KeyedRow, type Origin, type RowCursor } from "./keyed-row.ts";
import { INDEX_STRIDE, radixSort, SORT_STRIDE } from "./radix-sort.ts";
import { MergeCursor, SpillRun } from "./spill-runs.ts";

const ROW_OVERHEAD = 4 * (INDEX_STRIDE + SORT_STRIDE);
/** Room to align the index, which is also the slack that the radix sort reads past the last key. */
const PADDING = 8;
const SMALL_ARENA = 256 * 1024;

/**
 * Sorts shuffle rows by key without decoding them, stably, spilling sorted runs when its budget is full. So the result
 * is the same however often it spills. Frames and the index over them share one arena, which makes the bound exact.
 */
export class Sorter {
  readonly origins: Origin[] = [];
  private readonly originIds = new Map<Origin["decoder"], number[]>();
  private readonly runs: SpillRun[] = [];
  private arena: Buffer = Buffer.alloc(0);
  private held: { layout: number; rows: number; start: number; end: number; side: number }[] = [];
  private used = 0;
  private rows = 0;

  constructor(private readonly space: Workspace) {}

  add(frame: Frame, side = 0): void {
    const needed = (): number => this.used + frame.body.length + (this.rows + frame.rows) * ROW_OVERHEAD + PADDING;
    if (this.rows > 0 && needed() > this.space.budget.buffer) this.spill();
    if (needed() > this.arena.length) this.grow(needed());
    const start = this.used;
    this.used += frame.body.copy(this.arena, start);
    this.rows += frame.rows;
    this.held.push({ layout: frame.layout, rows: frame.rows, start, end: this.used, side });
  }

  /** All the rows, by key, and among equal keys in the order in which they were added. */
  sorted(): RowCursor {
    if (this.runs.length === 0) return this.sortHeld();
    this.spill();
    const { length } = this.arena;
    this.arena = Buffer.alloc(0);
    this.space.discarded(length);
    return new MergeCursor(this.runs.map((run) => run.cursor()));
  }

  /** Pages that are never touched cost nothing, so past a small size it takes its whole budget at once. */
  private grow(needed: number): void {
    const arena = Buffer.allocUnsafeSlow(
      needed <= SMALL_ARENA ? SMALL_ARENA : Math.max(needed, this.space.budget.buffer),
    );
    this.arena.copy(arena, 0, 0, this.used);
    this.arena = arena;
  }

  private spill(): void {
    const run = new SpillRun(this.space.scratch, this.origins);
    const cursor = this.sortHeld();
    for (let row = cursor.next(); row; row = cursor.next()) run.add(row);
    run.close();
    this.runs.push(run);
    this.held = [];
    this.used = 0;
    this.rows = 0;
  }

  private sortHeld(): RowCursor {
    const { arena, rows } = this;
    if (rows === 0) return { next: () => undefined };
    const numbers = new Uint32Array(arena.buffer, (this.used + PADDING) & ~3, (rows * ROW_OVERHEAD) / 4);
    const index = numbers.subarray(0, rows * INDEX_STRIDE);
    let at = 0;
    for (const { start, end, side, ...frame } of this.held) {
      const cursor = new FrameCursor({ ...frame, body: arena.subarray(start, end) }, this.space.codec, side);
      at = indexRows(cursor, this.idOf(cursor.row.origin), start, index, at);
    }
    const input = new ByteReader(arena);
    const order = radixSort(input.view, index, rows, numbers.subarray(index.length));
    return new IndexCursor(new KeyedRow(input, this.origins[0]), this.origins, index, order);
  }

  private idOf(origin: Origin): number {
    const ids = this.originIds.get(origin.decoder) ?? [];
    this.originIds.set(origin.decoder, ids);
    const variant = origin.side * 4 + origin.layout;
    ids[variant] ??= this.origins.push(origin) - 1;
    return ids[variant];
  }
}

function indexRows(cursor: FrameCursor, originId: number, base: number, index: Uint32Array, from: number): number {
  let at = from;
  for (let row = cursor.next(); row; row = cursor.next()) {
    index[at++] = base + row.keyStart;
    index[at++] = base + row.keyEnd;
    index[at++] = base + row.valueStart;
    index[at++] = originId * 2 + (row.spelled ? 1 : 0);
  }
  return at;
}

const WARM_ROWS = 64;

class IndexCursor implements RowCursor {
  private position = 0;
  /** Keeps the compiler from dropping the loads that warm the cache. */
  protected warmed = 0;

  constructor(
    private readonly row: KeyedRow,
    private readonly origins: readonly Origin[],
    private readonly index: Uint32Array,
    private readonly order: Uint32Array,
  ) {}

  next(): KeyedRow | undefined {
    const { row, index, order } = this;
    if (this.position === order.length) return undefined;
    if (this.position % WARM_ROWS === 0) this.warm();
    const at = order[this.position++] * INDEX_STRIDE;
    row.keyStart = index[at] | 0;
    row.keyEnd = index[at + 1] | 0;
    row.valueStart = index[at + 2] | 0;
    row.originId = index[at + 3] >>> 1;
    row.origin = this.origins[row.originId];
    row.spelled = (index[at + 3] & 1) === 1;
    row.measure();
    return row;
  }

  /** Sorted rows lie all over the arena. Touching the next few in one tight loop lets their cache misses overlap. */
  private warm(): void {
    const { index, order } = this;
    const { bytes } = this.row.input;
    let sum = 0;
    for (let i = this.position, end = Math.min(i + WARM_ROWS, order.length); i < end; i++) {
      const at = order[i] * INDEX_STRIDE;
      sum ^= bytes[index[at + 1]] ^ bytes[index[at + 2]];
    }
    this.warmed = sum;
  }
}

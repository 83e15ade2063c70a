import { Copier } from "../../base/codec/copier.ts";
import { KeyEncoder } from "../../base/keys/key-encoder.ts";
import { pipe } from "../../base/streams/flow.ts";
import type { Workspace } from "../../base/workspace/workspace.ts";
import type { Frame } from "../blocks/frame.ts";
import { type Group, groupsOf } from "./groups.ts";
import { KeyBatch } from "./key-batch.ts";
import { KeyTable } from "./key-table.ts";
import { FrameCursor, type KeyedRow } from "./keyed-row.ts";
import { forEachFrame, type PartitionReducer, sortAll } from "./reducers.ts";

/** For the left and the right side, whether its rows are kept when nothing matches them. */
export type Outer = readonly [left: boolean, right: boolean];

type Joined = [key: unknown, values: [unknown, unknown]];

const MISSING = [undefined];
const BATCH_ROWS = 256;

/** Sorts both sides and pairs up each key's groups, either of which may be on disk. */
export function mergeJoin(outer: Outer): PartitionReducer {
  return async (inputs, space, operator) => {
    const copier = new Copier(space.codec.classes);
    const batches = groupsOf(await sortAll(inputs, space, operator), 2, space, !outer[1]);
    return pipe(batches, (groups) => combinations(groups, outer, copier));
  };
}

/** A value that goes into several rows is copied for all but the last, so nothing can change it until then. */
function* combinations(groups: Group[], outer: Outer, copier: Copier): Iterable<Joined[]> {
  let batch: Joined[] = [];
  for (let i = 0; i < groups.length; i++) {
    const key = groups[i][0];
    const left = groups[i][1];
    const right = groups[i][2];
    if ((left.length === 0 && !outer[1]) || (right.length === 0 && !outer[0])) continue;
    const rights = right.length === 0 ? MISSING : right;
    let leftsToCome = left.length;
    for (const a of left.length === 0 ? MISSING : left) {
      const isLastLeft = --leftsToCome <= 0;
      let rightsToCome = rights.length;
      for (const b of rights) {
        const isLastRight = --rightsToCome === 0;
        const values: Joined[1] = [isLastRight ? a : copier.copy(a), isLastLeft ? b : copier.copy(b)];
        if (batch.push([isLastLeft && isLastRight ? key : copier.copy(key), values]) < BATCH_ROWS) continue;
        yield batch;
        batch = [];
      }
    }
  }
  if (batch.length > 0) yield batch;
}

/** Holds the `small` side in a hash table, and streams the other side past it. */
export function hashJoin(small: number, outer: Outer): PartitionReducer {
  return async (inputs, space, operator) => {
    const table = new JoinTable(space, operator);
    await forEachFrame(await inputs[small](), space, operator, (frame) =>
      table.add({ ...frame, body: Buffer.from(frame.body) }),
    );
    const streamed = await inputs[1 - small]();
    if (!("pairs" in streamed)) throw new Error("The streamed side of a hash join is never shuffled.");
    return pipe(streamed.pairs, (pairs) => table.probe(pairs, small === 0, outer[1 - small]));
  };
}

/** Values stay encoded, so each match gets a copy of its own and the table's size is that of its frames. */
class JoinTable {
  private readonly keys = new KeyTable();
  private readonly batch = new KeyBatch();
  private readonly encoder: KeyEncoder;
  private readonly copier: Copier;
  /** For each key its first and last row, and for each row the next with that key, its frame and its value. */
  private readonly first: number[] = [];
  private readonly last: number[] = [];
  private readonly next: number[] = [];
  private readonly frames: KeyedRow[] = [];
  private readonly valueStarts: number[] = [];

  constructor(
    private readonly space: Workspace,
    private readonly operator: string,
  ) {
    this.encoder = new KeyEncoder(space.codec.classes);
    this.copier = new Copier(space.codec.classes, () => false);
  }

  add(frame: Frame): void {
    const { batch, next, first, last } = this;
    batch.locate(frame, this.space.codec);
    this.keys.lookUp(frame.body, batch);
    const cursor = new FrameCursor(frame, this.space.codec);
    for (let i = 0, row = cursor.next(); row; i++, row = cursor.next()) {
      const id = batch.ids[i];
      const number = next.push(-1) - 1;
      if (id === first.length) first.push(number);
      else next[last[id]] = number;
      last[id] = number;
      this.frames.push(row);
      this.valueStarts.push(row.valueStart);
    }
  }

  *probe(rows: unknown[], tableIsLeft: boolean, keepUnmatched: boolean): Iterable<Joined[]> {
    const { batch, copier } = this;
    batch.encode(rows, this.encoder, this.operator);
    this.keys.lookUp(batch.keys.bytes, batch, false);
    let joined: Joined[] = [];
    for (let i = 0; i < rows.length; i++) {
      const [key, value] = rows[i] as [unknown, unknown];
      const id = batch.ids[i];
      if (id < 0 && keepUnmatched) {
        const own = copier.copy(value);
        joined.push([copier.copy(key), tableIsLeft ? [undefined, own] : [own, undefined]]);
      }
      for (let row = id < 0 ? -1 : this.first[id]; row >= 0; row = this.next[row]) {
        const frame = this.frames[row];
        frame.valueStart = this.valueStarts[row];
        // One streamed row, or a value that several of them share, may go into many rows.
        const own = copier.copy(value);
        const values: Joined[1] = tableIsLeft ? [frame.value(), own] : [own, frame.value()];
        if (joined.push([copier.copy(key), values]) < BATCH_ROWS) continue;
        yield joined;
        copier.checkShared();
        joined = [];
      }
    }
    if (joined.length > 0) yield joined;
    copier.checkShared();
  }
}

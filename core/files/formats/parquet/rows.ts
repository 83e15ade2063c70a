import type { ColumnType } from "../../../base/schema/types.ts";
import { BatchSizer } from "../../../base/streams/batching.ts";
import { rowsBuilder } from "../row-builder.ts";
import { coerced } from "../schema/coercion.ts";
import { Cursor } from "./cursor.ts";
import type { Field, Leaf } from "./fields.ts";
import { chunkOf, type Group, unreadable } from "./footer.ts";
import { pagesOf } from "./pages.ts";

/** A column to read: the file's field, if it has it, and the type that the values are to have. */
export type Wanted = [name: string, field: Field | undefined, type?: ColumnType];

export interface GroupSource {
  /** The file's, for messages. */
  name: string;
  /** A leaf column of the group, as it is stored. */
  bytesOf(leaf: Leaf): Iterable<Uint8Array>;
  discarded(bytes: number): void;
  sizer?: BatchSizer;
}

/** The rows of one row group, in batches. */
export function* rowsOf(
  group: Group,
  columns: Wanted[],
  { name, bytesOf, discarded, sizer = new BatchSizer() }: GroupSource,
): Iterable<Record<string, unknown>[]> {
  const cursors = new Map<Leaf, Cursor>();
  for (const leaf of columns.flatMap(([, field]) => field?.leaves ?? [])) {
    cursors.set(leaf, new Cursor(pagesOf(bytesOf(leaf), chunkOf(group, leaf.index), leaf, discarded), leaf));
  }
  const cursorOf = (leaf: Leaf): Cursor => cursors.get(leaf) as Cursor;
  const fillers = columns.map(([, field, type]): ((into: unknown[], count: number) => void) => {
    const stored = field?.reader(cursorOf, group.firstRow);
    const read: () => unknown = field && stored ? coerced<void>(stored, field.type, type) : () => null;
    const leaf = read === stored && typeof field?.type === "string" && field.leaves[0];
    if (leaf) return (into, count) => cursorOf(leaf).takeInto(into, count);
    return (into, count) => {
      for (let at = 0; at < count; at++) into[at] = read();
    };
  });
  const build = rowsBuilder(columns.map(([column]) => column));
  for (let left = Number(group.num_rows); left > 0; ) {
    const count = Math.min(left, sizer.limit);
    const values = columns.map((): unknown[] => new Array(count));
    try {
      for (const [i, fill] of fillers.entries()) fill(values[i], count);
    } catch (error) {
      throw unreadable(name, error);
    }
    const rows = build(values, count);
    left -= count;
    sizer.after(rows);
    yield rows;
  }
}

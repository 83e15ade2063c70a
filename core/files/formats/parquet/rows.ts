import type { ColumnType } from "../../../base/schema/types.ts";
import { BatchSizer } from "../../../base/streams/batching.ts";
import { rowBuilder } from "../row-builder.ts";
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
  const nextRow = rowBuilder(
    columns.map(([name, field, type]) => [
      name,
      field ? coerced(field.reader(cursorOf, group.firstRow), field.type, type) : () => null,
    ]),
  );
  for (let left = Number(group.num_rows); left > 0; ) {
    const rows: Record<string, unknown>[] = [];
    try {
      for (let count = Math.min(left, sizer.limit); count > 0; count--) rows.push(nextRow());
    } catch (error) {
      throw unreadable(name, error);
    }
    left -= rows.length;
    sizer.after(rows);
    yield rows;
  }
}

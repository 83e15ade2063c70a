import { asPlainData } from "../base/codec/instances.ts";
import { describe } from "../base/errors/describe.ts";
import { LambentError } from "../base/errors/lambent-error.ts";
import type { ScalarType } from "../base/schema/types.ts";
import type { Batches } from "../base/streams/flow.ts";
import { estimateItems } from "../base/workspace/estimate.ts";
import { Spool } from "../base/workspace/spool.ts";
import type { Workspace } from "../base/workspace/workspace.ts";
import { damageToSpill } from "../engine/blocks/frame.ts";
import { decodeBlock, encodeRows } from "../engine/blocks/row-frames.ts";
import { folderName, folderTypeOf, widerFolderType } from "./folder-columns.ts";

/** Thirty years of days. More is nearly always a mistake, such as partitioning by an id. */
export const MAX_FOLDERS = 11_000;

/**
 * Sorts rows into `key=value/` folders, and takes those columns out of them. What memory cannot hold spills.
 * `met` is given the columns that some row has, with their types.
 */
export async function groupByFolder(
  batches: Batches<unknown>,
  columns: readonly string[],
  met: Map<string, ScalarType>,
  space: Workspace,
): Promise<[folder: string, rows: Batches<unknown>][]> {
  const groups = new Map<string, { spilled: Spool; rows: unknown[] }>();
  let held = 0;
  for await (const rows of batches) {
    for (const given of rows) {
      // Rows that spill must be data.
      const row = asPlainData(given);
      if (typeof row !== "object" || row === null || Symbol.iterator in row) {
        throw new LambentError("invalid", `partitionBy needs rows that are objects, but met ${describe(row)}.`);
      }
      const fieldOf = (name: string): unknown => (Object.hasOwn(row, name) ? row[name as keyof object] : null);
      const folder = columns.map((name) => `${folderName(name, fieldOf(name))}/`).join("");
      for (const name of columns) {
        if (Object.hasOwn(row, name))
          met.set(name, widerFolderType(met.get(name) ?? "null", folderTypeOf(fieldOf(name))));
      }
      const group = groups.get(folder) ?? { spilled: new Spool(space.scratch, { bytes: 0 }), rows: [] };
      if (groups.set(folder, group).size > MAX_FOLDERS) {
        const problem = `partitionBy would make more than ${MAX_FOLDERS} folders from one partition.`;
        throw new LambentError("limit", `${problem} Choose columns with fewer values than ${columns.join(", ")}.`);
      }
      group.rows.push(Object.fromEntries(Object.entries(row).filter(([name]) => !columns.includes(name))));
    }
    held += estimateItems(rows);
    if (held < space.budget.transfer) continue;
    held = 0;
    for (const group of groups.values()) {
      for (const frame of encodeRows(slices(group.rows), space.codec)) group.spilled.add(frame);
      group.rows = [];
    }
  }
  function* rowsOf(spilled: Spool, rest: unknown[]): Iterable<unknown[]> {
    yield* decodeBlock(spilled, space.codec, damageToSpill);
    yield* slices(rest);
  }
  return [...groups].map(([folder, { spilled, rows }]) => [folder, rowsOf(spilled, rows)]);
}

function* slices(rows: unknown[]): Iterable<unknown[]> {
  for (let at = 0; at < rows.length; at += 1024) yield rows.slice(at, at + 1024);
}

import { sum } from "../../base/streams/numbers.ts";
import type { Settings } from "../../engine/planning/settings.ts";
import { partitionsFor, sliceOf } from "../../engine/planning/sizing.ts";
import { splitFiles } from "../../files/splitting.ts";
import { identifier } from "../database.ts";
import { cast } from "../logical/column-types.ts";
import { type Scan, selectList } from "../logical/plan.ts";
import type { StoredTable } from "../temp-table.ts";
import { type Exchange, taskBytes } from "./exchange.ts";
import type { Source, Stream } from "./streams.ts";

/** However few of its columns are read, a slice is no larger than this. They may be the table's largest. */
const LARGEST_SLICE = 2 * 2 ** 30;

type ScanPlan = Scan & { columns: string[] };

export function bytesOf({ files, blocks }: Pick<StoredTable, "files" | "blocks">): number {
  return sum([...files, ...blocks].map(({ size }) => size));
}

function tableOf(whole: StoredTable, { files, bounds }: Scan): StoredTable {
  return { ...whole, bounds, files: files?.map((position) => whole.files[position]) ?? whole.files };
}

function shareOf({ schema }: StoredTable, columns: string[]): number {
  return Math.max(columns.length, 1) / Math.max(Object.keys(schema).length, 1);
}

/** About how much of its table a scan reads. */
export function scannedBytes(whole: StoredTable, plan: ScanPlan): number {
  return bytesOf(tableOf(whole, plan)) * shareOf(whole, plan.columns);
}

/** A task for each slice of the table. */
export function scan(exchange: Exchange, whole: StoredTable, plan: ScanPlan, isLargest: boolean): Stream {
  const { columns, sources } = plan;
  const [table, bytes] = [tableOf(whole, plan), scannedBytes(whole, plan)];
  const names = columns.map((id) => sources[id].name);
  const slices =
    exchange.isTiny({ bytes }) && table.files.length < 16 ? [table] : slicesOf(table, names, exchange.settings);
  const list = selectList(columns.map((id) => `${cast(identifier(sources[id].sqlName), exchange.types[id])} AS ${id}`));
  const source: Source = {
    ...{ name: exchange.newView(), bytes, isLargest: isLargest && slices.length > 1 },
    share: (task) => ({ table: slices[task], columns: names }),
    whole: () => ({ table, columns: names }),
  };
  const parts = [{ sql: `SELECT ${list} FROM ${source.name}`, tasks: slices.length, sources: [source] }];
  return { columns, bytes, parts, steps: [`scan ${table.name}`] };
}

/** Cuts a table for tasks that read these columns. */
export function slicesOf(table: StoredTable, columns: string[], settings: Settings): StoredTable[] {
  const { files, blocks } = table;
  const least = settings["sql.mode"] === "partitioned" ? 2 : 1;
  const largest =
    settings["input.splitBytes"] ?? Math.min(taskBytes(settings) / shareOf(table, columns), LARGEST_SLICE);
  if (files.length > 0) {
    const cut = (atLeast?: number) =>
      splitFiles(files, ({ member }) => !member, { ...settings, "input.splitBytes": largest }, atLeast);
    const usual = cut();
    return (usual.length < least ? cut(least) : usual).map((ranges) => ({
      ...table,
      files: ranges.map(({ file }) => file),
      ranges: ranges.map(({ start, end }) => ({ start, end })),
    }));
  }
  // A task fetches all the columns of a block.
  const wanted = Math.max(
    partitionsFor(bytesOf(table), settings["input.splitBytes"] ?? taskBytes(settings), settings),
    least,
  );
  const count = Math.max(Math.min(wanted, blocks.length), 1);
  return Array.from({ length: count }, (_, task) => {
    const { start, end } = sliceOf(blocks.length, count, task);
    return { ...table, blocks: blocks.slice(start, end) };
  });
}

import { ByteWriter, ParquetWriter } from "hyparquet-writer";
import { asData } from "../../../base/codec/instances.ts";
import { LambentError } from "../../../base/errors/lambent-error.ts";
import { expectRecord } from "../../../base/schema/types.ts";
import type { Batches } from "../../../base/streams/flow.ts";
import { estimateItems } from "../../../base/workspace/estimate.ts";
import type { Workspace } from "../../../base/workspace/workspace.ts";
import { compressor } from "../../compression/codecs.ts";
import { Misfit } from "../schema/widening.ts";
import { type Element, fieldsLayout } from "./layouts.ts";
import type { ParquetCompression } from "./options.ts";
import type { Target } from "./shapes.ts";

const CODECS = { snappy: "SNAPPY", gzip: "GZIP", zstd: "ZSTD", none: "UNCOMPRESSED" } as const;
const MAX_GROUP_ROWS = 128 * 1024;

/** One file, a row group at a time. */
export async function* writeParquet(
  batches: Batches<unknown>,
  { schema, shapes, metadata }: Target,
  compression: ParquetCompression,
  space: Workspace,
  remedy = "Map the value to fit it, leave the column out, or give the column another type in schema or types.",
): AsyncIterable<Uint8Array> {
  const { names, columns: layouts, store } = fieldsLayout(schema, shapes);
  const elements = layouts.flat();
  const codec = CODECS[compression];
  const compressors =
    compression === "gzip" || compression === "zstd" ? { [codec]: await compressor(compression) } : {};
  const out = new ByteWriter();
  const root = { name: "schema", num_children: names.length };
  const working = [root, ...elements.map(({ working }) => working)] as ParquetWriter["schema"];
  const file = new ParquetWriter({ writer: out, schema: working, codec, compressors, kvMetadata: metadata });
  const drain = (): Uint8Array => {
    const bytes = out.getBytes().slice();
    out.index = 0;
    return bytes;
  };

  let columns = names.map((name) => ({ name, data: [] as unknown[] }));
  let [rowCount, held] = [0, 0];
  const writeGroup = async (): Promise<void> => {
    // The library's dictionaries take -0 and 0 for one value.
    const columnData = columns.map((column, i) =>
      layouts[i].some(({ negativeZero }) => negativeZero) ? { ...column, encoding: "PLAIN" as const } : column,
    );
    await file.write({ columnData, rowGroupSize: rowCount });
    space.discarded(held);
    columns = names.map((name) => ({ name, data: [] }));
    [rowCount, held] = [0, 0];
  };
  for await (const rows of batches) {
    for (const given of rows) {
      const row = asData(given);
      expectRecord(row);
      if (names.length === 0) throw new LambentError("invalid", "Parquet cannot hold rows with no columns. Keep one.");
      try {
        const stored = store(row);
        for (let i = 0; i < stored.length; i++) columns[i].data.push(stored[i]);
      } catch (error) {
        throw error instanceof Misfit ? error.explain(() => remedy) : error;
      }
    }
    rowCount += rows.length;
    held += estimateItems(rows);
    if (rowCount < MAX_GROUP_ROWS && held < space.budget.transfer) continue;
    await writeGroup();
    yield drain();
  }
  if (rowCount > 0) await writeGroup();
  settleTypes(file, elements);
  await file.finish();
  yield drain();
}

/** Gives the footer the columns' true types, and takes out the statistics that would mislead a reader. */
function settleTypes(file: ParquetWriter, elements: Element[]): void {
  for (const { working, final } of elements) Object.assign(working, final);
  const leaves = elements.filter(({ working }) => working.type);
  for (const { columns } of file.row_groups) {
    for (const [i, { meta_data: chunk }] of columns.entries()) {
      if (!chunk) continue;
      chunk.type = leaves[i].working.type ?? chunk.type;
      // Bounds leave NaN out, and in SQL it is the largest number.
      if (leaves[i].unordered || (chunk.statistics as { nan_count?: bigint } | undefined)?.nan_count)
        chunk.statistics = undefined;
    }
  }
}

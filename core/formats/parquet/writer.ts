import { ByteWriter, ParquetWriter } from "hyparquet-writer";
import { asData } from "../../codec/instances.ts";
import { LambentError } from "../../errors/lambent-error.ts";
import { compressor } from "../../files/compression.ts";
import type { Batches } from "../../flow/flow.ts";
import { estimateItems } from "../../workspace/estimate.ts";
import type { Workspace } from "../../workspace/workspace.ts";
import { expectRecord, type Schema } from "../schema/types.ts";
import { Misfit } from "../schema/widening.ts";
import type { ParquetCompression } from "./format.ts";
import { fieldsLayout } from "./layouts.ts";

const CODECS = { snappy: "SNAPPY", gzip: "GZIP", zstd: "ZSTD", none: "UNCOMPRESSED" } as const;
const MAX_GROUP_ROWS = 128 * 1024;

/** One file, a row group at a time. */
export async function* writeParquet(
  batches: Batches<unknown>,
  schema: Schema,
  compression: ParquetCompression,
  space: Workspace,
): AsyncIterable<Uint8Array> {
  const names = Object.keys(schema);
  const { elements, store } = fieldsLayout(schema);
  const codec = CODECS[compression];
  const compressors =
    compression === "gzip" || compression === "zstd" ? { [codec]: await compressor(compression) } : {};
  const out = new ByteWriter();
  const root = { name: "schema", num_children: names.length };
  const file = new ParquetWriter({ writer: out, schema: [root, ...elements], codec, compressors });
  const drain = (): Uint8Array => {
    const bytes = out.getBytes().slice();
    out.index = 0;
    return bytes;
  };

  let columns = names.map((name) => ({ name, data: [] as unknown[] }));
  let [rowCount, held] = [0, 0];
  const writeGroup = async (): Promise<void> => {
    await file.write({ columnData: columns, rowGroupSize: rowCount });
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
        throw error instanceof Misfit ? error.explain(() => "Change the schema, or map the value to fit it.") : error;
      }
    }
    rowCount += rows.length;
    held += estimateItems(rows);
    if (rowCount < MAX_GROUP_ROWS && held < space.budget.transfer) continue;
    await writeGroup();
    yield drain();
  }
  if (rowCount > 0) await writeGroup();
  // DuckDB knows JSON by this older mark. Set earlier, it would have the library spell the values, and round bigints.
  for (const element of elements) if (element.logical_type?.type === "JSON") element.converted_type = "JSON";
  await file.finish();
  yield drain();
}

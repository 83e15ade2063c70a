/* Rows travel between tasks as Parquet files, laid end to end in a block. */

import { mkdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import { sum } from "../base/streams/numbers.ts";
import { mapParallel } from "../base/streams/parallel.ts";
import { literal } from "./database.ts";
import { asShuffled, cast } from "./logical/column-types.ts";
import { selectList } from "./logical/plan.ts";
import type { Piece, Pieces, Written } from "./piece.ts";
import { countRows, execute, type Query } from "./statement.ts";
import { bytesIn, copyRanges } from "./views/copies.ts";

const PARALLEL_READS = 48;
/** DuckDB holds a row group for each bucket in memory. */
const BUCKET_GROUP_ROWS = 16_384;
/** Rows that stay together are cut into pieces of about this size, so that later tasks can share them out. */
const PIECE_BYTES = 16 << 20;

/** Fetches the pieces into the folder `name`, and gives a SELECT of their rows in order. */
export async function selectPieces(name: string, { pieces, types }: Pieces, query: Query): Promise<string> {
  const { database, task } = query;
  const runs: (Piece & { path: string })[][] = [];
  for (const [i, piece] of pieces.entries()) {
    const last = runs.at(-1)?.at(-1);
    if (last?.key !== piece.key || last.end !== piece.start) runs.push([]);
    runs[runs.length - 1].push({ ...piece, path: join(database.folder, name, `${i}.parquet`) });
  }
  await mapParallel(runs, PARALLEL_READS, (run) => copyRanges(run, task, Math.min(runs.length, PARALLEL_READS)));
  countRows(query, sum(pieces.map(({ rows }) => rows)));
  const list = Object.entries(types).map(([id, type]) => `${cast(pieces.length > 0 ? id : "NULL", type)} AS ${id}`);
  const source = `read_parquet([${runs.flat().map(({ path }) => literal(path))}], hive_partitioning = false)`;
  return `SELECT ${selectList(list)} ${pieces.length > 0 ? `FROM ${source}` : "WHERE false"}`;
}

/** Runs a SELECT, and stores its rows as the task's block. Without an expression for each row's `bucket`, all go in bucket 0. */
export async function writePieces(
  sql: string,
  types: Pieces["types"],
  bucket: string | undefined,
  query: Query,
  { own = false } = {},
): Promise<Written> {
  const { database, task } = query;
  const folder = join(database.folder, "out");
  mkdirSync(folder);
  const list = selectList(Object.entries(types).map(([id, type]) => `${asShuffled(id, type)} AS ${id}`));
  const pieceBytes = Math.min(task.settings["shuffle.partitionBytes"] ?? PIECE_BYTES, PIECE_BYTES);
  // Looking for many repeated values takes longer than writing the rows, and a dictionary would take -0 for 0.
  const dictionary = Object.values(types).some((type) => /FLOAT|DOUBLE/.test(type)) ? 0 : 256;
  const options = `FORMAT parquet, DICTIONARY_SIZE_LIMIT ${dictionary}, WRITE_BLOOM_FILTER false, RETURN_STATS`;
  const [columns, cutting] = bucket
    ? [`${list}, ${bucket} AS _bucket`, `PARTITION_BY _bucket, ROW_GROUP_SIZE ${BUCKET_GROUP_ROWS}`]
    : [list, `FILE_SIZE_BYTES ${pieceBytes}`];
  const written = await execute(
    `COPY (SELECT ${columns} FROM (${sql})) TO ${literal(folder)} (${options}, ${cutting})`,
    query,
    { own },
  );
  const files = written
    .filter(([, rows]) => rows !== 0n)
    .map(([path, rows]) => {
      // The names are such as _bucket=3/data_0.parquet.
      const [, number = 0, part] = /(?:_bucket=(\d+).)?data_(\d+)\.parquet$/.exec(path as string) ?? [];
      return { path: path as string, rows: Number(rows), bucket: Number(number), part: Number(part) };
    })
    .sort((a, b) => a.bucket - b.bucket || a.part - b.part);

  const pieces: Written = [];
  function* chunks(): Iterable<Uint8Array> {
    for (const { path, bucket: number, rows } of files) {
      const start = pieces.at(-1)?.end ?? 0;
      const piece = { bucket: number, rows, start, end: start, digest: 0 };
      for (const chunk of bytesIn(path)) {
        piece.end += chunk.length;
        piece.digest = crc32(chunk, piece.digest);
        yield chunk;
      }
      pieces.push(piece);
    }
  }
  if (sum(files.map(({ path }) => statSync(path).size)) > task.settings["shuffle.inlineBytes"]) {
    await task.writeBlock(chunks());
  } else {
    task.inlineBlock(Buffer.concat([...chunks()]));
  }
  task.produced(sum(pieces.map(({ rows }) => rows)));
  return pieces;
}

import type { Block } from "../engine/blocks/block-reader.ts";
import type { Range } from "../engine/blocks/read-ahead.ts";

/** A Parquet file inside a block. */
export interface Piece extends Range {
  bucket: number;
  rows: number;
  /** Its CRC-32. */
  digest: number;
}

/** Rows that tasks have stored, with DuckDB's type for each column by its id. */
export interface Pieces {
  pieces: Piece[];
  types: Record<string, string>;
}

/** What one task has stored. The pieces lie in its block, one after another. */
export type Written = Omit<Piece, "key">[];

export function piecesOf(written: Written, block: Block | undefined): Piece[] {
  const { key, bytes } = block as Block;
  return written.map((piece) => ({ ...piece, key, bytes: bytes?.slice(piece.start, piece.end) }));
}

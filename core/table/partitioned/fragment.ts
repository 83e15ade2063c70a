/* What a task of a partitioned query is sent. */

import type { ResultForm } from "../answer.ts";
import type { SavedForms } from "../forms.ts";
import type { Pieces, Written } from "../piece.ts";
import type { StoredTable } from "../temp-table.ts";

/** Some of a table's files and row groups, or what earlier stages wrote. */
export type Input = { table: StoredTable; columns: string[] } | Pieces;

export type Output =
  /** For a later stage. Without an expression for each row's `bucket`, all go in bucket 0. */
  | { types: Pieces["types"]; bucket?: string }
  /** The query's result. */
  | { form: ResultForm };

/** One SELECT, over views that have these names. */
export interface Fragment {
  sql: string;
  inputs: [name: string, input: Input][];
  output: Output;
  forms: SavedForms;
}

/** What a task answers that has written for a later stage. */
export interface Shuffled {
  written: Written;
  /** Those of its first input, which is the one that the stage's tasks share out. */
  rowsIn: number;
}

/* How a task gives its part of a query's result. */

import type { Schema } from "../base/schema/types.ts";
import type { Shapes } from "../files/formats/parquet/shapes.ts";
import type { SavedForms } from "./forms.ts";
import type { Pieces, Written } from "./piece.ts";

/** `"columns"` is for a result that goes straight to a save or to another query. */
export type ResultForm = "rows" | "columns";

/** Its rows are in the task's block, as frames of rows or as pieces. */
export type Answer = { schema: Schema; shapes: Shapes } & (
  | {
      /** Offsets at which frames start, from 0, and lastly the size. */
      cuts: number[];
    }
  | ({ written: Written } & Omit<ResultPieces, "pieces">)
);

/** One partition of a result that is stored as pieces. Their columns have these `names`, in order. */
export interface ResultPieces extends Pieces {
  names: string[];
  forms: SavedForms;
}

import type { Schema } from "../../base/schema/types.ts";
import type { Node } from "./node.ts";
import type { Run } from "./run.ts";

/** What is known of a dataset's columns without a look at its rows. */
export interface NodeSchema {
  /** The dataset that made the rows. Later ones have only picked or moved them. */
  source: Node;
  columns(run: Run): Promise<Schema>;
  /** The user's functions have seen the rows since, and may have given them more columns. */
  open?: boolean;
}

/** For an operator that picks or moves rows and makes none: what is known of its input is true of its result. */
export function sameColumns<N extends Node>({ schema }: Node, result: N, { callsUsersCode = false } = {}): N {
  if (schema) result.schema = { ...schema, open: schema.open || callsUsersCode };
  return result;
}

import { notIterable } from "../../errors/arguments.ts";
import { batched } from "../../flow/batching.ts";
import type { Batches } from "../../flow/flow.ts";
import type { Rows } from "../types.ts";

/** What a user's partition function returned, as batches. */
export async function returnedRows<T>(operator: string, returned: Rows<T>, most?: number): Promise<Batches<T>> {
  const rows = await returned;
  if (rows && (Symbol.iterator in Object(rows) || Symbol.asyncIterator in Object(rows))) return batched(rows, most);
  throw notIterable(operator, rows);
}

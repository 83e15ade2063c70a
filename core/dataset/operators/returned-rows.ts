import type { Copier } from "../../base/codec/copier.ts";
import { notIterable } from "../../base/errors/arguments.ts";
import { batched } from "../../base/streams/batching.ts";
import type { Batches } from "../../base/streams/flow.ts";
import type { Rows } from "../types.ts";

/** These hand out rows that exist already, and run none of the user's code between them. */
const COLLECTION = /^\[object (Array|Map|Set|\w+Array)( Iterator)?\]$/;

/**
 * What a user's partition function returned, as batches. A generator may go on to change what it has yielded, while
 * that still waits in its batch, so `copier` copies each row as it comes.
 */
export async function returnedRows<T>(
  operator: string,
  returned: Rows<T>,
  copier: Copier | undefined,
  most?: number,
): Promise<Batches<T>> {
  const rows = await returned;
  if (!rows || !(Symbol.iterator in Object(rows) || Symbol.asyncIterator in Object(rows)))
    throw notIterable(operator, rows);
  const copies = copier && !COLLECTION.test(Object.prototype.toString.call(rows));
  return batched(rows, most, copies ? (row) => copier.copy(row) : undefined);
}

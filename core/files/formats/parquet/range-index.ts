import type { KeyValue } from "hyparquet/src/types.js";
import type { Field } from "./fields.ts";

/** pandas stores an index of evenly spaced integers as no column, but as a range in the metadata. A named one is data. */
export function rangeIndexIn(metadata: KeyValue[], rows: number): [name: string, field: Field] | undefined {
  const { kind, name, start, stop, step } = firstIndexOf(metadata.find(({ key }) => key === "pandas")?.value);
  if (kind !== "range" || typeof name !== "string" || ![start, stop, step].every(Number.isSafeInteger))
    return undefined;
  // A tool that cut the file up may have copied the metadata of the whole.
  if (Math.max(Math.ceil((stop - start) / step), 0) !== rows) return undefined;
  const reader: Field["reader"] = (_, firstRow = 0) => {
    let row = firstRow;
    return () => start + step * row++;
  };
  return [name, { type: "long", shape: {}, leaves: [], legacy: true, reader }];
}

function firstIndexOf(text = ""): { kind?: string; name?: unknown; start: number; stop: number; step: number } {
  try {
    return { ...JSON.parse(text).index_columns[0] };
  } catch {
    return { start: 0, stop: 0, step: 1 };
  }
}

import { own } from "../../../base/codec/fields.ts";
import { toJson } from "../../../base/codec/json.ts";
import type { Schema } from "../../../base/schema/types.ts";
import type { FileColumns, Shapes, Target } from "./shapes.ts";

/** How some rows were stored where they came from. */
export interface Origin {
  shapes: Shapes;
  /** The Parquet files that they are from, once for each set of columns and metadata. */
  sources?: FileColumns[];
}

/** Stores the columns of `schema` as their origin did, except those that the user has `retyped`. */
export async function targetOf(
  schema: Schema,
  { shapes: all, sources = [] }: Origin,
  retyped: Schema,
): Promise<Target> {
  const shapes = new Map([...all].filter(([name]) => own(schema, name) && !own(retyped, name)));
  const [first] = sources;
  const names = Object.keys(schema);
  if (sources.every(({ metadata }) => metadata.length === 0)) return { schema, shapes };
  const { arrowSchemaOf, forCopy } = await import("./arrow-schema.ts");
  // Metadata may describe the columns one by one, so all of it is true only of a file that has the same ones.
  if (sources.length === 1 && shapes.size === names.length && toJson(schema) === toJson(first.schema)) {
    return { schema, shapes, metadata: forCopy(first.metadata) };
  }
  const arrow = arrowSchemaOf(schema, shapes, sources);
  const geo = new Set(sources.map(({ metadata }) => metadata.find(({ key }) => key === "geo")?.value));
  const keepsGeo = geo.size === 1 && !geo.has(undefined) && Object.keys(first.schema).every((name) => shapes.has(name));
  return {
    schema,
    shapes,
    metadata: [...(arrow ? [arrow] : []), ...(keepsGeo ? [{ key: "geo", value: [...geo][0] }] : [])],
  };
}

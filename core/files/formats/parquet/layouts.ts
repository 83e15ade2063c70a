import type { SchemaElement } from "hyparquet";
import { isRecord, own } from "../../../base/codec/fields.ts";
import { asData } from "../../../base/codec/instances.ts";
import { describe } from "../../../base/errors/describe.ts";
import { type ColumnType, entryOf, isList, isMap, nameOf, type Schema } from "../../../base/schema/types.ts";
import { Misfit } from "../schema/widening.ts";
import { encodingOf, leafOf, type Store } from "./encodings.ts";
import type { Shape, Shapes } from "./shapes.ts";

/** An element of a file's schema as hyparquet-writer is to see it, and what the footer is to say instead. */
export interface Element {
  working: SchemaElement;
  final?: Partial<SchemaElement>;
  unordered?: boolean;
  /** Set once it has been given -0. */
  negativeZero?: boolean;
}

/** How a type is written: its part of the file's schema, and its values as hyparquet-writer takes them. */
interface ColumnLayout {
  elements: Element[];
  /** Throws a `Misfit` for a value that would not be read back the same. */
  store(value: unknown): unknown;
}

function layoutOf(name: string, type: ColumnType, shape: Shape = {}): ColumnLayout {
  const { required, parts } = shape;
  const head = { name, repetition_type: required ? "REQUIRED" : "OPTIONAL" } as const;
  const layout = (elements: Element[], store: Store): ColumnLayout => ({
    elements,
    store(given) {
      const value = asData(given);
      const stored = value === null || value === undefined ? (required ? undefined : null) : store(value);
      if (stored === undefined)
        throw new Misfit(`is of the type ${nameOf(type)}, which cannot hold ${describe(value)}`);
      return stored;
    },
  });
  const repeated = (kind: "LIST" | "MAP", inner: string, layouts: ColumnLayout[]): Element[] => [
    { working: { ...head, converted_type: kind, logical_type: { type: kind }, num_children: 1 } },
    { working: { name: inner, repetition_type: "REPEATED", num_children: layouts.length } },
    ...layouts.flatMap(({ elements }) => elements),
  ];
  if (typeof type === "string") {
    const leaf = shape.leaf ?? leafOf(type);
    const { working, isFinal, store, unordered } = encodingOf(leaf, shape.leaf !== undefined);
    const final = { type_length: undefined, logical_type: undefined, converted_type: working.converted_type };
    const element: Element = {
      working: { ...head, ...working },
      final: isFinal ? undefined : { ...final, ...leaf },
      unordered,
    };
    if (type !== "float" && type !== "double") return layout([element], store);
    return layout([element], (value) => {
      if (Object.is(value, -0)) element.negativeZero = true;
      return store(value);
    });
  }
  if (isList(type)) {
    const item = layoutOf("element", type[0], parts?.get("element"));
    return layout(repeated("LIST", "list", [item]), (value) =>
      Symbol.iterator in Object(value) && typeof value === "object" && !(value instanceof Map)
        ? Array.from(value as Iterable<unknown>, item.store)
        : undefined,
    );
  }
  if (isMap(type)) {
    const [keyType, itemType] = entryOf(type);
    const key = layoutOf("key", keyType === "null" ? "string" : keyType, { ...parts?.get("key"), required: true });
    const item = layoutOf("value", itemType, parts?.get("value"));
    return layout(repeated("MAP", "key_value", [key, item]), (value) => {
      const entries = value instanceof Map ? [...value] : isRecord(value) ? Object.entries(value) : undefined;
      return entries?.map((entry) => ({ key: key.store(entry[0]), value: item.store(entry[1]) }));
    });
  }
  // Parquet has no struct without fields.
  if (Object.keys(type).length === 0) return layoutOf(name, new Map([["string", "null"]]));
  const { names, columns, store } = fieldsLayout(type, parts);
  const final = shape.variant ? ({ logical_type: { type: "VARIANT" } } as const) : undefined;
  return layout([{ working: { ...head, num_children: names.length }, final }, ...columns.flat()], (value) =>
    isRecord(value) ? Object.fromEntries(store(value).map((field, i) => [names[i], field])) : undefined,
  );
}

/** The fields of a struct, or the columns of a file. `store` gives a value for each, in order. */
export function fieldsLayout(
  schema: Schema,
  shapes?: Shapes,
): { names: string[]; columns: Element[][]; store(row: Record<string, unknown>): unknown[] } {
  // An object puts names such as "2024" first, and a copy is to keep its file's order.
  const keys = Object.keys(schema);
  const reordered = shapes && keys.some((name) => /^\d+$/.test(name));
  const names = reordered ? [...new Set([...shapes.keys(), ...keys])].filter((name) => own(schema, name)) : keys;
  const fields = names.map((name) => ({ name, ...layoutOf(name, schema[name], shapes?.get(name)) }));
  const store = (row: Record<string, unknown>): unknown[] => {
    let name = "";
    try {
      for (name of Object.keys(row)) {
        if (!Object.hasOwn(schema, name) && row[name] !== undefined) throw new Misfit("is not in the schema");
      }
      return fields.map((field) => {
        name = field.name;
        return field.store(own(row, name));
      });
    } catch (error) {
      throw Misfit.within(name, error);
    }
  };
  return { names, columns: fields.map(({ elements }) => elements), store };
}

import type { SchemaElement, SchemaTree } from "hyparquet";
import { type ColumnType, MAX_NESTING, type ScalarType } from "../../../base/schema/types.ts";
import { rowBuilder } from "../row-builder.ts";
import type { Cursor } from "./cursor.ts";
import type { Shape } from "./shapes.ts";
import type { ValueOptions } from "./value-options.ts";
import { type Decoding, decodingOf } from "./values.ts";

/*
 * Puts nested values together from their leaf columns. With each value a leaf stores how many of the optional and
 * repeated fields above it are present (its definition level), and at which repeated one it starts a new item.
 */

export interface Leaf {
  /** Its position among the file's leaves, and so in each row group. */
  index: number;
  element: SchemaElement;
  /** How many repeated fields it is in. */
  repeats: number;
  /** The definition level of a value that is there. */
  present: number;
  decoding: Decoding;
}

export interface Field {
  type: ColumnType;
  shape: Shape;
  leaves: Leaf[];
  /** Some part of it is not stored as the standard has it today, and readers differ on what it means. */
  legacy?: boolean;
  /** Gives a function that reads the field's next value. `firstRow` is where in the file the cursors start. */
  reader(cursorOf: (leaf: Leaf) => Cursor, firstRow?: number): () => unknown;
}

interface Position {
  depth: number;
  defined: number;
  repeated: number;
}

export function fieldsOf(root: SchemaTree, options: ValueOptions): Map<string, Field> {
  let leaves = 0;

  /** A field with its repetition. `inner` makes one occurrence of it. */
  function field(node: SchemaTree, above: Position, inner = occurrence): Field {
    if (above.depth > 3 * MAX_NESTING) throw new Error(`it is nested more than ${MAX_NESTING} levels deep`);
    const { repetition_type: repetition = "REQUIRED" } = node.element;
    const defined = above.defined + (repetition === "REQUIRED" ? 0 : 1);
    const repeated = above.repeated + (repetition === "REPEATED" ? 1 : 0);
    const one = inner(node, { depth: above.depth + 1, defined, repeated });
    if (repetition === "REQUIRED") return one;
    const optional = { ...one, shape: { ...one.shape, required: false } };
    if (repetition === "OPTIONAL" && node.children.length === 0) return optional;
    const reader: Field["reader"] = (cursorOf) => {
      const [read, cursors] = [one.reader(cursorOf), one.leaves.map(cursorOf)];
      const [first] = cursors;
      return () => {
        if (first.definition() < defined) {
          for (const cursor of cursors) cursor.take();
          return repetition === "REPEATED" ? [] : null;
        }
        if (repetition !== "REPEATED") return read();
        const items = [read()];
        while (first.repetition() === repeated) items.push(read());
        return items;
      };
    };
    if (repetition === "OPTIONAL") return { ...optional, reader };
    const shape = { required: true, parts: new Map([["element", one.shape]]) };
    return { type: [one.type], shape, leaves: one.leaves, legacy: one.legacy || inner === occurrence, reader };
  }

  function occurrence(node: SchemaTree, at: Position): Field {
    const { element, children } = node;
    if (children.length === 0) {
      const leaf = {
        index: leaves++,
        element,
        repeats: at.repeated,
        present: at.defined,
        decoding: decodingOf(element, options, node.path[0]),
      };
      const reader: Field["reader"] = (cursorOf) => {
        const cursor = cursorOf(leaf);
        return () => cursor.take();
      };
      const { name, repetition_type, num_children, field_id, ...stored } = element;
      const marks = Object.fromEntries(Object.entries(stored).filter(([, value]) => value !== undefined));
      return {
        type: leaf.decoding.type,
        shape: { required: true, leaf: marks },
        leaves: [leaf],
        legacy: leaf.decoding.isRebased,
        reader,
      };
    }
    const kind = element.logical_type?.type ?? element.converted_type;
    const [only] = children.length === 1 && children[0].element.repetition_type === "REPEATED" ? children : [];
    if (only && kind === "LIST") {
      // Older writers left out the middle level, so that the repeated field is the item itself.
      const [item, ...others] = only.children;
      const wraps = item && others.length === 0 && item.element.repetition_type !== "REPEATED";
      const named = ["array", `${element.name}_tuple`].includes(only.element.name);
      return field(only, at, wraps && !named ? (_, inside) => field(item, inside) : occurrence);
    }
    if (only?.children.length === 2 && (kind === "MAP" || kind === "MAP_KEY_VALUE")) {
      const found = map(only, at);
      return kind === "MAP" ? found : { ...found, legacy: true };
    }
    const fields = children.map((child) => [child.element.name, field(child, at)] as const);
    return {
      type: Object.fromEntries(fields.map(([name, { type }]) => [name, type])),
      shape: { ...shapeOf(fields), variant: kind === "VARIANT" },
      leaves: fields.flatMap(([, each]) => each.leaves),
      legacy: fields.some(([, each]) => each.legacy) || kind === "LIST" || kind === "MAP",
      reader: (cursorOf) => rowBuilder(fields.map(([name, each]) => [name, each.reader(cursorOf)])),
    };
  }

  function map(entry: SchemaTree, at: Position): Field {
    let type!: ColumnType;
    let shape!: Shape;
    const entries = field(entry, at, (_, inside) => {
      const [key, value] = entry.children.map((child) => field(child, inside));
      type = new Map([[key.type as ScalarType, value.type]]);
      shape = shapeOf(Object.entries({ key, value }));
      const reader: Field["reader"] = (cursorOf) => {
        const [readKey, readValue] = [key.reader(cursorOf), value.reader(cursorOf)];
        return () => [readKey(), readValue()];
      };
      return { type, shape, leaves: [...key.leaves, ...value.leaves], legacy: key.legacy || value.legacy, reader };
    });
    const reader: Field["reader"] = (cursorOf) => {
      const read = entries.reader(cursorOf);
      return () => new Map(read() as [unknown, unknown][]);
    };
    return { type, shape, leaves: entries.leaves, legacy: entries.legacy, reader };
  }

  const top = { depth: 0, defined: 0, repeated: 0 };
  const fields = new Map(root.children.map((child) => [child.element.name, field(child, top)]));
  if (fields.size < root.children.length) throw new Error("two columns have the same name");
  return fields;
}

function shapeOf(fields: readonly (readonly [name: string, field: Field])[]): Shape {
  return { required: true, parts: new Map(fields.map(([name, { shape }]) => [name, shape])) };
}

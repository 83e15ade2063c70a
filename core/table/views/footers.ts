import type { SchemaTree } from "hyparquet";
import { deserializeTCompactProtocol } from "hyparquet/src/thrift.js";
import { ByteWriter } from "hyparquet-writer";
import { serializeTCompactProtocol } from "hyparquet-writer/src/thrift.js";
import type { Footer } from "../../files/formats/parquet/footer.ts";
import { kindOf } from "../../files/formats/parquet/kinds.ts";

/*
 * A copy gets a footer that tells DuckDB only what it is to know: the columns that were fetched, under names that SQL
 * can have, with no mark that it would give a meaning of its own, and no bloom filter or index, which were not fetched.
 * Structs have the numbers of their fields in Parquet's Thrift definition.
 */

// biome-ignore lint/suspicious/noExplicitAny: Thrift's fields are of many types.
type Struct = Record<`field_${number}`, any>;

export interface FooterChanges {
  columns: string[];
  nameOf(name: string, nested: boolean): string;
  /** The columns whose nanoseconds count. DuckDB keeps those only for a time with no zone. */
  nanos: ReadonlySet<string>;
}

const [INT32, OPTIONAL, PLAIN, UNCOMPRESSED] = [1, 1, 0, 0];
/** The first numbers of the older marks for integers, which go up with the width. */
const [UINT_8, INT_8] = [11, 15];
/** DuckDB refuses a file with no columns. This one is never read. */
const FILLER = "lambent filler";

export function footerForSql(
  { bytes, tree, fields, groups: wanted }: Footer,
  { columns, nameOf, nanos }: FooterChanges,
): Uint8Array {
  const stored: Struct = deserializeTCompactProtocol({ view: new DataView(bytes.buffer, bytes.byteOffset), offset: 0 });
  const elements: Struct[] = [];
  const kept: { leaf: number; hasBounds: boolean }[] = [];
  let [position, count] = [1, 0];
  for (const top of tree.children) {
    const { name } = top.element;
    const field = columns.includes(name) ? fields.get(name) : undefined;
    const add = (node: SchemaTree, at: number): void => {
      const element = {
        ...stored.field_2[at],
        field_9: undefined,
        ...marksOf(node, stored.field_2[at], nanos.has(name)),
      };
      elements.push({ ...element, field_4: nameOf(node.element.name, node !== top) });
      let next = at + 1;
      for (const child of node.children) {
        add(child, next);
        next += child.count;
      }
    };
    if (field) add(top, position);
    count += field ? 1 : 0;
    position += top.count;
    for (const { index, element } of field?.leaves ?? []) {
      // The bounds of floats leave NaN out, and those of nested values and of these others have no sure order.
      const unsure = ["float", "double", "int96", "interval", "binary", "json"].includes(kindOf(element).name);
      kept.push({ leaf: index, hasBounds: top.children.length === 0 && !unsure });
    }
  }
  if (count === 0) elements.push({ field_1: INT32, field_3: OPTIONAL, field_4: FILLER });
  const starts = new Set(wanted.map(({ firstRow }) => firstRow));
  let passed = 0n;
  const groups = (stored.field_4 as Struct[]).filter(({ field_3: size }) => {
    passed += size;
    return size > 0n && starts.has(Number(passed - size));
  });
  const groupOf = ({ field_1: chunks, field_2, field_3: rows }: Struct): Struct => ({
    field_1: count > 0 ? kept.map(({ leaf, hasBounds }) => chunkOf(chunks[leaf], hasBounds)) : [filler(rows)],
    field_2,
    field_3: rows,
  });
  const out = new ByteWriter();
  serializeTCompactProtocol(out, {
    field_1: stored.field_1,
    field_2: [{ field_4: "schema", field_5: Math.max(count, 1) }, ...elements],
    field_3: groups.reduce((total, group) => total + group.field_3, 0n),
    field_4: groups.map(groupOf),
    field_6: stored.field_6,
  });
  out.appendUint32(out.offset);
  out.appendBytes(Buffer.from("PAR1"));
  return out.getBytes();
}

/** The fields for a schema element's older mark (6) and its logical type (10). */
function marksOf({ element, children }: SchemaTree, stored: Struct, nanos: boolean): Struct {
  const logical: Struct | undefined = stored.field_10;
  if (children.length > 0) return logical?.field_2 || logical?.field_3 ? {} : { field_10: undefined };
  const kind = kindOf(element);
  switch (kind.name) {
    case "integer":
      return { field_6: (kind.signed ? INT_8 : UINT_8) + Math.log2(kind.bits / 8), field_10: undefined };
    case "binary":
      return { field_6: undefined, field_10: undefined };
    case "json":
      return { field_6: 19, field_10: undefined };
    case "time":
      return logical ? { field_6: undefined, field_10: { field_7: { ...logical.field_7, field_1: false } } } : {};
    case "timestamp":
      return nanos && kind.nanos === 1n ? { field_10: { field_8: { ...logical?.field_8, field_1: false } } } : {};
    default:
      return {};
  }
}

function chunkOf({ field_2, field_3: chunk }: Struct, hasBounds: boolean): Struct {
  const { field_1, field_4, field_5, field_6, field_7, field_9, field_11, field_12: statistics } = chunk;
  // The two older bounds were compared as signed bytes, whatever the type.
  const bounds = hasBounds && statistics ? { ...statistics, field_1: undefined, field_2: undefined } : undefined;
  const encodings = chunk.field_2.length > 0 ? chunk.field_2 : [PLAIN];
  const described = {
    field_1,
    field_2: encodings,
    field_3: chunk.field_3,
    field_4,
    field_5,
    field_6,
    field_7,
    field_9,
  };
  return { field_2: field_2 ?? 0n, field_3: { ...described, field_11: field_11 || undefined, field_12: bounds } };
}

function filler(rows: bigint): Struct {
  const sizes = { field_5: rows, field_6: 0n, field_7: 0n, field_9: 4n };
  return {
    field_2: 0n,
    field_3: { field_1: INT32, field_2: [PLAIN], field_3: [FILLER], field_4: UNCOMPRESSED, ...sizes },
  };
}

import { isAscii } from "node:buffer";
import { brotliDecompressSync, gunzipSync } from "node:zlib";
import type { ColumnMetaData, Compressors, DecodedArray, Encoding } from "hyparquet";
import { DEFAULT_PARSERS } from "hyparquet/src/convert.js";
import { decompressPage, readDataPage } from "hyparquet/src/datapage.js";
import { compressors as portable } from "hyparquet-compressors";
import { asBuffer } from "../../../base/codec/bytes.ts";
import { textOf } from "../utf8.ts";
import type { Leaf } from "./fields.ts";
import { decodeRuns } from "./runs.ts";
import { storedPages } from "./stored-pages.ts";

/*
 * hyparquet unpacks pages and decodes their values. Its own row reader is not used, since that holds a whole row group
 * as objects, rounds decimals and turns the keys of maps into text.
 */

export interface Page {
  count: number;
  /** Undefined if every value is there. */
  definitions: Int32Array | undefined;
  repetitions: Int32Array | undefined;
  values: ArrayLike<unknown>;
  /** If it is given, `values` are positions in it. */
  dictionary: ArrayLike<unknown> | undefined;
}

const MAX_PAGE_VALUES = 1 << 25;
/** A value and its level take about this much once decoded, however tightly they were stored. */
const DECODED_VALUE_BYTES = 16;

const compressors: Compressors = {
  ...portable,
  GZIP: (bytes, length) => gunzipSync(bytes, { maxOutputLength: length + 1 }),
  BROTLI: (bytes, length) => brotliDecompressSync(bytes, { maxOutputLength: length + 1 }),
};

/** The data pages of one column of one row group. `discarded` is told how much garbage each makes. */
export function* pagesOf(
  stored: Iterable<Uint8Array>,
  { codec, type }: ColumnMetaData,
  leaf: Leaf,
  discarded: (bytes: number) => void,
): Iterator<Page> {
  if (type !== leaf.element.type) throw new Error(`the column ${leaf.element.name} is not of the type in the schema`);
  const unpack = (bytes: Uint8Array, size: number): Uint8Array =>
    size === 0 ? bytes : decompressPage(bytes, size, codec, compressors);
  let dictionary: ArrayLike<unknown> = [];
  for (const [header, body] of storedPages(stored)) {
    const { uncompressed_page_size: size, data_page_header: v1, data_page_header_v2: v2 } = header;
    const { num_values: count = 0, encoding = "PLAIN" } = v1 ?? v2 ?? header.dictionary_page_header ?? {};
    if (!(count <= MAX_PAGE_VALUES)) throw new Error("a page has more than 2^25 values");
    discarded(size + body.length + count * DECODED_VALUE_BYTES);
    if (count <= 0) continue;
    if (!v1 && !v2) {
      const values = decodeValues(unpack(body, size), "PLAIN", count, leaf);
      // An array that has held anything else keeps its numbers boxed, so that all the rows with one can share its box.
      const boxed: unknown[] = new Array(values.length).fill(null);
      for (let i = 0; i < values.length; i++) boxed[i] = values[i];
      dictionary = boxed;
      continue;
    }
    // The levels come first. Version 1 packs them with the values and puts their lengths before them.
    let rest = v1 ? unpack(body, size) : body;
    const levels = (highest: number, length: number | undefined, how?: Encoding): Int32Array | undefined => {
      if (highest > 0 && how === "BIT_PACKED") throw new Error("its levels are in the retired BIT_PACKED encoding");
      const [from, to] = v2 ? [0, length ?? 0] : highest > 0 ? [4, 4 + asBuffer(rest).readUInt32LE()] : [0, 0];
      const bytes = rest.subarray(from, to);
      rest = rest.subarray(to);
      return highest > 0 ? decodeRuns(bytes, 32 - Math.clz32(highest), count) : undefined;
    };
    const repetitions = levels(leaf.repeats, v2?.repetition_levels_byte_length, v1?.repetition_level_encoding);
    const definitions = levels(leaf.present, v2?.definition_levels_byte_length, v1?.definition_level_encoding);
    if (v2 && v2.is_compressed !== false) rest = unpack(rest, size - (body.length - rest.length));
    const present = definitions ? countOf(definitions, leaf.present) : count;
    const indexed = encoding.endsWith("_DICTIONARY");
    yield {
      count,
      definitions: present === count ? undefined : definitions,
      repetitions,
      values: indexed ? decodeRuns(rest.subarray(1), rest[0], present) : decodeValues(rest, encoding, present, leaf),
      dictionary: indexed ? dictionary : undefined,
    };
  }
}

function countOf(levels: Int32Array, level: number): number {
  let count = 0;
  for (let i = 0; i < levels.length; i++) if (levels[i] === level) count++;
  return count;
}

function decodeValues(bytes: Uint8Array, encoding: Encoding, count: number, leaf: Leaf): ArrayLike<unknown> {
  const { all = (values: DecodedArray) => values, isText, plain } = leaf.decoding;
  if (count === 0) return [];
  if (encoding === "RLE") return Array.from(decodeRuns(bytes.subarray(4), 1, count), Boolean);
  if (encoding === "PLAIN" && plain) return plain(asBuffer(bytes), count);
  if (encoding === "PLAIN" && isText) return plainStrings(asBuffer(bytes), count);
  // hyparquet misreads an INT96 whose time of day is negative, so those are taken as bytes.
  const asBytes = leaf.element.type === "INT96" && ({ type: "FIXED_LEN_BYTE_ARRAY", type_length: 12 } as const);
  const element = { ...leaf.element, ...asBytes };
  const header = {
    num_values: count,
    encoding,
    definition_level_encoding: "RLE",
    repetition_level_encoding: "RLE",
  } as const;
  const type = element.type as ColumnMetaData["type"];
  const column = { pathInSchema: [], schemaPath: [], type, element, parsers: DEFAULT_PARSERS };
  // In memory of their own, since it does not check that values end where the page does.
  return all(readDataPage(new Uint8Array(bytes), header, { ...column, codec: "UNCOMPRESSED" }).dataPage);
}

/** A page of ASCII is decoded at once, and its strings are slices of that. */
function plainStrings(bytes: Buffer, count: number): string[] {
  const ascii = isAscii(bytes) && bytes.toString("latin1");
  const strings: string[] = [];
  for (let at = 0; strings.length < count; ) {
    const start = at + 4;
    at = start + bytes.readUInt32LE(at);
    if (at > bytes.length) throw new Error("a page ends before its values do");
    strings.push(ascii ? ascii.slice(start, at) : textOf(bytes, start, at));
  }
  return strings;
}

import { ByteReader, ByteWriter } from "../../base/codec/bytes.ts";
import type { Codec } from "../../base/codec/codec.ts";
import type { ValueDecoder } from "../../base/codec/value-decoder.ts";
import { isInt32, type ValueEncoder } from "../../base/codec/value-encoder.ts";
import { type Batches, type Flow, pipe } from "../../base/streams/flow.ts";
import { beginFrame, type Damage, endFrame, type Frame, FrameSplitter } from "./frame.ts";

/*
 * Frames of whole rows, for caches, results and object files. The body is one column and then the table of shapes,
 * found by the u32 that the body starts with. A column is a byte that says which of these it is, and its data.
 */
const ROWS_LAYOUT = 0;
const VALUES = 0;
const INT32S = 1;
const FLOAT64S = 2;
/** A column of first halves, then one of second halves. */
const PAIRS = 3;
const MAX_PAIR_DEPTH = 3;

/** One frame for each batch, each in memory of its own. */
export function encodeRows(batches: Iterable<unknown[]>, codec: Codec): Iterable<Uint8Array>;
export function encodeRows(batches: Batches<unknown>, codec: Codec): Flow<Uint8Array>;
export function encodeRows(batches: Batches<unknown>, codec: Codec): Flow<Uint8Array> {
  const encode = rowEncoder(codec);
  return pipe(batches, (rows) => [encode(rows)]);
}

/** Gives the function that makes one such frame. */
export function rowEncoder(codec: Codec): (rows: unknown[]) => Uint8Array {
  const out = new ByteWriter(4096);
  const encoder = codec.encoder();
  return (rows) => {
    beginFrame(out);
    const start = out.length;
    out.int32(0);
    writeColumn(out, rows, encoder, 0);
    out.view.setUint32(start, out.length - start, true);
    encoder.shapes.writeTo(out);
    endFrame(out, ROWS_LAYOUT, 0, rows.length);
    return out.take();
  };
}

export function decodeRows<T>({ body, rows }: Frame, codec: Codec): T[] {
  const decoder = codec.decoder(new ByteReader(body.subarray(body.readUInt32LE(0))));
  return readColumn(new ByteReader(body.subarray(4)), rows, decoder) as T[];
}

/** The batches in pieces of a block. */
export function decodeBlock<T>(pieces: Iterable<Uint8Array>, codec: Codec, damage: Damage): Iterable<T[]>;
export function decodeBlock<T>(pieces: Flow<Uint8Array>, codec: Codec, damage: Damage): Batches<T>;
export function decodeBlock<T>(pieces: Flow<Uint8Array>, codec: Codec, damage: Damage): Batches<T> {
  const splitter = new FrameSplitter();
  return pipe(
    pieces,
    function* (piece) {
      for (const frame of splitter.push(piece, damage)) yield decodeRows<T>(frame, codec);
    },
    () => {
      splitter.end(damage);
      return [];
    },
  );
}

function columnType(values: unknown[], depth: number): number {
  let type = Array.isArray(values[0]) && depth < MAX_PAIR_DEPTH ? PAIRS : INT32S;
  for (const value of values) {
    if (type === PAIRS ? !Array.isArray(value) || value.length !== 2 : typeof value !== "number") return VALUES;
    if (type === INT32S && !isInt32(value as number)) type = FLOAT64S;
  }
  return type;
}

function writeColumn(out: ByteWriter, values: unknown[], encoder: ValueEncoder, depth: number): void {
  const type = columnType(values, depth);
  out.byte(type);
  if (type === VALUES) {
    for (const value of values) encoder.write(out, value);
  } else if (type === PAIRS) {
    for (const half of [0, 1]) {
      const halves = (values as unknown[][]).map((pair) => pair[half]);
      writeColumn(out, halves, encoder, depth + 1);
    }
  } else {
    out.copy(new Uint8Array(new (type === INT32S ? Int32Array : Float64Array)(values as number[]).buffer));
  }
}

function readColumn(input: ByteReader, count: number, decoder: ValueDecoder): unknown[] {
  const type = input.byte();
  const values: unknown[] = [];
  if (type === PAIRS) {
    const firsts = readColumn(input, count, decoder);
    const seconds = readColumn(input, count, decoder);
    for (let i = 0; i < count; i++) values.push([firsts[i], seconds[i]]);
  } else if (type === VALUES) {
    for (let i = 0; i < count; i++) values.push(decoder.read(input));
  } else {
    return readNumbers(input, count, type);
  }
  return values;
}

/** Apart from `readColumn`, so that V8 keeps these arrays unboxed. */
function readNumbers(input: ByteReader, count: number, type: number): number[] {
  const numbers: number[] = [];
  for (let i = 0; i < count; i++) numbers.push(type === INT32S ? input.int32() : input.float64());
  return numbers;
}

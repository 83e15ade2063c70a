import { ByteReader } from "../../base/codec/bytes.ts";
import type { Codec } from "../../base/codec/codec.ts";
import type { ValueDecoder } from "../../base/codec/value-decoder.ts";
import { readKey } from "../../base/keys/key-decoder.ts";
import type { Frame } from "../blocks/frame.ts";

/*
 * The body of a shuffle frame: the table of shapes, a varint with the length of the key column, the key column and
 * the value column. A key is a varint (twice its length, plus one if it is spelled) and its bytes. The frame's layout
 * says what the values are. Tagged ones have their length after their key, and a spelled key, one that its bytes
 * cannot bring back, follows its value as another value.
 */
export const TAGGED = 1;
export const INT32S = 2;
export const FLOAT64S = 3;

/** What is needed to decode a row, wherever its bytes have been moved. */
export interface Origin {
  /** Which input of a join or cogroup it came from. */
  side: number;
  layout: number;
  decoder: ValueDecoder;
}

/** A view of one encoded row. A cursor moves the same view from row to row. */
export class KeyedRow {
  keyStart = 0;
  keyEnd = 0;
  valueStart = 0;
  valueEnd = 0;
  spelled = false;
  /** Its position in the origins of whoever holds it. */
  originId = 0;

  constructor(
    public input: ByteReader,
    public origin: Origin,
  ) {}

  value(): unknown {
    const { input, origin } = this;
    input.at = this.valueStart;
    if (origin.layout === TAGGED) return origin.decoder.read(input);
    return origin.layout === INT32S ? input.int32() : input.float64();
  }

  /** `mask` is 255 for the inverted keys of a descending sort. */
  key(mask = 0): unknown {
    if (!this.spelled) {
      this.input.at = this.keyStart;
      return readKey(this.input, mask);
    }
    this.value();
    return this.origin.decoder.read(this.input);
  }

  /** Sets `valueEnd` from `valueStart` and the key column, and answers where the next key starts. */
  measure(): number {
    const { input, origin } = this;
    input.at = this.keyEnd;
    this.valueEnd = this.valueStart + (origin.layout === TAGGED ? input.varint() : origin.layout === INT32S ? 4 : 8);
    return input.at;
  }
}

export interface RowCursor {
  /** The next row, valid until the call after. */
  next(): KeyedRow | undefined;
}

export class FrameCursor implements RowCursor {
  readonly row: KeyedRow;
  private nextKey: number;
  private left: number;

  constructor(frame: Pick<Frame, "body" | "layout" | "rows">, codec: Codec, side = 0) {
    const input = new ByteReader(frame.body);
    this.row = new KeyedRow(input, { side, layout: frame.layout, decoder: codec.decoder(input) });
    const keyBytes = input.varint();
    this.nextKey = input.at;
    this.row.valueEnd = input.at + keyBytes;
    this.left = frame.rows;
  }

  next(): KeyedRow | undefined {
    if (this.left === 0) return undefined;
    this.left--;
    const { row } = this;
    row.input.at = this.nextKey;
    const header = row.input.varint();
    row.spelled = (header & 1) === 1;
    row.keyStart = row.input.at;
    row.keyEnd = row.keyStart + (header >>> 1);
    row.valueStart = row.valueEnd;
    this.nextKey = row.measure();
    return row;
  }
}

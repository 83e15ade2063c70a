import { ByteWriter } from "../../base/codec/bytes.ts";
import type { Codec } from "../../base/codec/codec.ts";
import { asPair } from "../../base/errors/arguments.ts";
import type { KeyEncoder } from "../../base/keys/key-encoder.ts";
import type { Frame } from "../blocks/frame.ts";
import { FrameCursor } from "./keyed-row.ts";

/** The keys of some rows, as spans of one buffer, with room for a `KeyTable`'s answers. */
export class KeyBatch {
  count = 0;
  readonly keys = new ByteWriter(4096);
  starts = new Int32Array(0);
  ends = new Int32Array(0);
  /** Four numbers a key, for the table's own use. */
  probes = new Int32Array(0);
  ids = new Int32Array(0);

  /** Encodes the pairs' keys into `keys`. Answers whether the bytes can bring back every one of them. */
  encode(pairs: unknown[], encoder: KeyEncoder, operator: string): boolean {
    this.resize(pairs.length);
    const { keys, starts, ends } = this;
    keys.length = 0;
    let exact = true;
    for (let i = 0; i < pairs.length; i++) {
      const pair = asPair(operator, pairs[i]);
      starts[i] = keys.length;
      if (!encoder.write(keys, pair[0])) exact = false;
      ends[i] = keys.length;
    }
    return exact;
  }

  /** Finds the keys in the frame's body. */
  locate(frame: Frame, codec: Codec): void {
    this.resize(frame.rows);
    const cursor = new FrameCursor(frame, codec);
    for (let i = 0, row = cursor.next(); row; i++, row = cursor.next()) {
      this.starts[i] = row.keyStart;
      this.ends[i] = row.keyEnd;
    }
  }

  private resize(count: number): void {
    this.count = count;
    if (count <= this.ids.length) return;
    this.starts = new Int32Array(count * 2);
    this.ends = new Int32Array(count * 2);
    this.probes = new Int32Array(count * 8);
    this.ids = new Int32Array(count * 2);
  }
}

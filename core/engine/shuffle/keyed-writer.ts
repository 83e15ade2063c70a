import { ByteWriter } from "../../base/codec/bytes.ts";
import { isInt32, type ValueEncoder } from "../../base/codec/value-encoder.ts";
import { asPair } from "../../base/errors/arguments.ts";
import { KeyEncoder } from "../../base/keys/key-encoder.ts";
import type { Workspace } from "../../base/workspace/workspace.ts";
import { beginFrame, endFrame, type Frame } from "../blocks/frame.ts";
import { FLOAT64S, INT32S, TAGGED } from "./keyed-row.ts";
import type { Router } from "./router.ts";

const MIN_FRAME_BYTES = 1024;
const MAX_FRAME_BYTES = 64 * 1024;

/** The columns of one bucket's next frame. The layout starts narrow and only ever widens. */
class Bucket {
  readonly keys = new ByteWriter(64);
  readonly values = new ByteWriter(64);
  layout = INT32S;
  rows = 0;
}

/** Encodes pairs as they come and deals them into frames, a bucket each. */
export class KeyedWriter {
  private readonly buckets: (Bucket | undefined)[];
  private readonly key = new ByteWriter();
  private readonly frame = new ByteWriter();
  private keyEncoder: KeyEncoder;
  private readonly encoder: ValueEncoder;
  private readonly frameBytes: number;

  /** `emit` must be done with a frame when it returns. */
  constructor(
    private readonly operator: string,
    private readonly space: Workspace,
    readonly router: Router,
    private readonly emit: (frame: Frame) => void,
  ) {
    this.buckets = Array.from({ length: router.buckets });
    this.keyEncoder = new KeyEncoder(space.codec.classes);
    this.encoder = space.codec.encoder();
    this.frameBytes = Math.min(Math.max(space.budget.transfer / router.buckets / 2, MIN_FRAME_BYTES), MAX_FRAME_BYTES);
  }

  /** The keys will be sorted, so each must have an order. */
  expectOrder(): void {
    this.keyEncoder = new KeyEncoder(this.space.codec.classes, true);
  }

  /** With `descending` the keys' bytes are inverted, so that sorting them gives the reverse order. */
  addPairs(pairs: unknown[], descending = false): void {
    const { key } = this;
    for (let i = 0; i < pairs.length; i++) {
      const pair = asPair(this.operator, pairs[i]);
      key.length = 0;
      const exact = this.keyEncoder.write(key, pair[0]);
      const bucket = this.router.route(pair[0], key.bytes, 0, key.length);
      if (descending) for (let at = 0; at < key.length; at++) key.bytes[at] ^= 255;
      this.add(bucket, key.bytes, 0, key.length, exact ? undefined : pair[0], pair[1]);
    }
  }

  /** `spelling` is the key itself. It is given only if the key cannot be decoded from its bytes. */
  add(number: number, bytes: Uint8Array, start: number, end: number, spelling: unknown, value: unknown): void {
    this.buckets[number] ??= new Bucket();
    const bucket = this.buckets[number];
    const { keys, values } = bucket;
    if (bucket.layout !== TAGGED) this.widen(number, bucket, spelling === undefined ? value : undefined);
    keys.varint((end - start) * 2 + (spelling === undefined ? 0 : 1));
    keys.copy(bytes, start, end);
    if (bucket.layout === INT32S) {
      values.int32(value as number);
    } else if (bucket.layout === FLOAT64S) {
      values.float64(value as number);
    } else {
      const before = values.length;
      this.encoder.write(values, value);
      if (spelling !== undefined) this.encoder.write(values, spelling);
      keys.varint(values.length - before);
    }
    bucket.rows++;
    if (keys.length + values.length >= this.frameBytes) this.seal(number, bucket);
  }

  flush(): void {
    for (const [number, bucket] of this.buckets.entries()) if (bucket) this.seal(number, bucket);
  }

  private widen(number: number, bucket: Bucket, value: unknown): void {
    if (typeof value === "number" && (bucket.layout === FLOAT64S || isInt32(value))) return;
    this.seal(number, bucket);
    bucket.layout = typeof value === "number" ? FLOAT64S : TAGGED;
  }

  private seal(number: number, bucket: Bucket): void {
    const { keys, values, layout, rows } = bucket;
    if (rows === 0) return;
    const { frame } = this;
    beginFrame(frame);
    this.encoder.shapes.writeTo(frame);
    frame.varint(keys.length);
    frame.copy(keys.bytes, 0, keys.length);
    frame.copy(values.bytes, 0, values.length);
    keys.reset(4 * this.frameBytes);
    values.reset(4 * this.frameBytes);
    bucket.rows = 0;
    this.emit(endFrame(frame, layout, number, rows));
  }
}

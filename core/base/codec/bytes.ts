/** Up to this length a loop copies faster than a call into the runtime. */
const SHORT_COPY = 48;
/** Left after one large write, so that the few bytes which follow it do not double the buffer. */
const SPARE_BYTES = 64;
/** A buffer that is this large, and nearly full, is cheaper to replace than to copy. */
const GIVEN_AWAY_BYTES = 1 << 16;

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** A growing buffer. Hot paths may `reserve` and then write through `bytes` and `length` themselves. */
export class ByteWriter {
  bytes: Buffer;
  view: DataView;
  length = 0;

  constructor(capacity = 256) {
    this.bytes = Buffer.allocUnsafeSlow(capacity);
    this.view = viewOf(this.bytes);
  }

  /** Makes room for `count` more bytes. It may replace `bytes` and `view`. */
  reserve(count: number): void {
    if (this.length + count > this.bytes.length) this.grow(count);
  }

  private grow(count: number): void {
    const grown = Buffer.allocUnsafeSlow(Math.max(this.bytes.length * 2, this.length + count + SPARE_BYTES));
    this.bytes.copy(grown, 0, 0, this.length);
    this.bytes = grown;
    this.view = viewOf(grown);
  }

  byte(value: number): void {
    this.reserve(1);
    this.bytes[this.length++] = value;
  }

  /** An unsigned 32-bit integer, seven bits to a byte. */
  varint(value: number): void {
    this.reserve(5);
    let rest = value;
    for (; rest > 127; rest >>>= 7) this.bytes[this.length++] = rest | 128;
    this.bytes[this.length++] = rest;
  }

  int32(value: number): void {
    this.reserve(4);
    this.view.setInt32(this.length, value, true);
    this.length += 4;
  }

  float64(value: number): void {
    this.reserve(8);
    this.view.setFloat64(this.length, value, true);
    this.length += 8;
  }

  copy(source: Uint8Array, start = 0, end = source.length): void {
    const count = end - start;
    this.reserve(count);
    const { bytes, length } = this;
    if (count > SHORT_COPY) bytes.set(new Uint8Array(source.buffer, source.byteOffset + start, count), length);
    else for (let i = 0; i < count; i++) bytes[length + i] = source[start + i];
    this.length = length + count;
  }

  /** What was written, without a copy: valid until the next write. */
  written(): Buffer {
    return this.bytes.subarray(0, this.length);
  }

  /** Empties the writer, and gives back its memory if one large value has grown it past `keep` bytes. */
  reset(keep: number): void {
    this.length = 0;
    if (this.bytes.length <= keep) return;
    this.bytes = Buffer.allocUnsafeSlow(64);
    this.view = viewOf(this.bytes);
  }

  /** What was written, in memory that the writer will not touch again. The writer is empty afterwards. */
  take(): Buffer {
    const written = this.written();
    const givesAway = this.length > GIVEN_AWAY_BYTES && this.length > this.bytes.length * 0.9;
    this.reset(givesAway ? 0 : Infinity);
    return givesAway ? written : Buffer.from(written);
  }
}

/** A position in bytes that a checksum has already vouched for, so reads are not bounds-checked. */
export class ByteReader {
  readonly bytes: Buffer;
  readonly view: DataView;
  at = 0;

  constructor(bytes: Uint8Array) {
    this.bytes = asBuffer(bytes);
    this.view = viewOf(bytes);
  }

  byte(): number {
    return this.bytes[this.at++];
  }

  varint(): number {
    let byte = this.bytes[this.at++];
    if (byte < 128) return byte;
    let value = byte & 127;
    for (let shift = 7; byte > 127; shift += 7) {
      byte = this.bytes[this.at++];
      value |= (byte & 127) << shift;
    }
    return value >>> 0;
  }

  int32(): number {
    this.at += 4;
    return this.view.getInt32(this.at - 4, true);
  }

  float64(): number {
    this.at += 8;
    return this.view.getFloat64(this.at - 8, true);
  }

  /** The next `count` bytes, without a copy. */
  slice(count: number): Buffer {
    this.at += count;
    return this.bytes.subarray(this.at - count, this.at);
  }
}

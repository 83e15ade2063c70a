import { crc32 } from "node:zlib";
import { asBuffer, type ByteWriter } from "../../base/codec/bytes.ts";
import { expectVersion } from "../../base/codec/codec.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";

/*
 * A block is a run of frames. Each starts with 18 bytes, little-endian:
 *   u32 CRC-32 of the rest of the frame, u8 version, u8 layout of the body, u32 bucket, u32 rows, u32 body length.
 */
const FRAME_VERSION = 1;
const HEADER_BYTES = 18;

export interface Frame {
  layout: number;
  bucket: number;
  rows: number;
  body: Buffer;
  /** Header and body together. */
  bytes: Buffer;
}

/** Empties `out` and leaves room in it for a header. */
export function beginFrame(out: ByteWriter): void {
  out.length = 0;
  out.reserve(HEADER_BYTES);
  out.length = HEADER_BYTES;
}

/** Fills in the header. The frame shares the memory of `out`. */
export function endFrame(out: ByteWriter, layout: number, bucket: number, rows: number): Frame {
  const bytes = out.written();
  bytes[4] = FRAME_VERSION;
  bytes[5] = layout;
  bytes.writeUInt32LE(bucket, 6);
  bytes.writeUInt32LE(rows, 10);
  bytes.writeUInt32LE(bytes.length - HEADER_BYTES, 14);
  bytes.writeUInt32LE(crc32(bytes.subarray(4)), 0);
  return { layout, bucket, rows, body: bytes.subarray(HEADER_BYTES), bytes };
}

/** Makes the error for bytes that are not what was written. */
export type Damage = (how: string) => Error;

export function damageTo(key: string): Damage {
  return (how) => new LambentError("corrupt", `The stored block ${key} ${how}.`, key);
}

export const damageToSpill: Damage = (how) => new Error(`The spill file ${how}.`);

/** Finds and checks the frames in bytes that arrive in pieces of any size. */
export class FrameSplitter {
  /** The start of a frame that the last piece did not finish. */
  private held: Buffer[] = [];
  private heldBytes = 0;
  private wanted = HEADER_BYTES;

  *push(piece: Uint8Array, damage: Damage): Iterable<Frame> {
    let rest = asBuffer(piece);
    while (rest.length > 0) {
      if (this.heldBytes === 0 && rest.length >= HEADER_BYTES) this.wanted = lengthOf(rest);
      const part = rest.subarray(0, this.wanted - this.heldBytes);
      rest = rest.subarray(part.length);
      this.held.push(part);
      this.heldBytes += part.length;
      if (this.heldBytes < this.wanted) return;

      const bytes = this.held.length === 1 ? part : Buffer.concat(this.held);
      this.wanted = lengthOf(bytes);
      if (bytes.length < this.wanted) continue;
      this.held = [];
      this.heldBytes = 0;
      this.wanted = HEADER_BYTES;
      yield parseFrame(bytes, damage);
    }
  }

  /** Call where a frame must have ended. */
  end(damage: Damage): void {
    if (this.heldBytes > 0) throw damage("ends in the middle of a frame");
  }
}

function lengthOf(header: Buffer): number {
  return HEADER_BYTES + header.readUInt32LE(14);
}

function parseFrame(bytes: Buffer, damage: Damage): Frame {
  if (bytes.readUInt32LE(0) !== crc32(bytes.subarray(4))) throw damage("fails its checksum");
  expectVersion("block", bytes[4], FRAME_VERSION);
  const body = bytes.subarray(HEADER_BYTES);
  return { layout: bytes[5], bucket: bytes.readUInt32LE(6), rows: bytes.readUInt32LE(10), body, bytes };
}

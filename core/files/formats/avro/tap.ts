import utils from "avsc/lib/utils.js";
import { exactInteger } from "../schema/exact.ts";
import { textOf } from "../utf8.ts";

/** avsc reads on past the end of its bytes, and rounds large integers. This does neither. */
export class StrictTap extends utils.Tap {
  override readLong(): number {
    const value = super.readLong();
    this.check();
    return value;
  }

  readExact(): number | bigint {
    const start = this.pos;
    const value = this.readLong();
    // Seven bytes hold 49 bits.
    if (this.pos - start <= 7) return value;
    let zigzag = 0n;
    for (let at = this.pos - 1; at >= start; at--) zigzag = (zigzag << 7n) | BigInt(this.buf[at] & 0x7f);
    return exactInteger(BigInt.asIntN(64, (zigzag >> 1n) ^ -(zigzag & 1n)));
  }

  readString(): string {
    const start = this.pass(this.readLong());
    return textOf(this.buf, start, this.pos);
  }

  override readBytes(): Buffer {
    return this.readFixed(this.readLong());
  }

  override readFixed(length: number): Buffer {
    const start = this.pass(length);
    return this.buf.subarray(start, this.pos);
  }

  check(): void {
    if (!(this.pos <= this.buf.length)) throw new RangeError("a value runs past the end of its block");
  }

  private pass(length: number): number {
    if (length < 0) throw new RangeError("a length is negative");
    this.pos += length;
    this.check();
    return this.pos - length;
  }
}

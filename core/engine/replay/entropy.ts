import { type Cipher, createCipheriv } from "node:crypto";
import { seededRandom } from "../../base/stats/random.ts";

/** A driver's random numbers. They follow from the job's seed, so every replay draws the same and none is recorded. */
export class Entropy {
  readonly random: () => number;
  private readonly key: Buffer;
  private stream?: Cipher;

  /** `seed` is 32 bytes in hex. Each turn has numbers of its own, whatever the turns before it drew. */
  constructor(
    seed: string,
    private readonly turn: number,
  ) {
    this.key = Buffer.from(seed, "hex");
    this.random = seededRandom(this.key.readUIntLE(0, 6), this.key.readUIntLE(6, 4) + turn);
  }

  bytes(count: number): Buffer {
    if (!this.stream) {
      const counter = Buffer.alloc(16);
      counter.writeUInt32BE(this.turn);
      this.stream = createCipheriv("aes-256-ctr", this.key, counter);
    }
    return this.stream.update(Buffer.alloc(count));
  }

  fill<T extends ArrayBufferView | ArrayBuffer>(target: T, offset = 0, count?: number): T {
    const view: ArrayBufferView = ArrayBuffer.isView(target) ? target : new Uint8Array(target);
    const width = (view as Partial<Uint8Array>).BYTES_PER_ELEMENT ?? 1;
    const length = count === undefined ? view.byteLength - offset * width : count * width;
    new Uint8Array(view.buffer, view.byteOffset + offset * width, length).set(this.bytes(length));
    return target;
  }

  integer(min: number, max: number): number {
    return min + Number(this.bytes(8).readBigUInt64LE() % BigInt(max - min));
  }

  uuid(): string {
    const bytes = this.bytes(16);
    bytes[6] = (bytes[6] & 0x0f) | 0x40;
    bytes[8] = (bytes[8] & 0x3f) | 0x80;
    return bytes.toString("hex").replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
  }
}

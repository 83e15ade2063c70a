import { crc32 } from "node:zlib";
import { jvmHash, mix } from "../../../base/keys/hash.ts";

const FLOAT = new Float64Array(1);
const HALVES = new Int32Array(FLOAT.buffer);

/** A running 32-bit hash of the values that one variable holds. */
export class Digest {
  value = 1;

  /** An object or a function counts only as being one: its contents are added in their turn. */
  add(item: unknown): void {
    if (typeof item === "number" && (item | 0) === item) {
      this.fold(item);
    } else if (typeof item === "number") {
      FLOAT[0] = Number.isNaN(item) ? Number.MIN_VALUE : item;
      this.fold(HALVES[0]);
      this.fold(HALVES[1]);
    } else if (typeof item === "string") {
      this.fold(item.length > 256 ? crc32(item) : (jvmHash(item) as number));
    } else if (Object(item) === item) {
      this.fold(typeof item === "function" ? -1 : -2);
    } else {
      this.fold(~(jvmHash(String(item)) as number));
    }
  }

  addBytes(bytes: Uint8Array): void {
    this.fold(bytes.length === 0 ? 0 : crc32(bytes));
  }

  private fold(word: number): void {
    this.value = mix(Math.imul(this.value, 0x01000193) + word);
  }
}

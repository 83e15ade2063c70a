import { ByteWriter } from "../base/codec/bytes.ts";
import { expectArgument } from "../base/errors/arguments.ts";
import { hashBytes } from "../base/keys/hash.ts";
import { KeyEncoder } from "../base/keys/key-encoder.ts";
import type { Operation } from "../engine/lineage/lineage.ts";

/** A HyperLogLog sketch: for each register, the longest run of leading zeros that it has seen, plus one. */
type Sketch = Uint8Array;

const RANK_BITS = 32;

/** Counts distinct values in fixed memory, with Ertl's estimator (2017), which needs no table of corrections. */
export class DistinctCounter {
  private readonly precision: number;
  private readonly encoder: KeyEncoder;
  private readonly key = new ByteWriter();

  constructor({ name, lineage }: Operation, relativeSD = 0.05) {
    expectArgument(relativeSD >= 0.0003 && relativeSD < 1, name, "a relative error from 0.0003 to below 1", relativeSD);
    this.precision = Math.max(Math.ceil(2 * Math.log2(1.054 / relativeSD)), 4);
    this.encoder = new KeyEncoder(lineage.codec.classes);
  }

  empty(): Sketch {
    return new Uint8Array(1 << this.precision);
  }

  readonly add = (sketch: Sketch, value: unknown): Sketch => {
    const { key } = this;
    key.length = 0;
    this.encoder.write(key, value);
    const register = hashBytes(key.bytes, 0, key.length) >>> (32 - this.precision);
    const rank = Math.clz32(hashBytes(key.bytes, 0, key.length, 0x9e3779b9)) + 1;
    if (rank > sketch[register]) sketch[register] = rank;
    return sketch;
  };

  readonly merge = (a: Sketch, b: Sketch): Sketch => a.map((rank, register) => Math.max(rank, b[register]));

  readonly estimate = (sketch: Sketch): number => {
    const registers = sketch.length;
    const counts = new Array<number>(RANK_BITS + 2).fill(0);
    for (const rank of sketch) counts[rank]++;
    if (counts[0] === registers) return 0;
    let z = 0;
    for (let rank = RANK_BITS + 1; rank >= 1; rank--) z = (z + counts[rank]) / 2;
    z += registers * sigma(counts[0] / registers);
    return Math.round((registers * registers) / (2 * Math.LN2 * z));
  };
}

/** Corrects for the registers that are still empty. */
function sigma(emptyShare: number): number {
  let total = emptyShare;
  for (let power = emptyShare ** 2, weight = 1; power * weight > Number.EPSILON; power *= power, weight *= 2) {
    total += power * weight;
  }
  return total;
}

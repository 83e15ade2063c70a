import { mix } from "../keys/hash.ts";

/** Uniform numbers in [0, 1) that depend on `seeds` alone: the sfc32 generator, 53 bits a draw. */
export function seededRandom(...seeds: number[]): () => number {
  let [a, b, c, counter] = [0x9e3779b9 | 0, 0x243f6a88, 0x6a09e667, 1];
  const next = (): number => {
    const sum = (a + b + counter) | 0;
    counter = (counter + 1) | 0;
    a = b ^ (b >>> 9);
    b = (c + (c << 3)) | 0;
    c = (((c << 21) | (c >>> 11)) + sum) | 0;
    return sum >>> 0;
  };
  for (const word of new Int32Array(Float64Array.from(seeds).buffer)) {
    a = mix(a ^ word);
    for (let i = 0; i < 6; i++) next();
  }
  return () => ((next() >>> 5) * 2 ** 26 + (next() >>> 6)) / 2 ** 53;
}

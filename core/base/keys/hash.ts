/** A well-mixed 32-bit hash of encoded key bytes: FNV-1a with Murmur3's finaliser. It must never change. */
export function hashBytes(bytes: Uint8Array, start: number, end: number, seed = 0x811c9dc5): number {
  let hash = seed | 0;
  for (let i = start; i < end; i++) hash = Math.imul(hash ^ bytes[i], 0x01000193);
  return mix(hash);
}

export function mix(value: number): number {
  let hash = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}

/**
 * The JVM's hash of a string, integer, boolean or null, so that a given number of partitions holds the same keys as
 * in Spark. Undefined for other keys.
 */
export function jvmHash(key: unknown): number | undefined {
  if (typeof key === "string") {
    let hash = 0;
    for (let i = 0; i < key.length; i++) hash = (Math.imul(hash, 31) + key.charCodeAt(i)) | 0;
    return hash;
  }
  if (typeof key === "bigint" || Number.isInteger(key)) {
    const value = Number(key);
    if ((value | 0) === value) return value | 0;
    if (Number.isSafeInteger(value)) return value ^ Math.floor(value / 2 ** 32);
    const long = BigInt.asUintN(64, BigInt(key as number | bigint));
    return Number(BigInt.asIntN(32, long ^ (long >> 32n)));
  }
  if (typeof key === "boolean") return key ? 1231 : 1237;
  return key === null || key === undefined ? 0 : undefined;
}

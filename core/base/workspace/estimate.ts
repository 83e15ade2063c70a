const SAMPLE = 8;
const MAX_DEPTH = 6;

/**
 * Roughly the heap that a value holds, from a sample of each collection in it. It depends on the value alone, never
 * on the garbage collector, so every attempt of a task spills at the same rows and adds up floats in the same order.
 */
export function estimateSize(value: unknown, depth = 0): number {
  if (typeof value === "string") return 24 + value.length * 1.25;
  if (typeof value === "number") return (value | 0) === value ? 8 : 16;
  if (typeof value !== "object" || value === null) return typeof value === "bigint" ? 32 : 8;
  if (depth > MAX_DEPTH) return 64;
  if (Array.isArray(value)) return 56 + estimateItems(value, depth + 1) * 1.25;
  if (ArrayBuffer.isView(value)) return 200 + value.byteLength;
  if (value instanceof Map || value instanceof Set) {
    const first: unknown[] = [];
    for (const member of value) if (first.push(member) === SAMPLE) break;
    return 200 + value.size * (32 + estimateItems(first, depth + 1) / Math.max(first.length, 1));
  }
  const fields = Object.values(value);
  return 32 + estimateItems(fields, depth + 1, 4 * SAMPLE) + (fields.length > 4 * SAMPLE ? fields.length * 64 : 0);
}

export function estimateItems(items: ArrayLike<unknown>, depth = 0, sample = SAMPLE >> (depth >> 1)): number {
  const taken = Math.min(items.length, sample);
  let size = 0;
  for (let i = 0; i < taken; i++) size += estimateSize(items[Math.floor((i * items.length) / taken)], depth);
  return taken === 0 ? 0 : (size * items.length) / taken;
}

import { crc32 } from "node:zlib";
import type { Store } from "../../base/ports/store.ts";

const MAX_READS = 3;

/** The bytes, after their CRC-32. */
export function withChecksum(bytes: Uint8Array): Uint8Array {
  const checksum = Buffer.alloc(4);
  checksum.writeUInt32LE(crc32(bytes));
  return Buffer.concat([checksum, bytes]);
}

export function putChecked(store: Store, key: string, bytes: Uint8Array): Promise<void> {
  return store.put(key, withChecksum(bytes));
}

/** Reads again if the checksum fails, since damage on the way is likelier than damage at rest. */
export async function getChecked(store: Store, key: string): Promise<Uint8Array | undefined> {
  for (let reads = 0; reads < MAX_READS; reads++) {
    const stored = await store.get(key);
    if (!stored) return undefined;
    const bytes = stored.subarray(4);
    if (stored.length >= 4 && Buffer.from(stored.subarray(0, 4)).readUInt32LE() === crc32(bytes)) return bytes;
  }
  throw new Error(`The stored object ${key} fails its checksum.`);
}

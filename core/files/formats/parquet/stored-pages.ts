import { crc32 } from "node:zlib";
import type { PageHeader } from "hyparquet";
import { parquetHeader } from "hyparquet/src/column.js";

/** Writers aim at pages of 1 MB. */
const MAX_PAGE_BYTES = 256 << 20;

/** Cuts the bytes of a column into pages, each still packed. */
export function* storedPages(bytes: Iterable<Uint8Array>): Iterable<[PageHeader, Uint8Array]> {
  const chunks = bytes[Symbol.iterator]();
  let held: Uint8Array = new Uint8Array(0);
  /** Answers whether that many bytes are now held. */
  const fill = (wanted: number): boolean => {
    const parts = held.length > 0 ? [held] : [];
    for (let length = held.length; length < wanted; length += parts[parts.length - 1].length) {
      const next = chunks.next();
      if (next.done) break;
      parts.push(next.value);
    }
    if (parts.length > 0) held = parts.length === 1 ? parts[0] : Buffer.concat(parts);
    return held.length >= wanted;
  };
  while (fill(1)) {
    // A header does not say how long it is, so it is parsed again from more bytes if it ran to the end of those held.
    let header: PageHeader | undefined;
    for (let wanted = 256; !header; wanted = held.length * 2) {
      const more = fill(wanted) && wanted < MAX_PAGE_BYTES;
      const reader = { view: new DataView(held.buffer, held.byteOffset, held.length), offset: 0 };
      try {
        header = parquetHeader(reader);
      } catch (error) {
        if (!more) throw error;
      }
      if (more && reader.offset >= held.length) header = undefined;
      if (header) held = held.subarray(reader.offset);
    }
    const size = header.compressed_page_size;
    if (!(Math.max(size, header.uncompressed_page_size) <= MAX_PAGE_BYTES)) throw new Error("a page is over 256 MB");
    if (size < 0 || !fill(size)) throw new Error("a page is cut short");
    const body = held.subarray(0, size);
    if (header.crc !== undefined && header.crc >>> 0 !== crc32(body)) throw new Error("a page fails its checksum");
    yield [header, body];
    held = held.subarray(size);
  }
}

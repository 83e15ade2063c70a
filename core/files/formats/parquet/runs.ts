import { viewOf } from "../../../base/codec/bytes.ts";

/**
 * Decodes `count` numbers of `width` bits, stored as runs of one number and stretches of packed ones. A run may claim
 * any length, and is cut to what is wanted: hyparquet's decoder believes it, and a damaged page then stalls the task.
 */
export function decodeRuns(bytes: Uint8Array, width: number, count: number): Int32Array {
  if (width > 31) throw new Error("a page has numbers wider than 31 bits");
  const numbers = new Int32Array(count);
  const [widthBytes, mask, view] = [(width + 7) >> 3, (2 ** width - 1) | 0, viewOf(bytes)];
  let at = 0;
  for (let filled = 0; width > 0 && filled < count; ) {
    let header = 0;
    for (let shift = 0, more = true; more && shift < 35; shift += 7) {
      more = bytes[at] >= 0x80;
      header |= (bytes[at++] & 0x7f) << shift;
    }
    const packed = (header & 1) === 1;
    const length = Math.min((header >>> 1) * (packed ? 8 : 1), count - filled);
    const end = at + (packed ? Math.ceil((length * width) / 8) : widthBytes);
    if (end > bytes.length) throw new Error("a page ends before its values do");
    if (packed) {
      // A word holds a whole number of up to 25 bits, wherever in its first byte that starts.
      const inWords =
        width <= 25 ? Math.max(Math.min(length, Math.floor(((bytes.length - at - 4) * 8) / width)), 0) : 0;
      unpack(view, at, width, numbers, filled, filled + inWords);
      for (let i = inWords, bit = i * width; i < length; i++, bit += width) {
        const [from, shift] = [at + (bit >>> 3), bit & 7];
        let number = bytes[from] >>> shift;
        for (let have = 8 - shift, next = from + 1; have < width; have += 8) number |= bytes[next++] << have;
        numbers[filled + i] = number & mask;
      }
    } else {
      let number = 0;
      for (let i = 0; i < widthBytes; i++) number |= bytes[at + i] << (8 * i);
      numbers.fill(number, filled, filled + length);
    }
    at = end;
    filled += length;
  }
  return numbers;
}

function unpack(view: DataView, at: number, width: number, numbers: Int32Array, start: number, end: number): void {
  const mask = (1 << width) - 1;
  for (let i = start, bit = 0; i < end; i++, bit += width)
    numbers[i] = (view.getInt32(at + (bit >>> 3), true) >> (bit & 7)) & mask;
}

import type { ByteReader } from "../codec/bytes.ts";
import * as Tag from "./key-tags.ts";
import { readNumberKey } from "./number-keys.ts";
import { readStringKey } from "./string-keys.ts";

/** Reads a key that `KeyEncoder.write` called exact. `mask` is 255 if its bytes were inverted to sort descending. */
export function readKey(input: ByteReader, mask = 0): unknown {
  const tag = input.byte() ^ mask;
  switch (tag) {
    case Tag.STRING:
      return readStringKey(input, mask);
    case Tag.ARRAY: {
      const parts: unknown[] = [];
      while ((input.bytes[input.at] ^ mask) !== Tag.END) parts.push(readKey(input, mask));
      input.at++;
      return parts;
    }
    case Tag.UNDEFINED:
      return undefined;
    case Tag.NULL:
      return null;
    case Tag.FALSE:
      return false;
    case Tag.TRUE:
      return true;
    default:
      return readNumberKey(input, tag, mask);
  }
}

import { own } from "../../../base/codec/fields.ts";
import { sha256 } from "../../../base/codec/sha256.ts";
import type { Store } from "../../../base/ports/store.ts";
import type { Schema } from "../../../base/schema/types.ts";
import { mapParallel } from "../../../base/streams/parallel.ts";
import type { Sidecar } from "../../destination.ts";
import { FOLDER_TYPES } from "../../names.ts";
import type { SavedFolders } from "../../output.ts";
import { inferredType } from "./folder-types.ts";

/* The name of a folder does not say whether `month=12` was a number. A save keeps that in a small file at its top. */

const VERSION = 1;

/**
 * Undefined if each folder's name alone gives its type. `stated` has the types that are known better than the values
 * tell. The file's name follows from its content, so that saves which append need not know of each other.
 */
export function savedTypesFile(columns: SavedFolders, stated: Schema = {}): Sidecar | undefined {
  const unclear = [...columns].flatMap(([name, { type: seen, texts }]) => {
    const type = own(stated, name) ?? seen;
    return [...texts].some((text) => inferredType([text]) !== type) ? [[name, type]] : [];
  });
  if (unclear.length === 0) return undefined;
  const text = JSON.stringify({ version: VERSION, types: Object.fromEntries(unclear) });
  return { name: FOLDER_TYPES + sha256(text, 12), bytes: Buffer.from(`${text}\n`) };
}

/** A file that is gone, damaged or of a later version says nothing, and the types are then inferred. */
export async function readSavedTypes(store: Store, keys: string[]): Promise<Schema[]> {
  const different = new Map(keys.map((key) => [key.slice(key.lastIndexOf("/") + 1), key]));
  return mapParallel([...different.values()], 16, async (key) => {
    const bytes = await store.get(key);
    try {
      const { version, types } = JSON.parse(Buffer.from(bytes ?? []).toString());
      const known = version === VERSION && Object.values(types).every((type) => typeof type === "string");
      return known ? (types as Schema) : {};
    } catch {
      return {};
    }
  });
}

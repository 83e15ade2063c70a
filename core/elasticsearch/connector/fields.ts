export type Document = Record<string, unknown>;

export const MAX_ID_BYTES = 512;

/** A field by its dotted name. As in Elasticsearch, `{ "a.b": 1 }` and `{ a: { b: 1 } }` are the same. */
export function fieldOf(document: unknown, name: string): unknown {
  if (typeof document !== "object" || document === null) return undefined;
  if (Object.hasOwn(document, name)) return (document as Document)[name];
  for (let dot = name.indexOf("."); dot >= 0; dot = name.indexOf(".", dot + 1)) {
    const found = fieldOf((document as Document)[name.slice(0, dot)], name.slice(dot + 1));
    if (found !== undefined) return found;
  }
  return undefined;
}

/** The text of a string or an exact integer. Undefined for anything else. */
export function idText(value: unknown): string | undefined {
  return typeof value === "string" || typeof value === "bigint" || Number.isSafeInteger(value)
    ? String(value)
    : undefined;
}

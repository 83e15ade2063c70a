/* Finding a schema needs no objects for the lines that fit the schema so far, and those are nearly all. */

import { type ColumnType, isList, isStruct, type Schema } from "../../../base/schema/types.ts";

const SPACE = "[ \\t]*";
/** Only integers that a double holds. */
const INTEGER = String.raw`-?(?:0|[1-9]\d{0,14})`;
const SCALARS: Partial<Record<string, string>> = {
  string: String.raw`"[^"\\\x00-\x1f]*(?:\\(?:["\\/bfnrt]|u[\da-fA-F]{4})[^"\\\x00-\x1f]*)*"`,
  boolean: "true|false",
  long: INTEGER,
  double: String.raw`${INTEGER}(?:\.\d+)?(?:[eE][-+]?\d\d?)?`,
};
const MOST_PATTERN_CHARACTERS = 50_000;
/** Matching a longer line may take more stack than there is. */
const MOST_LINE_CHARACTERS = 100_000;

/**
 * Gives a test of whether a line is valid JSON that adds nothing to `schema`, which the caller widens meanwhile. It may
 * answer false for such a line, as it does if the fields come in another order.
 */
export function knownLineTest(schema: Schema): (line: string) => boolean {
  let [source, pattern] = ["", /(?!)/];
  // The first lines of a file are parsed, as its folders may add columns.
  let [misses, due] = [0, 16];
  return (line) => {
    if (line.length <= MOST_LINE_CHARACTERS && pattern.test(line)) return true;
    // Ever more seldom, so that lines which never match cost little.
    if (++misses < due) return false;
    due *= 2;
    const latest = `^${SPACE}${objectOf(schema)}${SPACE}$`;
    if (latest !== source && latest.length <= MOST_PATTERN_CHARACTERS) [source, pattern] = [latest, new RegExp(latest)];
    return false;
  };
}

function objectOf(struct: Schema): string {
  const fields = Object.entries(struct).map(([name, type]) => {
    const key = JSON.stringify(name).replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
    return `(?:${key}${SPACE}:${SPACE}${patternOf(type)}${SPACE}(?:,${SPACE}(?=")|(?=\\})))?`;
  });
  return `\\{${SPACE}${fields.join("")}\\}`;
}

function patternOf(type: ColumnType): string {
  const list = isList(type) && `\\[${SPACE}(?:${patternOf(type[0])}${SPACE}(?:,${SPACE}(?![ \\t\\]])|(?=\\])))*\\]`;
  const other = list || (isStruct(type) ? objectOf(type) : SCALARS[type as string]);
  return other ? `(?:${other}|null)` : "null";
}

/** Below what a shuffle carries, so that a row which was read can be wrapped in a pair and sent on. */
const MAX_JSON_DEPTH = 400;

const [QUOTE, BACKSLASH] = [34, 92];
const TOKEN = /"|-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?/g;
/** A longer integer is past the largest double too, and is refused as that. */
const MAX_INTEGER_DIGITS = 310;

/** `JSON.parse`, except that an integer which a number cannot hold is a bigint. Throws an error that says why not. */
export function parseJson(text: string): unknown {
  const value: unknown = JSON.parse(text);
  return hasLargeNumber(value, 0) ? restore(value, JSON.parse(quoteLargeIntegers(text))) : value;
}

/** Looking through the value costs far less than looking through the text. */
function hasLargeNumber(value: unknown, depth: number): boolean {
  if (typeof value === "number") return value > Number.MAX_SAFE_INTEGER || value < Number.MIN_SAFE_INTEGER;
  if (typeof value !== "object" || value === null) return false;
  if (depth >= MAX_JSON_DEPTH) throw new Error(`it is nested more than ${MAX_JSON_DEPTH} levels deep`);
  let found = false;
  if (Array.isArray(value)) {
    for (let i = 0; i < value.length; i++) found = hasLargeNumber(value[i], depth + 1) || found;
  } else {
    for (const name in value) {
      const field = value[name as keyof object];
      if (typeof field !== "string") found = hasLargeNumber(field, depth + 1) || found;
    }
  }
  return found;
}

/** `text` is known to be JSON. */
function quoteLargeIntegers(text: string): string {
  let [quoted, copied] = ["", 0];
  TOKEN.lastIndex = 0;
  for (let match = TOKEN.exec(text); match; match = TOKEN.exec(text)) {
    const [token] = match;
    let at = TOKEN.lastIndex;
    if (token === '"') {
      while (text.charCodeAt(at) !== QUOTE) at += text.charCodeAt(at) === BACKSLASH ? 2 : 1;
      TOKEN.lastIndex = at + 1;
    } else if (token.length > 15 && token.length <= MAX_INTEGER_DIGITS && !/[.eE]/.test(token)) {
      quoted += `${text.slice(copied, match.index)}"${token}"`;
      copied = at;
    }
  }
  return quoted + text.slice(copied);
}

/** `twin` is the same value with its long integers as text. A number here with text there is one of those. */
function restore(value: unknown, twin: unknown): unknown {
  if (typeof value === "number") {
    if (!Number.isFinite(value)) throw new Error("it has a number too large for a double");
    return typeof twin === "string" && !Number.isSafeInteger(value) ? BigInt(twin) : value;
  }
  if (typeof value !== "object" || value === null) return value;
  const [fields, twins] = [value, twin] as Record<string, unknown>[];
  for (const name of Object.keys(fields)) fields[name] = restore(fields[name], twins[name]);
  return value;
}

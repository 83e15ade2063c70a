import { isRecord } from "../../base/codec/fields.ts";
import { type SearchClient, segment } from "./client.ts";
import { ClusterRefusal } from "./failures.ts";

/* A cluster works `now` out anew for each request, so every page of a read would see other documents. */

/** The time that stands for `now`, and the date fields that are compared with it. */
export interface Pinned {
  now: string;
  /** For each field, whether its own format takes an ISO time. */
  takesIso: [field: string, takes: boolean][];
}

type Json = Record<string, unknown>;
type Verdict = (field: string) => boolean | undefined;

const MATH = String.raw`now((?:[-+]\d*[yMwdhHms]|\\?\/[yMwdhHms])*)`;
const WHOLE = new RegExp(`^${MATH}$`);
const BOUNDS = ["gt", "gte", "lt", "lte", "from", "to"];
const ISO = "strict_date_optional_time";
/** In a query string: a quoted phrase, which is left alone, or a field with a range, a comparison or a group of those. */
const CLAUSE = /"(?:\\.|[^"\\])*"|([\w.@][\w.@-]*):\s*([[{][^\]}]*[\]}]|[<>]=?[^\s)]+|\([^()]*\))/g;

/** Undefined if the query has no `now`. `isValid` asks the cluster whether it takes a query. */
export async function pinNow(
  client: SearchClient,
  index: string,
  query: object,
  isValid: (query: object) => Promise<boolean>,
): Promise<Pinned | undefined> {
  const [fields, now] = [new Set<string>(), new Date().toISOString()];
  rewrite(query, now, (field) => void fields.add(field));
  if (fields.size === 0) return undefined;
  const types = await client
    .request<{ fields: Record<string, Json> }>("GET", `/${segment(index)}/_field_caps`, {
      query: { fields: [...fields].join() },
    })
    .catch((error) => (error instanceof ClusterRefusal ? undefined : Promise.reject(error)));
  const takesIso: Pinned["takesIso"] = [];
  for (const field of fields) {
    // To a keyword, "now" is a word.
    const isDate = !types || Object.keys(types.fields[field] ?? {}).some((type) => type.startsWith("date"));
    if (isDate) takesIso.push([field, await isValid({ range: { [field]: { gte: `${now}||` } } })]);
  }
  return { now, takesIso };
}

export function withNow(query: object, pinned: Pinned | undefined): object {
  const verdicts = new Map(pinned?.takesIso);
  return pinned ? (rewrite(query, pinned.now, (field) => verdicts.get(field)) as object) : query;
}

function rewrite(part: unknown, now: string, takesIso: Verdict): unknown {
  if (Array.isArray(part)) return part.map((item) => rewrite(item, now, takesIso));
  if (!isRecord(part) || part instanceof Date) return part;
  const { range, query_string: text } = part;
  const [field, bounds] = (isRecord(range) && Object.entries(range)[0]) || [];
  if (field !== undefined && isRecord(bounds) && BOUNDS.some((name) => isNow(bounds[name]))) {
    const takes = takesIso(field);
    return takes === undefined ? part : pinnedRange(field, bounds, now, takes);
  }
  if (isRecord(text) && typeof text.query === "string") {
    return { query_string: { ...text, query: pinnedText(text.query, now, takesIso) } };
  }
  return Object.fromEntries(Object.entries(part).map(([name, value]) => [name, rewrite(value, now, takesIso)]));
}

function isNow(bound: unknown): bound is string {
  return typeof bound === "string" && WHOLE.test(bound);
}

function pinnedRange(field: string, bounds: Json, now: string, takesIso: boolean): Json {
  const entries = Object.entries(bounds);
  const pinned = entries.map(([name, value]) => [
    name,
    BOUNDS.includes(name) && isNow(value) ? value.replace("now", `${now}||`) : value,
  ]);
  const range = (all: unknown[][], more?: Json): Json => ({
    range: { [field]: { ...Object.fromEntries(all), ...more } },
  });
  if (bounds.format) return range(pinned, { format: `${bounds.format}||${ISO}` });
  if (takesIso) return range(pinned);
  // The other bound is in the field's own format, which the query cannot name.
  const isFixed = (name: unknown): boolean =>
    BOUNDS.includes(name as string) && bounds[name as string] != null && !isNow(bounds[name as string]);
  const moving = range(
    pinned.filter(([name]) => !isFixed(name)),
    { format: ISO },
  );
  if (!BOUNDS.some(isFixed)) return moving;
  return { bool: { filter: [moving, range(entries.filter(([, value]) => !isNow(value)))] } };
}

/** A query string cannot name a format, so a field that takes no ISO time keeps its `now`. */
function pinnedText(text: string, now: string, takesIso: Verdict): string {
  const inRange = new RegExp(String.raw`(?<=[[{]\s*|\sTO\s+)("?)${MATH}\1(?=\s+TO\s|\s*[\]}])`, "g");
  const compared = new RegExp(String.raw`(?<=[<>]=?)${MATH}(?=[\s)]|$)`, "g");
  return text.replace(CLAUSE, (clause, field: string | undefined, value: string) => {
    if (field === undefined || !/\bnow/.test(value) || !takesIso(field)) return clause;
    const pinned = value.replace(inRange, `$1${now}||$2$1`).replace(compared, `${now.replaceAll(":", "\\:")}\\|\\|$1`);
    return `${field}:${pinned}`;
  });
}

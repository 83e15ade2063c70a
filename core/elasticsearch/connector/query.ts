import { isRecord } from "../../base/codec/fields.ts";
import { expectArgument } from "../../base/errors/arguments.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import { parseJson } from "../../files/formats/json/parse.ts";

/** Query DSL as an object or as JSON, with or without `{ query: … }` around it; a query string; or `?q=…`. */
export type EsQuery = string | object;

const URI_PARAMETERS: Record<string, string> = {
  q: "query",
  df: "default_field",
  default_operator: "default_operator",
  analyzer: "analyzer",
  analyze_wildcard: "analyze_wildcard",
  lenient: "lenient",
};

/** The query as one clause of the DSL. */
export function clauseOf(operator: string, query: EsQuery = {}): object {
  if (typeof query === "string") return clauseOfText(operator, query.trim());
  const expected = "a query of one clause, such as { term: { … } }, with no size, sort or aggregations";
  expectArgument(isRecord(query) && Object.keys(query).length <= 1, operator, expected, query);
  if ("query" in query) return clauseOf(operator, query.query as EsQuery);
  return Object.keys(query).length === 0 ? { match_all: {} } : query;
}

function clauseOfText(operator: string, text: string): object {
  if (text === "") return { match_all: {} };
  if (text.startsWith("{")) {
    let parsed: object;
    try {
      parsed = parseJson(text) as object;
    } catch (error) {
      throw new LambentError("invalid", `The query given to ${operator} is not JSON: ${(error as Error).message}.`);
    }
    return clauseOf(operator, parsed);
  }
  if (!text.startsWith("?")) return { query_string: { query: text } };
  const parameters = [...new URLSearchParams(text)].map(([name, value]) => {
    const expected = `a URI query with parameters among ${Object.keys(URI_PARAMETERS).join(", ")}`;
    expectArgument(Object.hasOwn(URI_PARAMETERS, name), operator, expected, name);
    return [URI_PARAMETERS[name], value];
  });
  return { query_string: Object.fromEntries(parameters) };
}

import { expectArgument } from "../base/errors/arguments.ts";
import { describe } from "../base/errors/describe.ts";
import { LambentError } from "../base/errors/lambent-error.ts";
import type { Context } from "../dataset/context.ts";
import type { Edge } from "../graph/edge.ts";
import { Graph } from "../graph/graph.ts";
import { canonical, type VertexId } from "../graph/storage/ids.ts";
import type { EsConnection } from "./connector/connection.ts";
import { type Document, fieldOf, idText } from "./connector/fields.ts";
import { checkEsOptions } from "./connector/options.ts";
import { clauseOf, type EsQuery } from "./connector/query.ts";
import { type EsReadOptions, esSource, READ_OPTIONS } from "./connector/source.ts";

export interface EsGraphOptions extends EsConnection, Pick<EsReadOptions, (typeof READ_OPTIONS)[number]> {
  /** The field with a vertex's id, `id` by default. `_id` is the document's own. */
  id?: string;
  /** The fields with the ids of an edge's ends, `source` and `target` by default. */
  source?: string;
  target?: string;
  /** `"string"` takes ids as text. Otherwise they must be integers, or the digits of integers. */
  ids?: "integer" | "string";
  vertexQuery?: EsQuery;
  edgeQuery?: EsQuery;
  /** The fields to keep as attributes, beside the ids. The default is all. */
  vertexFields?: readonly string[];
  edgeFields?: readonly string[];
}

const OWN_OPTIONS = [
  "id",
  "source",
  "target",
  "ids",
  "vertexQuery",
  "edgeQuery",
  "vertexFields",
  "edgeFields",
] as const;

type Pair = [string, Document];

export function graphOfDocuments(
  sc: Context,
  vertexIndex: string | null,
  edgeIndex: string,
  options: EsGraphOptions,
): Graph<unknown, unknown, VertexId> {
  const operation = sc.session.lineage.operation("esGraph");
  const { name } = operation;
  const connection = checkEsOptions(name, options, [...OWN_OPTIONS, ...READ_OPTIONS]);
  const { id = "id", source = "source", target = "target", ids = "integer", vertexQuery, edgeQuery } = options;
  expectArgument(["integer", "string"].includes(ids), name, 'ids of "integer" or "string"', ids);
  for (const field of [id, source, target]) {
    expectArgument(typeof field === "string" && field !== "", name, "id, source and target to name fields", field);
  }
  const read = (index: string, query: EsQuery | undefined, kept: readonly string[] | undefined, needed: string[]) => {
    expectArgument(Array.isArray(kept ?? []), name, "fields as a list of names", kept);
    return sc.wrap<Pair>(
      esSource(operation, sc.session, index, connection, { ...options, query, fields: kept && [...kept, ...needed] }),
    );
  };
  // In an index that holds both, the edges are the documents with either end.
  const ends = [source, target].map((field) => ({ exists: { field } }));
  const only = (query: EsQuery | undefined, kind: object): EsQuery | undefined =>
    vertexIndex === edgeIndex ? { bool: { filter: clauseOf(name, query), ...kind } } : query;

  const edges = read(edgeIndex, only(edgeQuery, { should: ends, minimum_should_match: 1 }), options.edgeFields, [
    source,
    target,
  ]).impl.perRecord<Edge<Document, VertexId>>(operation, "map", (pair: Pair) => ({
    srcId: vertexId(pair, source, ids, edgeIndex),
    dstId: vertexId(pair, target, ids, edgeIndex),
    attr: pair[1],
  }));
  if (vertexIndex === null) return Graph.fromEdges(edges);
  const vertices = read(vertexIndex, only(vertexQuery, { must_not: ends }), options.vertexFields, [id]).impl.perRecord<
    [VertexId, Document]
  >(operation, "map", (pair: Pair) => [vertexId(pair, id, ids, vertexIndex), pair[1]]);
  return Graph.from(vertices, edges);
}

/** Elasticsearch takes `"7"` and `7` for the same long, so they must be one vertex too. */
function vertexId([documentId, document]: Pair, field: string, ids: "integer" | "string", index: string): VertexId {
  const value = field === "_id" ? documentId : fieldOf(document, field);
  if (ids === "integer" && Number.isSafeInteger(value)) return value as number;
  const text = idText(value);
  if (text !== undefined && ids === "string") return text;
  if (text !== undefined && /^(0|-?[1-9]\d*)$/.test(text)) return canonical(BigInt(text));
  const problem =
    value === undefined
      ? `has no field "${field}". Name the right one with id, source or target, or leave the document out with a query`
      : `has ${describe(value)} in "${field}", which is not ${text === undefined ? "an integer or a string" : 'an integer. Give ids: "string"'}`;
  throw new LambentError("input", `The document ${JSON.stringify(documentId)} of ${index} ${problem}.`);
}

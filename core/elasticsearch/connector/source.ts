import { materialize } from "../../blocks/materialize.ts";
import { toJson } from "../../codec/json.ts";
import { expectArgument } from "../../errors/arguments.ts";
import { LambentError } from "../../errors/lambent-error.ts";
import { pipe } from "../../flow/flow.ts";
import { leafLayout } from "../../lineage/layout.ts";
import type { Operation } from "../../lineage/lineage.ts";
import type { Node } from "../../lineage/node.ts";
import { SourceNode } from "../../lineage/source-node.ts";
import { estimateItems } from "../../workspace/estimate.ts";
import { taskClient, withClient } from "./client.ts";
import { type Connection, type EsConnection, milliseconds } from "./connection.ts";
import { checkIndex, expectSwitches, expectWhole } from "./options.ts";
import { closePointInTime, type Hit, openPointInTime, type PointInTime } from "./point-in-time.ts";
import { clauseOf, type EsQuery } from "./query.ts";
import { pagesOf, type Slice } from "./slice.ts";

export interface EsReadOptions extends EsConnection {
  query?: EsQuery;
  /** The fields of `_source` to read. Dots and `*` work. */
  fields?: readonly string[];
  excludeFields?: readonly string[];
  /** Adds a field `_metadata` to each document. */
  metadata?: boolean;
  /** The number of slices. Left out, it follows from the numbers of shards and documents. */
  partitions?: number;
  /** Documents in one request. The default is 1,000. */
  pageSize?: number;
  /** How long the cluster keeps the point in time while nothing reads it. The default is an hour. */
  keepAlive?: number | string;
}

export interface EsMetadata {
  _index: string;
  _id: string;
  _routing?: string;
  _version: number | bigint;
  _seq_no: number;
  _primary_term: number;
}

export const READ_OPTIONS = ["metadata", "partitions", "pageSize", "keepAlive"] as const;
const METADATA = ["_index", "_id", "_routing", "_version", "_seq_no", "_primary_term"];

/** The clusters' own limits, unless an index sets others. */
const [MAX_SLICES, MAX_PAGE] = [1024, 10_000];
/** A slice is not worth a task with fewer documents than the first, and may outlast one with more than the second. */
const [SMALL_SLICE, LARGE_SLICE] = [1000, 500_000];
/** Only to compare datasets by. */
const DOCUMENT_BYTES = 500;

/** `[id, source]` pairs. Every action of the job reads the same point in time, which is closed when the job ends. */
export function esSource(operation: Operation, index: string, connection: Connection, options: EsReadOptions): Node {
  const { name, lineage } = operation;
  const { fields, excludeFields, metadata = false, partitions, pageSize = 1000 } = options;
  checkIndex(name, index);
  expectSwitches(name, { metadata });
  expectWhole(name, "pageSize", pageSize, MAX_PAGE);
  expectWhole(name, "partitions", partitions ?? 1, MAX_SLICES);
  for (const list of [fields ?? [], excludeFields ?? []]) {
    expectArgument(
      Array.isArray(list) && list.every((each) => typeof each === "string"),
      name,
      "fields as a list of names",
      list,
    );
  }
  const keepAlive = `${Math.ceil(milliseconds(name, "keepAlive", options.keepAlive ?? "1h") / 1000)}s`;
  const query = lineage.codec.copier(clauseOf(name, options.query))();
  const selection = { includes: fields && [...fields], excludes: excludeFields && [...excludeFields] };
  const idsOnly = fields?.length === 0;

  const pairOf = (hit: Hit): [string, object] => {
    const source = hit._source ?? (idsOnly ? {} : sourceless(hit));
    if (metadata)
      source._metadata = Object.fromEntries(METADATA.flatMap((key) => (key in hit ? [[key, hit[key]]] : [])));
    return [hit._id, source];
  };
  const node = new SourceNode<Slice>(operation, {
    detail: index,
    traits: [toJson([query, selection]), metadata, partitions],
    async layout(run, id) {
      const point = await run.remember(factName(id), () =>
        withClient(run, connection, (client) => openPointInTime(client, index, query, keepAlive)),
      );
      const max = partitions ?? slicesFor(point, run.settings.parallelism);
      return leafLayout(id, max, point.documents * DOCUMENT_BYTES, (i): Slice => ({ point, id: i, max }));
    },
    read({ data: slice }, task, { sync, rows = Infinity }) {
      if (slice.point.documents === 0) return [];
      const _source = !idsOnly && { ...selection, exclude_vectors: slice.point.asksForVectors ? false : undefined };
      const request = { query, _source, version: metadata, seq_no_primary_term: metadata };
      const pages = pagesOf(taskClient(task, connection), slice, request, pageSize, rows <= pageSize);
      const batches = pipe(pages, (hits) => {
        task.discarded(estimateItems(hits));
        return [hits.map(pairOf)];
      });
      return sync ? materialize(batches, task) : batches;
    },
  });
  lineage.holdings.set(factName(node.id), (point, host) =>
    withClient(host, connection, (client) => closePointInTime(client, point as PointInTime)),
  );
  return node;
}

const factName = (id: number): string => `point in time ${id}`;

function slicesFor({ shards, documents }: PointInTime, parallelism: number): number {
  const worthwhile = Math.min(Math.max(shards, parallelism), Math.ceil(documents / SMALL_SLICE));
  return Math.min(Math.max(worthwhile, Math.ceil(documents / LARGE_SLICE), 1), MAX_SLICES);
}

function sourceless({ _index }: Hit): never {
  throw new LambentError("input", `The index ${_index} keeps no _source. Only its ids can be read, with fields: [].`);
}

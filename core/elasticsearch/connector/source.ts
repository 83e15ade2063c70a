import { toJson } from "../../base/codec/json.ts";
import { expectArgument } from "../../base/errors/arguments.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import { indexes } from "../../base/streams/numbers.ts";
import { ReadNode } from "../../dataset/connector/reading.ts";
import { defineSource } from "../../dataset/connector/source.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import type { Node } from "../../engine/lineage/node.ts";
import type { Run } from "../../engine/lineage/run.ts";
import type { Session } from "../../engine/lineage/session.ts";
import type { Task } from "../../engine/lineage/task.ts";
import { taskClient, withClient } from "./client.ts";
import { type Connection, type EsConnection, milliseconds } from "./connection.ts";
import { withNow } from "./now.ts";
import { checkIndex, expectSwitches, expectWhole } from "./options.ts";
import { closePointInTime, type Hit, openPointInTime, type PointInTime } from "./point-in-time.ts";
import { clauseOf, type EsQuery } from "./query.ts";
import { pagesOf } from "./slice.ts";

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

/** A read, as a write of its documents needs to know it. */
export interface Read {
  index: string;
  connection: Connection;
  pageSize: number;
  open(run: Run): Promise<PointInTime>;
  queryAt(point: PointInTime): object;
  /** The `_source` of a request. */
  selectionAt(point: PointInTime): object | false;
}

const watched = new WeakMap<Task, WeakMap<object, Hit>>();

/** A dataset of an index's documents. */
export class IndexNode extends ReadNode {
  declare read: Read;
}

/** Has the task's reads note the hit that each document's object came from. */
export function watchHits(task: Task): WeakMap<object, Hit> {
  const hits = new WeakMap<object, Hit>();
  watched.set(task, hits);
  return hits;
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
export function esSource(
  operation: Operation,
  session: Session,
  index: string,
  connection: Connection,
  options: EsReadOptions,
): Node {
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

  const read: Read = {
    index,
    connection,
    pageSize,
    open: (run) => node.state(run),
    queryAt: ({ pinned }) => withNow(query, pinned),
    selectionAt: ({ asksForVectors }) =>
      !idsOnly && { ...selection, exclude_vectors: asksForVectors ? false : undefined },
  };
  const pairOf = (hit: Hit, noted: WeakMap<object, Hit> | undefined): [string, object] => {
    const source = hit._source ?? (idsOnly ? {} : sourceless(hit));
    noted?.set(source, { ...hit, _source: undefined });
    if (metadata)
      source._metadata = Object.fromEntries(METADATA.flatMap((key) => (key in hit ? [[key, hit[key]]] : [])));
    return [hit._id, source];
  };
  const source = defineSource({
    name: index,
    // A point in time holds still.
    repeatable: true,
    open: ({ run }) => withClient(run as Run, connection, (client) => openPointInTime(client, index, query, keepAlive)),
    plan({ state: point, parallelism }) {
      const max = partitions ?? slicesFor(point, parallelism);
      return indexes(max).map((id) => ({ id, max }));
    },
    bytes: (point) => point.documents * DOCUMENT_BYTES,
    async *read(slice, { state: point, task, rows = Infinity }) {
      if (point.documents === 0) return;
      const [_source, noted] = [read.selectionAt(point), watched.get(task as Task)];
      const request = { query: read.queryAt(point), _source, version: metadata, seq_no_primary_term: metadata };
      const paging = { pageSize, lazy: rows <= pageSize, withText: noted !== undefined };
      for await (const hits of pagesOf(taskClient(task as Task, connection), { ...slice, point }, request, paging))
        yield hits.map((hit) => pairOf(hit, noted));
    },
    close: ({ state: point, run }) => withClient(run as Run, connection, (client) => closePointInTime(client, point)),
  });
  const node: IndexNode = new IndexNode(operation, session, source, [toJson([query, selection]), metadata, partitions]);
  node.read = read;
  return node;
}

function slicesFor({ shards, documents }: PointInTime, parallelism: number): number {
  const worthwhile = Math.min(Math.max(shards, parallelism), Math.ceil(documents / SMALL_SLICE));
  return Math.min(Math.max(worthwhile, Math.ceil(documents / LARGE_SLICE), 1), MAX_SLICES);
}

function sourceless({ _index }: Hit): never {
  throw new LambentError("input", `The index ${_index} keeps no _source. Only its ids can be read, with fields: [].`);
}

import { LambentError } from "../../base/errors/lambent-error.ts";
import { sum } from "../../base/streams/numbers.ts";
import { defineSink, type Sink, type WriteContext } from "../../dataset/connector/sink.ts";
import type { Node } from "../../engine/lineage/node.ts";
import type { Run } from "../../engine/lineage/run.ts";
import type { Task } from "../../engine/lineage/task.ts";
import { BulkWriter, type EsRejection, type Item } from "./bulk.ts";
import { segment, taskClient, withClient } from "./client.ts";
import { itemMaker, linesOf } from "./items.ts";
import { Origins } from "./origins.ts";
import { metadataIn, type Outgoing } from "./outgoing.ts";
import { type Provenance, provenanceOf, routingWarning } from "./provenance.ts";
import { prepareIndex, resolveIndex } from "./target-index.ts";
import type { Writing } from "./write-options.ts";

export interface EsWritten {
  /** The rows that the cluster has applied to their documents. */
  written: number;
  /** How many were skipped under `onReject: "skip"`. */
  rejected: number;
  /** The first 100 of those. */
  rejections: EsRejection[];
  /** For a delete: the rows whose documents were not there. */
  notFound?: number;
  /** The rows that an ingest pipeline dropped, if there were any. */
  dropped?: number;
}

type Tally = Required<EsWritten> & { unrouted: number };

const MAX_REJECTIONS = 100;

/** The sink that writes `input` to a cluster. Documents are in the index as they are written, so its commit only counts. */
export function esSink<T>(input: Node, writing: Writing<T>): Sink<T, EsWritten> {
  const { index, connection, refresh } = writing;
  return defineSink({
    name: index,
    async open({ run, log }): Promise<Provenance> {
      const coordinator = run as Run;
      const target = await withClient(coordinator, connection, async (client) => {
        // First, so that a wrong address or key is found before the rows are computed.
        await prepareIndex(client, writing, log);
        await coordinator.layout(input);
        return resolveIndex(client, index);
      });
      return provenanceOf(coordinator, input, writing.routing === undefined, target);
    },
    write: (batches: AsyncIterable<T[]>, context) => writePartition(batches, context, input, writing),
    async commit(parts, { run, log }) {
      // A key that may only write may not refresh, and its documents appear within the index's own interval.
      if (refresh) {
        await withClient(run as Run, connection, (client) =>
          client.request("POST", `/${segment(index)}/_refresh`, { ignore: [403, 404] }),
        );
      }
      const total = (count: Exclude<keyof Tally, "rejections">): number => sum(parts.map((part) => part[count]));
      const [written, rejected, dropped] = [total("written"), total("rejected"), total("dropped")];
      const rejections = parts.flatMap((part) => part.rejections).slice(0, MAX_REJECTIONS);
      if (total("unrouted") > 0) log(routingWarning(total("unrouted"), index, "routing"));
      if (written === 0 && rejected > 0)
        log(`Warning: ${index} took no document, and rejected ${rejected}: ${rejections[0].reason}`);
      return {
        written,
        rejected,
        rejections,
        ...(writing.operation === "delete" && { notFound: total("notFound") }),
        ...(dropped > 0 && { dropped }),
      };
    },
  });
}

/** One request is under way while the next is filled, and no more: rows are pulled at the cluster's pace, and in order. */
async function writePartition<T>(
  batches: AsyncIterable<T[]>,
  context: WriteContext<Provenance>,
  input: Node,
  writing: Writing<T>,
): Promise<Tally> {
  const task = context.task as Task;
  const { index, operation, pipeline } = writing;
  const origins = new Origins(task, input, context.state, operation);
  const bulk = new BulkWriter(taskClient(task, writing.connection), {
    index,
    operation,
    pipeline,
    keysWereRead: origins.hasSources,
  });
  const itemOf = itemMaker(
    writing,
    `${Buffer.from(context.id, "hex").toString("base64url")}-${task.partition.toString(36)}-`,
  );
  const tally: Tally = { written: 0, rejected: 0, rejections: [], notFound: 0, dropped: 0, unrouted: 0 };
  const write = async (items: Item[]): Promise<void> => {
    const { rejections, notFound, dropped } = await bulk.write(items);
    if (rejections.length > 0 && writing.onReject === "fail") throw rejected(index, rejections);
    tally.written += items.length - rejections.length - notFound - dropped;
    tally.rejected += rejections.length;
    tally.notFound += notFound;
    tally.dropped += dropped;
    for (const rejection of rejections.slice(0, MAX_REJECTIONS - tally.rejections.length)) {
      tally.rejections.push(rejection);
      task.log(`Skipped the document ${JSON.stringify(rejection.id)}: ${rejection.reason}`);
    }
  };

  let [batch, bytes, underWay] = [[] as Item[], 0, Promise.resolve()];
  const flush = async (): Promise<void> => {
    await underWay;
    task.discarded(bytes);
    underWay = write(batch);
    underWay.catch(() => {});
    [batch, bytes] = [[], 0];
  };
  for await (const rows of batches) {
    const documents = rows.map((row) => itemOf(row));
    if (task.partition === 0 && tally.written + batch.length === 0) warnOfNewIds(task, documents[0]);
    await origins.follow(documents);
    for (const document of documents) {
      const text = linesOf(document, operation);
      const size = Buffer.byteLength(text);
      if (batch.length >= writing.batchEntries || (batch.length > 0 && bytes + size > writing.batchBytes))
        await flush();
      batch.push({ ...document, fields: undefined, text });
      bytes += size;
    }
  }
  await flush();
  await underWay;
  return { ...tally, unrouted: origins.unrouted };
}

function warnOfNewIds(task: Task, first: Outgoing | undefined): void {
  if (first?.idFrom !== "generated" || !metadataIn(first.fields)) return;
  task.log(
    'Warning: rows with no key get new ids, and so are added beside the documents that they were read from. To keep the ids in their _metadata, give id: "_id".',
  );
}

function rejected(index: string, [{ id, status, reason }, ...others]: EsRejection[]): LambentError {
  const more = others.length > 0 ? `, and ${others.length} more of its batch` : "";
  return new LambentError(
    "output",
    `The index ${index} rejected the document ${JSON.stringify(id)} (${status} ${reason})${more}. ` +
      'Other documents stay written. To go on past such documents, give onReject: "skip".',
  );
}

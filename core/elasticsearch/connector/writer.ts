import { createHash } from "node:crypto";
import { LambentError } from "../../errors/lambent-error.ts";
import { sum } from "../../flow/numbers.ts";
import type { Operation } from "../../lineage/lineage.ts";
import type { Node } from "../../lineage/node.ts";
import type { Run } from "../../lineage/run.ts";
import { Stage } from "../../lineage/stage.ts";
import type { Task } from "../../lineage/task.ts";
import { type EsRejection, writeBatch } from "./bulk.ts";
import { type SearchClient, segment, taskClient, withClient } from "./client.ts";
import { ClusterRefusal } from "./failures.ts";
import { type Item, itemMaker } from "./items.ts";
import type { Writing } from "./write-options.ts";

export interface EsWritten {
  written: number;
  /** How many were skipped under `onReject: "skip"`. */
  rejected: number;
  /** The first 100 of those. */
  rejections: EsRejection[];
}

const MAX_REJECTIONS = 100;

/** What the coordinator does to write `input` to a cluster. */
export function esWriter<T>(operation: Operation, input: Node, writing: Writing<T>): (run: Run) => Promise<EsWritten> {
  const { index, connection, refresh } = writing;
  const stage = new Stage<EsWritten, string>(operation, {
    input,
    effects: true,
    perform: (task, idPrefix) => writePartition(task, writing, `${idPrefix}-${task.partition.toString(36)}-`),
  });
  return (run) =>
    withClient(run, connection, async (client) => {
      // First, so that a wrong address or key is found before the rows are computed.
      await run.remember(`index ${stage.id}`, () => run.fence().then(() => prepareIndex(client, writing)));
      const args = createHash("sha256").update(`${run.jobId} ${stage.id}`).digest("base64url").slice(0, 14);
      const parts = (await run.tasks(stage, await run.layout(input), { args })).map(({ value }) => value);
      // A key that may only write may not refresh, and its documents appear within the index's own interval.
      if (refresh) await client.request("POST", `/${segment(index)}/_refresh`, { ignore: [403, 404] });
      return {
        written: sum(parts.map(({ written }) => written)),
        rejected: sum(parts.map(({ rejected }) => rejected)),
        rejections: parts.flatMap(({ rejections }) => rejections).slice(0, MAX_REJECTIONS),
      };
    });
}

async function prepareIndex<T>(client: SearchClient, writing: Writing<T>): Promise<void> {
  const { index, operation, autoCreate, mappings, settings } = writing;
  const path = `/${segment(index)}`;
  const exists = await client.request<boolean>("HEAD", path, { ignore: autoCreate ? [403] : [] });
  const needsDocuments = operation === "update" || operation === "delete";
  if (exists === false && (!autoCreate || needsDocuments)) {
    const why = needsDocuments ? `so it has nothing to ${operation}` : "and autoCreate is false";
    throw new LambentError("output", `The index ${index} does not exist, ${why}. Check its name, or create it first.`);
  }
  if (exists === false && (mappings || settings)) {
    try {
      return await client.request<void>("PUT", path, { body: { mappings, settings } }).then(() => {});
    } catch (error) {
      if (!(error instanceof ClusterRefusal && error.type === "resource_already_exists_exception")) throw error;
    }
  }
  if (mappings) await client.request("PUT", `${path}/_mapping`, { body: mappings });
}

/** One request is under way while the next is filled, and no more: rows are pulled at the cluster's pace, and in order. */
async function writePartition<T>(task: Task, writing: Writing<T>, idPrefix: string): Promise<EsWritten> {
  const client = taskClient(task, writing.connection);
  const itemOf = itemMaker(writing, idPrefix);
  const result: EsWritten = { written: 0, rejected: 0, rejections: [] };
  const write = async (items: Item[]): Promise<void> => {
    const rejections = await writeBatch(client, writing, items);
    if (rejections.length > 0 && writing.onReject === "fail") throw rejected(writing.index, rejections);
    result.written += items.length - rejections.length;
    result.rejected += rejections.length;
    for (const rejection of rejections.slice(0, MAX_REJECTIONS - result.rejections.length)) {
      result.rejections.push(rejection);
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
  for await (const rows of await task.input<T>()) {
    for (const row of rows) {
      const item = itemOf(row);
      const size = Buffer.byteLength(item.text);
      if (batch.length >= writing.batchEntries || (batch.length > 0 && bytes + size > writing.batchBytes))
        await flush();
      batch.push(item);
      bytes += size;
    }
  }
  await flush();
  await underWay;
  return result;
}

function rejected(index: string, [{ id, status, reason }, ...others]: EsRejection[]): LambentError {
  const more = others.length > 0 ? `, and ${others.length} more of its batch` : "";
  return new LambentError(
    "output",
    `The index ${index} rejected the document ${JSON.stringify(id)} (${status} ${reason})${more}. ` +
      'Other documents stay written. To go on past such documents, give onReject: "skip".',
  );
}

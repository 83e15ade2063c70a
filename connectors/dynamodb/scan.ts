import { ScanCommand, type ScanCommandInput, type ScanCommandOutput } from "@aws-sdk/client-dynamodb";
import { defineSource, NonRetryableError, type Source } from "../../index.ts";
import { fromItem, Misfit, toItem } from "./attributes.ts";
import type { ScanOptions } from "./options.ts";
import { Pace } from "./pace.ts";
import type { Table } from "./table.ts";

const SEGMENT_BYTES = 128 << 20;
const MOST_SEGMENTS = 50_000;
/** A segment must be read well within a worker's 15 minutes, however low the capacity. */
const SEGMENT_SECONDS = 240;
/** What one capacity unit reads, with strong consistency. */
const UNIT_BYTES = 4096;

/** A scan is no snapshot: an item that changes meanwhile may be read before or after. So its rows are stored, and read once. */
export function scanSource<Item>(table: Table, options: ScanOptions): Source<Item> {
  const { index, consistent, capacity = Infinity, partitions } = options;
  const request = requestFor(table.name, options);
  return defineSource({
    ...table.shared,
    async open() {
      const { TableSizeBytes, GlobalSecondaryIndexes = [], LocalSecondaryIndexes = [] } = await table.describe();
      const found = [...GlobalSecondaryIndexes, ...LocalSecondaryIndexes].find(({ IndexName }) => IndexName === index);
      return { request, bytes: found?.IndexSizeBytes ?? TableSizeBytes ?? 0 };
    },
    plan({ state: { bytes }, parallelism }) {
      const atOnce = Math.min(parallelism, table.shared.maxTasks);
      const inTime = (capacity / atOnce) * UNIT_BYTES * (consistent ? 1 : 2) * SEGMENT_SECONDS;
      // The size may be six hours old, so a table that looks empty is shared out too.
      const count =
        partitions ?? Math.min(Math.max(atOnce, Math.ceil(bytes / Math.min(SEGMENT_BYTES, inTime))), MOST_SEGMENTS);
      return Array.from({ length: count }, (_, Segment) => ({ Segment, TotalSegments: count }));
    },
    bytes: ({ bytes }) => Math.max(bytes, 1 << 20),
    async *read(segment, { state, concurrency }) {
      const [client, pace] = [table.connect(), new Pace(capacity / concurrency)];
      // Under a limit, pages start small and grow to a second's worth. A full one would cost 128 units at a stroke.
      let [Limit, ExclusiveStartKey]: [number?, ScanCommandInput["ExclusiveStartKey"]?] = [
        capacity < Infinity ? 4 : undefined,
      ];
      try {
        do {
          const page: ScanCommandOutput = await client.send(
            new ScanCommand({ ...state.request, ...segment, Limit, ExclusiveStartKey }),
          );
          // A filter may leave a page empty, with more to come.
          yield (page.Items ?? []).map(fromItem) as Item[];
          const units = page.ConsumedCapacity?.CapacityUnits ?? 0.5;
          await pace.used(units);
          Limit &&= Math.max(Math.floor(Limit * Math.min(pace.perSecond / Math.max(units, 0.5), 8)), 1);
          Limit &&= Math.min(Limit, 100_000);
          ExclusiveStartKey = page.LastEvaluatedKey;
        } while (ExclusiveStartKey);
      } catch (error) {
        throw table.explained(error, "scan");
      } finally {
        client.destroy();
      }
    },
  });
}

function requestFor(
  TableName: string,
  { index, filter, names, values = {}, columns = [], consistent }: ScanOptions,
): ScanCommandInput {
  // Columns go by placeholders, so that a reserved word or a dot is just a name.
  const placeholders = columns.map((name, i) => [`#lambent${i}`, name]);
  const allNames = { ...names, ...Object.fromEntries(placeholders) };
  try {
    return {
      TableName,
      IndexName: index,
      ConsistentRead: consistent,
      FilterExpression: filter,
      ProjectionExpression: placeholders.map(([placeholder]) => placeholder).join(", ") || undefined,
      // DynamoDB refuses these two if they are empty.
      ExpressionAttributeNames: Object.keys(allNames).length > 0 ? allNames : undefined,
      ExpressionAttributeValues: Object.keys(values).length > 0 ? toItem(values) : undefined,
      ReturnConsumedCapacity: "TOTAL",
    };
  } catch (error) {
    throw error instanceof Misfit
      ? new NonRetryableError(`The value ${error.path.join(".")} ${error.message}.`)
      : error;
  }
}

import { randomBytes } from "node:crypto";
import { CreateTableCommand, DynamoDBClient, PutItemCommand, paginateScan } from "@aws-sdk/client-dynamodb";
import { mapParallel } from "../../core/base/streams/parallel.ts";

/** A table on the emulator, seen through the SDK alone. `key` has the type of each part of its key. */
export async function newTable(items = [], key: Record<string, "S" | "N" | "B"> = { id: "N" }, more = {}) {
  const [client, TableName] = [new DynamoDBClient({}), `table-${randomBytes(6).toString("hex")}`];
  const parts = Object.entries(key);
  await client.send(
    new CreateTableCommand({
      TableName,
      BillingMode: "PAY_PER_REQUEST",
      KeySchema: parts.map(([AttributeName], i) => ({ AttributeName, KeyType: i === 0 ? "HASH" : "RANGE" })),
      AttributeDefinitions: parts.map(([AttributeName, AttributeType]) => ({ AttributeName, AttributeType })),
      ...more,
    }),
  );
  await mapParallel(items, 4, (Item) => client.send(new PutItemCommand({ TableName, Item })));
  const scan = async () => {
    const all = [];
    for await (const { Items } of paginateScan({ client }, { TableName })) all.push(...Items);
    return all.sort((a, b) => a.id?.N - b.id?.N);
  };
  return { name: TableName, scan, ids: async () => (await scan()).map(({ id }) => Number(id.N)) };
}

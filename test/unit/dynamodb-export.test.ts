import { gzipSync } from "node:zlib";
import { RawJson } from "lambent";
import { dynamodb } from "lambent/dynamodb";
import { checkSource, createTestContext } from "lambent/testing";
import { expect, test } from "vitest";
import { exportFiles } from "../support/dynamodb-export.ts";
import { temporaryFolder } from "../support/temporary.ts";

const FOLDER = "AWSDynamoDB/01-a";
const at = (files) => `${temporaryFolder(files)}/${FOLDER}`;
const item = (id: number) => ({ Item: { id: { N: `${id}` }, blob: { B: "AP8=" }, big: { NS: ["1E+30"] } } });
const full = exportFiles([[item(1), item(2)], [], [item(3)]]);

test("a full export gives its items, and no file that its manifest leaves out", async () => {
  const path = at({ ...full, [`${FOLDER}/data/stray.json.gz`]: gzipSync(JSON.stringify(item(9))) });
  const rows = [1, 2, 3].map((id) => ({ id, blob: new Uint8Array([0, 255]), big: new Set([10n ** 30n]) }));
  await checkSource(dynamodb().export(`${path}/manifest-summary.json`), { rows });
  expect(await createTestContext().read(dynamodb().export(path)).collect()).toEqual(rows);
});

test("an incremental export gives its changes", async () => {
  const [Keys, Metadata] = [{ id: { S: "a" } }, { WriteTimestampMicros: { N: "1680109764000001" } }];
  const lines = [
    { Metadata, Keys, NewImage: Keys },
    { Metadata: { WriteTimestampMicros: "1680109764000002" }, Keys, OldImage: Keys },
  ];
  const [sc, path] = [createTestContext(), at(exportFiles([lines], { exportType: "INCREMENTAL_EXPORT" }))];
  expect(await sc.read(dynamodb().incrementalExport(path)).collect()).toEqual([
    { keys: { id: "a" }, newImage: { id: "a" }, oldImage: null, writtenAt: 1680109764000001 },
    { keys: { id: "a" }, newImage: null, oldImage: { id: "a" }, writtenAt: 1680109764000002 },
  ]);
  await expect(sc.read(dynamodb().export(path)).count()).rejects.toThrow("Read it with incrementalExport()");
});

const withData = (content) => ({ ...full, [`${FOLDER}/data/f0.json.gz`]: content });
test.each([
  ["unfinished", { [`${FOLDER}/_started`]: "" }, /manifest-summary.json.*an export that has finished/],
  ["in Ion", exportFiles([[item(1)]], { outputFormat: "ION" }), /format ION/],
  ["short of a file", exportFiles([[item(1)]], { itemCount: 2 }), /manifests .* disagree/],
  ["short of a line", withData(gzipSync(JSON.stringify(item(1)))), /f0.json.gz is damaged: it has 1 items/],
  ["cut off", withData(full[`${FOLDER}/data/f0.json.gz`].slice(0, 40)), /f0.json.gz is damaged/],
])("an export that is %s is refused", async (_, files, message) => {
  const source = dynamodb().export(at(files));
  await expect(createTestContext().read(source).count()).rejects.toThrow(message);
});

test("numbers of which only some are longer than a double are exact in SQL, as a decimal", async () => {
  const context = createTestContext();
  const rows = context.parallelize([{ rate: 1.5 }, { rate: new RawJson("0.12345678901234567890123456789") }]);
  await expect(rows.inferSchema()).rejects.toThrow("pass a decimal that holds them");
  rows.registerTempTable("t", { types: { rate: "decimal(38,29)" } });
  expect(await context.sql("SELECT sum(rate) AS rate FROM t").first()).toEqual({
    rate: "1.62345678901234567890123456789",
  });
});

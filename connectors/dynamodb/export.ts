/* Exports to S3, read by their manifests. A listing could not tell an export that is unfinished from one that is small. */

import { pipeline, Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { defineSource, NonRetryableError, type Source } from "../../index.ts";
import { expect, TEXT } from "../options.ts";
import { type Attributes, fromItem } from "./attributes.ts";
import type { Change } from "./options.ts";

type ReadFile = (path: string) => AsyncIterable<Uint8Array>;

interface DataFile {
  path: string;
  items: number;
}

interface Line {
  Item?: Attributes;
  Keys?: Attributes;
  NewImage?: Attributes;
  OldImage?: Attributes;
  Metadata?: { WriteTimestampMicros: string | { N: string } };
}

const SUMMARY = "manifest-summary.json";
/** Small files are read several to a task. */
const SPLIT_ITEMS = 200_000;
/** An item has at most 400 KB, and a change has two of those. */
const LONGEST_LINE = 16 << 20;

export function exportSource<Row>(operator: "export" | "incrementalExport", given: string): Source<Row> {
  expect(operator, "its path", given, TEXT);
  const folder = given.replace(/\/(manifest-(summary|files)\.json)?$/, "");
  const isIncremental = operator === "incrementalExport";
  return defineSource({
    name: `dynamodb export ${folder.split("/").at(-1)}`,
    // Its files never change.
    repeatable: true,
    async plan({ readFile, parallelism }) {
      const files = await filesOf(readFile, folder, isIncremental);
      const most = Math.min(SPLIT_ITEMS, files.reduce((total, { items }) => total + items, 0) / parallelism);
      const splits: DataFile[][] = [];
      let items = Infinity;
      for (const file of files) {
        if (items + file.items > most) {
          splits.push([]);
          items = 0;
        }
        splits[splits.length - 1].push(file);
        items += file.items;
      }
      return splits;
    },
    async *read(files, { readFile }) {
      for (const file of files) {
        for await (const lines of linesOf(readFile, file)) yield lines.map(isIncremental ? changeOf : itemOf) as Row[];
      }
    },
  });
}

const itemOf = ({ Item }: Line): unknown => fromItem(Item as Attributes);

function changeOf({ Keys, NewImage, OldImage, Metadata }: Line): Change<object> {
  const micros = Metadata?.WriteTimestampMicros;
  return {
    keys: fromItem(Keys as Attributes),
    newImage: NewImage ? fromItem(NewImage) : null,
    oldImage: OldImage ? fromItem(OldImage) : null,
    writtenAt: Number(typeof micros === "object" ? micros.N : micros),
  };
}

async function filesOf(readFile: ReadFile, folder: string, isIncremental: boolean): Promise<DataFile[]> {
  const manifest = async <T>(name: string, parse: (text: string) => T): Promise<T> => {
    const chunks: Uint8Array[] = [];
    try {
      for await (const chunk of readFile(`${folder}/${name}`)) chunks.push(chunk);
      return parse(new TextDecoder().decode(Buffer.concat(chunks)));
    } catch (error) {
      throw new NonRetryableError(
        `Could not read the export's ${name}: ${(error as Error).message.replace(/\.?$/, ".")} Give the folder AWSDynamoDB/<export id> of an export that has finished.`,
      );
    }
  };
  const summary = await manifest(SUMMARY, (text) => ({ ...JSON.parse(text) }));
  if (summary.outputFormat !== "DYNAMODB_JSON")
    throw new NonRetryableError(
      `The export ${folder} is in the format ${summary.outputFormat}. Export the table as DynamoDB JSON.`,
    );
  if ((summary.exportType === "INCREMENTAL_EXPORT") !== isIncremental) {
    const [kind, operator] = isIncremental ? ["a full", "export"] : ["an incremental", "incrementalExport"];
    throw new NonRetryableError(`${folder} is ${kind} export. Read it with ${operator}().`);
  }
  // By name and not by key, so that an export which has been copied elsewhere reads too. Incremental exports share one folder.
  const data = `${isIncremental ? folder.replace(/[^/]*$/, "") : `${folder}/`}data`;
  const files = await manifest("manifest-files.json", (text) =>
    text.split("\n").flatMap((line) => {
      if (line.trim() === "") return [];
      const { dataFileS3Key, itemCount } = JSON.parse(line);
      return [{ path: `${data}/${dataFileS3Key.split("/").at(-1)}`, items: Number(itemCount) }];
    }),
  );
  const listed = files.reduce((total, { items }) => total + items, 0);
  if (listed !== (summary.itemCount ?? listed))
    throw new NonRetryableError(
      `The manifests of ${folder} disagree: ${summary.itemCount} items and ${listed}. Copy the export again.`,
    );
  return files.filter(({ items }) => items > 0);
}

async function* linesOf(readFile: ReadFile, { path, items }: DataFile): AsyncIterable<Line[]> {
  const damaged = (problem: string): Error =>
    new NonRetryableError(`${path} is damaged: ${problem}. Copy the export again.`);
  const text = pipeline(Readable.from(readFile(path)), createGunzip({ chunkSize: 256 << 10 }), () => {}).setEncoding(
    "utf8",
  );
  let [rest, count] = ["", 0];
  const parsed = (lines: string[]): Line[] => {
    const all = lines.filter((line) => line.trim() !== "").map((line): Line => JSON.parse(line));
    if (all.some((line) => !(line?.Item ?? line?.Keys))) throw damaged("it has a line that is no item");
    count += all.length;
    return all;
  };
  try {
    for await (const piece of text as AsyncIterable<string>) {
      const lines = (rest + piece).split("\n");
      rest = lines.pop() as string;
      if (rest.length > LONGEST_LINE) throw damaged("it has a line longer than any item");
      yield parsed(lines);
    }
    yield parsed([rest]);
  } catch (error) {
    const isDamage = error instanceof SyntaxError || String((error as { code?: string }).code).startsWith("Z_");
    throw isDamage ? damaged((error as Error).message) : error;
  }
  if (count !== items) throw damaged(`it has ${count} items, and the manifest says ${items}`);
}

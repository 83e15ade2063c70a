import { createHash } from "node:crypto";
import { createReadStream, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { CACHE } from "../scripts/python.ts";

/** The folder that a job writes to, emptied. */
export function freshOutput(): string {
  const folder = join(CACHE, "bench-output");
  rmSync(folder, { recursive: true, force: true });
  return folder;
}

function partFiles(folder: string): string[] {
  return readdirSync(folder)
    .filter((name) => name.startsWith("part-"))
    .sort()
    .map((name) => join(folder, name));
}

/** A hash of the part files read one after another, so it does not depend on where they were cut. */
export async function hashOfParts(folder: string): Promise<string> {
  const hash = createHash("sha256");
  for (const file of partFiles(folder)) for await (const chunk of createReadStream(file)) hash.update(chunk);
  return hash.digest("hex");
}

/** How many lines the part files have. Throws unless each is greater than the one before. */
export async function countSortedLines(folder: string): Promise<number> {
  let [count, previous] = [0, ""];
  for (const file of partFiles(folder)) {
    for await (const line of createInterface({ input: createReadStream(file) })) {
      if (line <= previous) throw new Error(`Line ${count + 1} of the output is out of order.`);
      [count, previous] = [count + 1, line];
    }
  }
  return count;
}

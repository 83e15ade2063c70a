import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { createTestContext } from "lambent/testing";
import { beforeEach, expect, vi } from "vitest";
import { seededRandom } from "../../core/base/stats/random.ts";
import { temporaryFolder } from "./temporary.ts";

export const sc = createTestContext;

export function fileOf(name: string, content: string | Uint8Array): string {
  return join(temporaryFolder({ [name]: content }), name);
}

/** A path at which there is nothing yet. */
export function newPath(): string {
  return join(temporaryFolder(), "out");
}

/** The files below a folder with their text, in order. */
export function contentsOf(folder: string): Record<string, string> {
  const names = (readdirSync(folder, { recursive: true }) as string[]).sort();
  const files = names.filter((name) => statSync(join(folder, name)).isFile());
  return Object.fromEntries(files.map((name) => [name, readFileSync(join(folder, name), "utf8")]));
}

/** What a test context logs while `work` runs. */
export async function logsOf(work: () => Promise<unknown>): Promise<string[]> {
  const [lines, { error }] = [[] as string[], console];
  console.error = (line) => lines.push(line);
  try {
    await work();
    return lines;
  } finally {
    console.error = error;
  }
}

export const ENCODINGS = {
  "utf-8": (text: string) => Buffer.from(text),
  "utf-8 with a mark": (text: string) => Buffer.from(`\ufeff${text}`),
  "utf-16le": (text: string) => Buffer.from(`\ufeff${text}`, "utf16le"),
  "utf-16be": (text: string) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
  "utf-32le": (text: string) => Buffer.from(Uint32Array.from(`\ufeff${text}`, (c) => c.codePointAt(0)).buffer),
};

/** Keeps the warnings that a file's tests provoke out of the report. */
export function muteLogs(): void {
  beforeEach(() => {
    const spy = vi.spyOn(console, "error").mockImplementation(() => {});
    return () => spy.mockRestore();
  });
}

/** The rows that `work` gives, and all that it logs as one text. */
export async function withLog<T>(work: () => Promise<T>): Promise<[T, string]> {
  let result!: T;
  const lines = await logsOf(async () => {
    result = await work();
  });
  return [result, lines.join("\n")];
}

/** Reads copies of a file with a byte changed or its end cut off. Each must read, or be refused by its name. */
export async function fuzzFile(
  file: string,
  rounds: number,
  read: (copy: string) => Promise<unknown>,
): Promise<number> {
  const [whole, random, copy] = [readFileSync(file), seededRandom(3), fileOf(basename(file), "")];
  let refused = 0;
  for (let round = 0; round < rounds; round++) {
    const [bytes, at] = [Buffer.from(whole), Math.floor(random() * whole.length)];
    bytes[at] = random() * 256;
    writeFileSync(copy, round % 8 === 0 ? bytes.subarray(0, at) : bytes);
    await read(copy).catch((error) => {
      refused++;
      const failure = { code: expect.stringMatching(/input|limit/), message: expect.stringContaining(basename(file)) };
      expect(error.failure, `round ${round}: ${error.stack}`).toMatchObject(failure);
    });
  }
  return refused;
}

import { randomInt } from "node:crypto";
import { pipeline } from "node:stream/promises";
import { from as copyFrom } from "pg-copy-streams";
import { NonRetryableError } from "../../index.ts";
import { CopyText } from "./copy-text.ts";
import type { Client } from "./database.ts";
import { described, fieldFormatter } from "./formatting.ts";
import type { Target } from "./target.ts";

/** What one attempt has put in the staging table. */
export interface Staged {
  /** Marks its rows there. The tags of later partitions are greater. */
  tag: number;
  rows: number;
  /** The positions of the columns that at least one of its rows has. */
  columns: number[];
}

const CHUNK_BYTES = 120 << 10;
const IGNORED = -1;

/** Turns rows into lines of the staging table: the tag, the row's number where there is a key, and every column. */
class Lines {
  rows = 0;
  readonly seen: boolean[];
  readonly text = new CopyText();
  private readonly start: string;
  /** By column, whether a string is its own text there, and whether a count is. */
  private readonly takesText: boolean[];
  private readonly takesCounts: boolean[];
  private readonly formatters: ((value: unknown) => string)[];
  private readonly positions: Map<string, number>;
  private readonly keys: number[];
  private readonly values: unknown[];
  /** The fields of the last row and the positions of their columns, since most rows have the same. */
  private readonly lastNames: string[] = [];
  private readonly lastPositions: number[] = [];

  constructor(
    private readonly target: Target,
    tag: number,
  ) {
    const { columns, key, generated } = target;
    this.start = String(tag);
    this.formatters = columns.map(fieldFormatter);
    this.takesText = columns.map(({ kind, isArray }) => !isArray && (kind === "string" || kind === "numeric"));
    this.takesCounts = columns.map(({ kind, isArray }) => !isArray && kind !== "binary");
    this.positions = new Map([
      ...columns.map(({ name }, i) => [name, i] as const),
      ...generated.map((name) => [name, IGNORED] as const),
    ]);
    this.keys = key.map((name) => this.positionOf(name));
    this.seen = columns.map(() => false);
    this.values = columns.map(() => undefined);
  }

  add(row: unknown): void {
    const { values, seen, text } = this;
    this.gather(row);
    for (const at of this.keys) {
      if ((values[at] ?? null) === null)
        throw new NonRetryableError(
          `The row ${described(row)} has no "${this.target.columns[at].name}", which is in the key of the upsert.`,
        );
    }
    text.write(this.start);
    if (this.keys.length > 0) {
      text.endField();
      text.write(String(this.rows));
    }
    for (let at = 0; at < values.length; at++) {
      text.endField();
      this.addField(values[at], at);
      if (values[at] !== undefined) seen[at] = true;
      values[at] = undefined;
    }
    text.endLine();
    this.rows++;
  }

  private addField(value: unknown, at: number): void {
    const { text } = this;
    if (typeof value === "string" && this.takesText[at] && text.writePlain(value)) return;
    if (typeof value === "number" && value > 0 && (value | 0) === value && this.takesCounts[at]) text.writeCount(value);
    else text.write(value === undefined || value === null ? "\\N" : this.formatters[at](value));
  }

  private gather(given: unknown): void {
    const { values, lastNames, lastPositions } = this;
    const { toJSON } = Object(given);
    const row = typeof toJSON === "function" ? toJSON.call(given) : given;
    if (typeof row !== "object" || row === null || Symbol.iterator in row)
      throw new NonRetryableError(
        `The rows of a table must be objects, and one is ${described(given)}. Name its columns first, with map.`,
      );
    let i = 0;
    for (const name in row) {
      if (lastNames[i] !== name) [lastNames[i], lastPositions[i]] = [name, this.positionOf(name)];
      const at = lastPositions[i++];
      if (at !== IGNORED) values[at] = row[name];
    }
  }

  private positionOf(field: string): number {
    const { label, columns, picksColumns } = this.target;
    const position = this.positions.get(field);
    if (position !== undefined || picksColumns) return position ?? IGNORED;
    throw new NonRetryableError(
      `The rows have a field "${field}", and ${label} has no such column. It has ${columns.map(({ name }) => name).join(", ")}. ` +
        "Rename the field, or name those to write in columns.",
    );
  }
}

/** Copies the rows into the staging table. They mean nothing there until a commit names their tag. */
export async function stage(
  client: Client,
  target: Target,
  partition: number,
  batches: AsyncIterable<unknown[]>,
): Promise<Staged> {
  const tag = partition * 2 ** 32 + randomInt(2 ** 32);
  const lines = new Lines(target, tag);
  async function* chunks(): AsyncIterable<Buffer> {
    for await (const rows of batches) {
      for (const row of rows) {
        lines.add(row);
        if (lines.text.length >= CHUNK_BYTES) yield lines.text.take();
      }
    }
    if (lines.text.length > 0) yield lines.text.take();
  }
  // Text with no zone is in UTC, as it is everywhere in Lambent.
  await client.query("BEGIN; SET LOCAL TimeZone = 'UTC'; SET LOCAL IntervalStyle = postgres");
  await pipeline(chunks, client.query(copyFrom(`COPY ${target.staging} FROM STDIN`)));
  await client.query("COMMIT");
  return { tag, rows: lines.rows, columns: lines.seen.flatMap((seen, at) => (seen ? [at] : [])) };
}

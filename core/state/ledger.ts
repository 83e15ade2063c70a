/*
 * The files that a job has taken. Each is 16 bytes: twelve of the hash of its path, and four of the hash of its ETag.
 * A segment has them in order, and where two segments have one path, the later counts.
 */

import { hash } from "node:crypto";
import { sum } from "../base/streams/numbers.ts";
import { mapParallel } from "../base/streams/parallel.ts";
import type { BatchFile, Segment } from "./format.ts";
import type { StateStore } from "./state-store.ts";

const [PATH_BYTES, ENTRY_BYTES] = [12, 16];

type Version = Pick<BatchFile, "bucket" | "key" | "etag">;

/** As text with a character for each byte, which sorts as the bytes do. */
export function entryOf({ bucket = "", key, etag }: Version): string {
  const digest = (text: string, length: number): string => hash("sha256", text, "binary").slice(0, length);
  return digest(`${bucket}/${key}`, PATH_BYTES) + digest(etag.replaceAll('"', ""), ENTRY_BYTES - PATH_BYTES);
}

export function filesIn(segments: Segment[]): number {
  return sum(segments.map(({ files }) => files));
}

export class Ledger {
  /** For each segment, which of its entries have been looked up. */
  private readonly met: Uint8Array[];

  private constructor(private readonly segments: Buffer[]) {
    this.met = segments.map(({ length }) => new Uint8Array(length / ENTRY_BYTES));
  }

  static async read(state: StateStore, segments: Segment[]): Promise<Ledger> {
    return new Ledger(await mapParallel(segments, 8, (segment) => bytesOf(state, segment)));
  }

  look(entry: string): "new" | "taken" | "rewritten" {
    const wanted = Buffer.from(entry, "latin1");
    for (let s = this.segments.length - 1; s >= 0; s--) {
      const segment = this.segments[s];
      for (let [low, high] = [0, segment.length / ENTRY_BYTES]; low < high; ) {
        const middle = (low + high) >>> 1;
        const order = comparePaths(segment, middle * ENTRY_BYTES, wanted, 0);
        if (order === 0) {
          this.met[s][middle] = 1;
          return segment.readUInt32BE(middle * ENTRY_BYTES + PATH_BYTES) === wanted.readUInt32BE(PATH_BYTES)
            ? "taken"
            : "rewritten";
        }
        if (order < 0) low = middle + 1;
        else high = middle;
      }
    }
    return "new";
  }

  /** The entries that `look` has found. */
  *entriesMet(): Iterable<string> {
    for (const [s, segment] of this.segments.entries()) {
      for (const [i, isMet] of this.met[s].entries())
        if (isMet) yield segment.toString("latin1", i * ENTRY_BYTES, (i + 1) * ENTRY_BYTES);
    }
  }
}

/** `segments` and these entries. Neighbours of like size are merged, so there are few, and each entry is rewritten few times. */
export async function withEntries(state: StateStore, segments: Segment[], entries: string[]): Promise<Segment[]> {
  if (entries.length === 0) return segments;
  const older = [...segments];
  let bytes: Buffer = Buffer.from(entries.toSorted().join(""), "latin1");
  while (older.length > 0 && older[older.length - 1].files <= (2 * bytes.length) / ENTRY_BYTES) {
    bytes = merged(await bytesOf(state, older.pop() as Segment), bytes);
  }
  return [...older, { part: await state.putPart(bytes), files: bytes.length / ENTRY_BYTES }];
}

async function bytesOf(state: StateStore, { part, files }: Segment): Promise<Buffer> {
  const bytes = await state.getPart(part);
  if (bytes.length === files * ENTRY_BYTES) return bytes;
  throw state.damaged(`has a part, ${part}, that is cut short`);
}

function comparePaths(a: Buffer, i: number, b: Buffer, j: number): number {
  return (
    a.readUInt32BE(i) - b.readUInt32BE(j) ||
    a.readUInt32BE(i + 4) - b.readUInt32BE(j + 4) ||
    a.readUInt32BE(i + 8) - b.readUInt32BE(j + 8)
  );
}

function merged(older: Buffer, newer: Buffer): Buffer {
  const all = Buffer.allocUnsafe(older.length + newer.length);
  let [i, j, size] = [0, 0, 0];
  while (i < older.length && j < newer.length) {
    const order = comparePaths(older, i, newer, j);
    size += order < 0 ? older.copy(all, size, i, i + ENTRY_BYTES) : newer.copy(all, size, j, j + ENTRY_BYTES);
    if (order <= 0) i += ENTRY_BYTES;
    if (order >= 0) j += ENTRY_BYTES;
  }
  size += older.copy(all, size, i);
  return all.subarray(0, size + newer.copy(all, size, j));
}

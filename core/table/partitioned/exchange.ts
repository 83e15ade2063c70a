import { indexes, sum } from "../../base/streams/numbers.ts";
import type { Outcome } from "../../engine/lineage/run.ts";
import type { Settings } from "../../engine/planning/settings.ts";
import { partitionsFor } from "../../engine/planning/sizing.ts";
import { cast, hashTypeOf } from "../logical/column-types.ts";
import { type Piece, piecesOf } from "../piece.ts";
import type { Output, Shuffled } from "./fragment.ts";
import { collapsed, type Hashing, isOneTask, keepsTogether, type Stream, tasksOf } from "./streams.ts";

/** Rows that a stage has written. */
export interface Stored {
  columns: string[];
  /** In the order of the tasks that wrote them. */
  pieces: Piece[];
  /** About what they take when read, which can be far more than their pieces. */
  bytes: number;
  /** The position of that stage. */
  stage: number;
  kept?: number;
  hashing?: Hashing;
}

/** Runs a query's stages, or pretends to. */
export interface Launcher {
  readonly settings: Settings;
  /** `position` counts the query's stages from 0. `text` says in the plan what the stage does. */
  launch(position: number, stream: Stream, output: Output, text: string): Promise<Outcome<unknown>[]>;
  /** Tells the user what one worker has to do alone. */
  note(position: number, line: string): Promise<void>;
}

const MAX_BUCKETS = 16_384;
/** A task has a file open for each bucket that it writes. */
const MOST_WRITTEN_BUCKETS = 256;
/** Rows of this size are no burden to one task, and are broadcast to any number. */
const SMALL_BYTES = 16 << 20;
/** Writing, storing and fetching rows costs about this many times what making a hash table of them does. */
const SHUFFLE_COST = 2;

/** What one task should read. Its hash tables may take several times that. */
export function taskBytes({ memoryMb }: Settings): number {
  return Math.min((memoryMb * 2 ** 20) / 8, 256 << 20);
}

/** Runs the stages of one query, one after another, and gives what they wrote back as streams. */
export class Exchange {
  readonly settings: Settings;
  /** Every shuffle of a query has this many, so any two that have the same keys can be joined in place. */
  readonly buckets: number;
  /** The query is to be planned for many workers however small its data. */
  readonly isForced: boolean;
  private readonly broadcastBytes: number;
  private ran = 0;
  private views = 0;

  constructor(
    private readonly launcher: Launcher,
    readonly types: Record<string, string>,
    inputBytes: number,
  ) {
    const { settings } = launcher;
    this.settings = settings;
    this.isForced = settings["sql.mode"] === "partitioned";
    this.broadcastBytes = settings["sql.broadcastBytes"] ?? (settings.memoryMb * 2 ** 20) / 8;
    const largest = settings["shuffle.partitionBytes"] ?? taskBytes(settings);
    this.buckets = Math.min(Math.max(partitionsFor(inputBytes, largest, settings), 2), MAX_BUCKETS);
  }

  /** `purpose` says what becomes of the stage's rows. */
  runStage<Result>(stream: Stream, output: Output, purpose: string): Promise<Outcome<Result>[]> {
    const steps = stream.steps.filter((step, i) => step !== stream.steps[i - 1]).join(", ");
    const text = steps ? `${steps}; ${purpose}` : purpose;
    return this.launcher.launch(this.ran++, stream, output, text) as Promise<Outcome<Result>[]>;
  }

  /** Without `bucket`, the rows stay together and in order. */
  async store(stream: Stream, purpose: string, bucket?: string): Promise<Stored> {
    const [{ columns, parts, isCostly }, stage] = [stream, this.ran];
    const outcomes = await this.runStage<Shuffled>(stream, { types: this.typesOf(columns), bucket }, purpose);
    const pieces = outcomes.flatMap(({ value, block }) => piecesOf(value.written, block));
    const [rows, rowsIn] = [sum(pieces.map((piece) => piece.rows)), sum(outcomes.map(({ value }) => value.rowsIn))];
    // An aggregate has fewer rows without having lost any key.
    const kept =
      rowsIn > 0 && !isCostly
        ? Math.min(Math.max(rows, 1) / rowsIn, 1) * (parts[0].sources[0]?.kept ?? 1)
        : stream.kept;
    return { columns, pieces, stage, kept, bytes: Math.max(sizeOf(pieces), 4 * rows * Math.max(columns.length, 1)) };
  }

  /**
   * Stores each row in its `bucket`. A shuffle takes a request for each of its tasks and buckets, so a wide one goes in
   * two steps: first into bands of neighbouring buckets, and then a band at a time into those.
   */
  async partition(stream: Stream, purpose: string, bucket: string): Promise<Stored> {
    const { buckets, settings } = this;
    const isWide = buckets > MOST_WRITTEN_BUCKETS || tasksOf(stream) * buckets > settings["shuffle.maxDirectReads"];
    if (!isWide) return this.store(stream, purpose, bucket);
    const banded = await this.store(stream, purpose, `(${bucket}) // ${Math.ceil(Math.sqrt(buckets))}`);
    const bands = this.bucketsOf(banded).filter(({ length }) => length > 0);
    const [tasks, total] = [
      partitionsFor(banded.bytes, settings["shuffle.partitionBytes"] ?? taskBytes(settings), settings),
      sizeOf(banded.pieces),
    ];
    const shares = bands.flatMap((pieces) =>
      shareOut(pieces, Math.max(Math.floor((tasks * sizeOf(pieces)) / total), 1)),
    );
    return this.store(this.read(banded, shares.length > 0 ? shares : [[]]), `relay the ${purpose}`, bucket);
  }

  async shuffle(stream: Stream, hashing: Hashing, purpose: string): Promise<Stored> {
    const keys = hashing.map(({ sqls, type }) => cast(sqls[0], type));
    // DuckDB's own hash tables use the low bits, and would be crowded by a bucket whose rows all share them.
    const bucket = `(hash(${keys}) >> 24) % ${this.buckets}`;
    return { ...(await this.partition(stream, `shuffle by hash for ${purpose}`, bucket)), hashing };
  }

  /** A stream in which rows that agree in these columns are in one task. With no columns, that is all the rows. */
  async together(stream: Stream, ids: string[], purpose: string): Promise<Stream> {
    if (keepsTogether(stream, ids)) return stream;
    if (ids.length === 0) return this.gather(stream, purpose);
    const stored = await this.shuffle(stream, this.hashingBy(ids), purpose);
    return this.isTiny(stored) ? this.whole(stored) : this.byBucket(stored);
  }

  async gather(stream: Stream, purpose: string): Promise<Stream> {
    if (isOneTask(stream)) return stream;
    return this.whole(await this.store(stream, `gather on one worker for ${purpose}`));
  }

  note(line: string): Promise<void> {
    return this.launcher.note(this.ran, line);
  }

  hashingBy(ids: string[]): Hashing {
    return ids.map((id) => ({ sqls: [id], type: hashTypeOf(this.types[id]) as string }));
  }

  isLight({ bytes }: Pick<Stored, "bytes">): boolean {
    return bytes <= SMALL_BYTES;
  }

  /** Whether one task is done with these rows before several would be. */
  isTiny({ bytes }: Pick<Stored, "bytes">): boolean {
    return !this.isForced && bytes <= Math.min(SMALL_BYTES / 16, this.settings["input.splitBytes"] ?? Infinity);
  }

  /** Whether every task of `other` should read so many bytes, rather than have its own rows shuffled. */
  shouldBroadcast(bytes: number, other: Stream): boolean {
    if (this.broadcastBytes === 0 || bytes > this.broadcastBytes) return false;
    return bytes <= SMALL_BYTES || bytes * tasksOf(other) <= SHUFFLE_COST * (other.bytes + bytes);
  }

  whole(stored: Stored): Stream {
    return collapsed(this.read(stored, [stored.pieces]));
  }

  byBucket(stored: Stored): Stream {
    return { ...this.read(stored, this.bucketsOf(stored)), hashing: stored.hashing };
  }

  /** In even shares that keep their order. */
  spread(stored: Stored): Stream {
    const { settings } = this;
    const count = partitionsFor(stored.bytes, settings["shuffle.partitionBytes"] ?? taskBytes(settings), settings);
    return this.read(stored, shareOut(stored.pieces, Math.max(count, this.isForced ? 2 : 1)));
  }

  bucketsOf({ pieces }: Stored): Piece[][] {
    const buckets = indexes(this.buckets).map((): Piece[] => []);
    for (const piece of pieces) buckets[piece.bucket].push(piece);
    return buckets;
  }

  /** A task for each of the `shares`. */
  read({ columns, bytes, pieces, stage, kept }: Stored, shares: Piece[][]): Stream {
    const [name, types] = [this.newView(), this.typesOf(columns)];
    const source = {
      name,
      bytes,
      stage,
      kept,
      share: (task: number) => ({ pieces: shares[task], types }),
      whole: () => ({ pieces, types }),
    };
    return {
      columns,
      bytes,
      kept,
      steps: [],
      parts: [{ sql: `SELECT * FROM ${name}`, tasks: shares.length, sources: [source] }],
    };
  }

  newView(): string {
    return `_in${this.views++}`;
  }

  private typesOf(ids: string[]): Record<string, string> {
    return Object.fromEntries(ids.map((id) => [id, this.types[id]]));
  }
}

export function sizeOf(pieces: Piece[]): number {
  return sum(pieces.map(({ start, end }) => end - start));
}

/** Cuts pieces, in order, into at least one and at most `count` lists of about equal size. */
export function shareOut(pieces: Piece[], count: number): Piece[][] {
  const [total, shares] = [sizeOf(pieces), indexes(count).map((): Piece[] => [])];
  let before = 0;
  for (const piece of pieces) {
    const size = piece.end - piece.start;
    shares[Math.floor(((before + size / 2) / total) * count)].push(piece);
    before += size;
  }
  return pieces.length > 0 ? shares.filter((share) => share.length > 0) : [[]];
}

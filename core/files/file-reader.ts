import { LambentError } from "../base/errors/lambent-error.ts";
import type { Store } from "../base/ports/store.ts";
import { type Flow, pipe } from "../base/streams/flow.ts";
import { readAhead } from "../engine/blocks/read-ahead.ts";
import type { Task } from "../engine/lineage/task.ts";
import { unpackMember } from "./archives/unpacking.ts";
import type { InputFile } from "./listing.ts";
import type { FileRange } from "./splitting.ts";

/** Around a sample, and at the start of its file: enough for a reader to find the encoding and the ends of lines. */
const SAMPLE_MARGINS = { before: 8, after: 8192, opening: 64 * 1024 + 8 };

/** The part of a reader that needs no task. */
export type RangeReader = Pick<FileReader, "file" | "name" | "read">;

/** Reads one input file as it was when the coordinator listed it. */
export class FileReader {
  private readonly fetched: { start: number; end: number; bytes: Promise<Uint8Array> }[] = [];

  private constructor(
    readonly file: InputFile,
    /** For messages. */
    readonly name: string,
    private readonly store: Pick<Store, "read" | "readSize">,
    private readonly task: Task,
  ) {}

  static async open(file: InputFile, task: Task): Promise<FileReader> {
    const [name, store, { member }] = [task.files.show(file), await task.files.store(file), file];
    if (!member) return new FileReader(file, name, store, task);
    const read = await unpackMember(await FileReader.open(member.archive, task), member.index, task);
    return new FileReader(file, name, { readSize: 1 << 20, read: async (_, start, end) => read(start, end) }, task);
  }

  /** Gives the reader for each of a task's ranges. The samples of a file share one, which fetches them all at once. */
  static opener(ranges: FileRange[], task: Task): (range: FileRange) => Promise<FileReader> {
    const samples = ranges.filter(({ sample }) => sample);
    let shared: FileReader | undefined;
    return async ({ file, sample }) => {
      if (!sample) return FileReader.open(file, task);
      if (shared?.name === task.files.show(file)) return shared;
      shared = await FileReader.open(file, task);
      const { before, after, opening } = SAMPLE_MARGINS;
      shared.fetch(0, opening);
      for (const { start, end } of samples.filter((each) => task.files.show(each.file) === shared?.name))
        shared.fetch(Math.max(start - before, 0), end + after);
      return shared;
    };
  }

  /** Bytes `start` up to `end`, or up to the end of the file. */
  async read(start: number, end: number): Promise<Uint8Array> {
    const { key, size, etag } = this.file;
    const length = Math.min(end, size) - start;
    if (length <= 0) return new Uint8Array(0);
    const held = this.fetched.find((each) => each.start <= start && end <= each.end);
    if (held) return (await held.bytes).subarray(start - held.start, end - held.start);
    const bytes = await this.store.read(key, start, start + length, etag);
    if (bytes?.length === length) return bytes;
    throw new LambentError(
      "input",
      `${this.name} changed or vanished while the job was reading it. Run the job again.`,
    );
  }

  /** `cautious` starts with small reads, for a consumer that may stop early. */
  stream(start: number, end: number, cautious = false): Flow<Uint8Array> {
    const pieces = readAhead([{ key: this.file.key, start, end }], {
      readSize: this.store.readSize,
      window: this.task.budget.transfer,
      cautious,
      read: (_, from, to) => this.read(from, to),
    });
    return pipe(pieces, ({ bytes }) => {
      this.task.discarded(bytes.length);
      return [bytes];
    });
  }

  private fetch(start: number, end: number): void {
    const bytes = this.read(start, end);
    // Its failure is thrown when it is read, if it ever is.
    bytes.catch(() => {});
    this.fetched.push({ start, end, bytes });
  }
}

import { readAhead } from "../blocks/read-ahead.ts";
import { LambentError } from "../errors/lambent-error.ts";
import { type Flow, pipe } from "../flow/flow.ts";
import type { Task } from "../lineage/task.ts";
import type { Store } from "../ports/store.ts";
import type { InputFile } from "./listing.ts";

/** Reads one input file as it was when the coordinator listed it. */
export class FileReader {
  private constructor(
    readonly file: InputFile,
    /** For messages. */
    readonly name: string,
    private readonly store: Store,
    private readonly task: Task,
  ) {}

  static async open(file: InputFile, task: Task): Promise<FileReader> {
    return new FileReader(file, task.files.show(file), await task.files.store(file), task);
  }

  /** Bytes `start` up to `end`, or up to the end of the file. */
  async read(start: number, end: number): Promise<Uint8Array> {
    const { key, size, etag } = this.file;
    const length = Math.min(end, size) - start;
    if (length <= 0) return new Uint8Array(0);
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
}

import { type Place, placeAfter, placeAt } from "../../base/errors/place.ts";
import { type Flow, pipe } from "../../base/streams/flow.ts";
import { spool } from "../../engine/blocks/block-reader.ts";
import type { ReadHints, Task } from "../../engine/lineage/task.ts";
import { evenChunks, joinChunks, sliceChunks } from "../chunks.ts";
import { codecOf, unpack } from "../compression/codecs.ts";
import type { FileReader } from "../file-reader.ts";
import type { FileRange } from "../splitting.ts";
import { decoderFor, detectEncoding, type Encoding, HEAD_BYTES, NAME_THE_ENCODING, unitsOf } from "./encoding.ts";
import { CR, LF, LINE_TOO_LONG, MAX_LINE_BYTES } from "./lines.ts";

/** Bytes decoded at a time: small enough for the text to die young, in the processor's cache. */
const WINDOW = 32 * 1024;
const FIRST_PROBE = 4096;
/** A whole file up to this size is fetched by the same request that finds its encoding. */
const SMALL_FILE = 256 * 1024;
/** A failing task reads no more than this to put a number to a line. */
const MAX_COUNTED_BYTES = 16 * 2 ** 30;

/** Offsets in a file's text, after unpacking. Both are at the start of a line. */
export type Span = [from: number, to: number];

/** A file of text in any encoding, packed or not. */
export class TextFile {
  encoding!: Encoding;
  /** The first bytes of the text. */
  private head!: Uint8Array;
  private readonly packed: boolean;

  private constructor(
    readonly reader: FileReader,
    private readonly task: Task,
    /** The first bytes of the file as it is stored. */
    private readonly stored: Uint8Array,
  ) {
    this.packed = codecOf(stored, reader.name) !== undefined;
  }

  /** `headBytes` is how much `opening` is to give. */
  static async open(reader: FileReader, task: Task, given?: string, headBytes = HEAD_BYTES): Promise<TextFile> {
    const { size } = reader.file;
    const file = new TextFile(reader, task, await reader.read(0, size <= SMALL_FILE ? size : headBytes + 1));
    file.head = file.packed ? await joinChunks(file.bytes(0, headBytes + 1, true)) : file.stored;
    file.encoding = detectEncoding(file.head.subarray(0, HEAD_BYTES), reader.name, given);
    return file;
  }

  /** The start of the text, to tell its layout by. Bytes that are not text are left for the real reading to report. */
  opening(bytes: number): { text: string; whole: boolean } {
    const decode = decoderFor(this.encoding, undefined);
    return { text: decode(this.head.subarray(this.encoding.mark, bytes)), whole: this.head.length <= bytes };
  }

  /** All of the text for a file's first range, and nothing for the others. */
  undivided({ start }: FileRange): Span {
    return start === 0 ? [this.encoding.mark, this.packed ? Infinity : this.reader.file.size] : [0, 0];
  }

  /** The lines that start inside a range. The first `joined` lines all go to the file's first range. */
  async span(range: FileRange, joined = 0): Promise<Span> {
    const { size } = this.reader.file;
    if (this.packed || (range.start === 0 && range.end === size)) return this.undivided(range);
    const { mark } = this.encoding;
    const least = joined > 0 ? (await this.passLines([mark, size], joined)).offset : mark;
    const cut = async (at: number): Promise<number> => (at === 0 ? mark : Math.max(await this.lineStart(at), least));
    return Promise.all([cut(range.start), cut(range.end)]);
  }

  /** The text, cut in the same places on every attempt. */
  async text([from, to]: Span, { sync, rows }: ReadHints): Promise<Flow<string>> {
    const chunks = this.bytes(from, to, rows !== undefined);
    let offset = from;
    const decode = decoderFor(this.encoding, (goodBytes) => {
      const problem = ` is not valid ${this.encoding.name.toUpperCase()}. ${NAME_THE_ENCODING}`;
      return this.place(offset + goodBytes)(1, problem);
    });
    const next = (bytes: Uint8Array): string[] => {
      const text = decode(bytes);
      offset += bytes.length;
      if (this.packed) this.task.discarded(bytes.length);
      return [text];
    };
    return pipe(evenChunks(sync ? await spool(chunks, this.task) : chunks, WINDOW), next, () => [decode()]);
  }

  /** Names lines that are counted from `offset`. */
  place(offset: number): Place {
    const { name } = this.reader;
    const { mark } = this.encoding;
    if (offset <= mark) return placeAfter(name, 0);
    return placeAt(name, offset, async () =>
      offset > MAX_COUNTED_BYTES ? undefined : (await this.passLines([mark, offset])).lines,
    );
  }

  /** Counts line ends, up to `most` of them, and says where that left off. */
  async passLines([from, to]: Span, most = Infinity): Promise<{ lines: number; offset: number }> {
    const { unit } = this.encoding;
    let [lines, offset, afterCr] = [0, from, false];
    for await (const chunk of evenChunks(this.bytes(from, to, true), WINDOW)) {
      const units = unitsOf(chunk, this.encoding);
      for (let at = 0; at < units.length; at++) {
        const code = units[at];
        const endsCrLf = afterCr && code === LF;
        if (lines === most && !endsCrLf) return { lines, offset: offset + at * unit };
        if (!endsCrLf && (code === LF || code === CR)) lines++;
        afterCr = code === CR;
      }
      offset += chunk.length;
    }
    return { lines, offset };
  }

  bytes(from: number, to: number, cautious = false): Flow<Uint8Array> {
    const { reader, stored, packed } = this;
    const read = (start: number, end: number): Flow<Uint8Array> =>
      end <= stored.length ? [stored.subarray(start, end)] : reader.stream(start, end, cautious);
    if (from >= to) return [];
    if (!packed) return read(from, Math.min(to, reader.file.size));
    return sliceChunks(unpack(read(0, reader.file.size), reader.name), from, to);
  }

  /** The first offset, from `offset` on, at which a line starts. Neighbouring ranges agree on it, so no line is lost. */
  private async lineStart(offset: number): Promise<number> {
    const { unit, mark } = this.encoding;
    const { size } = this.reader.file;
    if (offset <= mark) return mark;
    let from = Math.ceil(offset / unit) * unit - unit;
    for (let length = FIRST_PROBE; offset < size && from < size; length = Math.min(length * 4, 4 << 20)) {
      if (from - offset > MAX_LINE_BYTES) throw this.place(offset)(1, LINE_TOO_LONG, "limit");
      // One unit more, to see whether an LF follows a final CR.
      const units = unitsOf(await joinChunks(this.bytes(from, from + length + unit)), this.encoding);
      for (let at = 0; at < Math.min(length / unit, units.length); at++) {
        if (units[at] === LF || (units[at] === CR && units[at + 1] !== LF)) return from + (at + 1) * unit;
      }
      from += length;
    }
    return size;
  }
}

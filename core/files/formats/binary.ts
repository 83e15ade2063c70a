import { LambentError } from "../../base/errors/lambent-error.ts";
import { batched } from "../../base/streams/batching.ts";
import { pipe } from "../../base/streams/flow.ts";
import { spool } from "../../engine/blocks/block-reader.ts";
import { decodeBlock, encodeRows } from "../../engine/blocks/row-frames.ts";
import type { InputFormat } from "../file-source.ts";
import type { OutputFormat } from "../output.ts";
import { wholeFiles } from "./whole-files.ts";

export const binaryInput: InputFormat = wholeFiles([], (bytes) => new Uint8Array(bytes));

/** Records of a fixed length. */
export function recordsInput(length: number): InputFormat {
  return {
    traits: [length],
    splittable: () => true,
    async read(reader, { file, start, end }, task, { sync }) {
      if (file.size % length !== 0) {
        const problem = `${reader.name} has ${file.size} bytes, which is not a whole number of ${length}-byte records.`;
        throw new LambentError("input", `${problem} Check the record length.`);
      }
      const [from, to] = [start, end].map((offset) => Math.ceil(offset / length) * length);
      const chunks = reader.stream(from, to);
      let record = new Uint8Array(length);
      let filled = 0;
      function* records(chunk: Uint8Array): Iterable<Uint8Array> {
        for (let at = 0; at < chunk.length; ) {
          const part = chunk.subarray(at, at + length - filled);
          record.set(part, filled);
          at += part.length;
          filled = (filled + part.length) % length;
          if (filled > 0) continue;
          yield record;
          record = new Uint8Array(length);
        }
      }
      return pipe(sync ? await spool(chunks, task) : chunks, (chunk) => batched(records(chunk)));
    },
  };
}

/** Object files are blocks of rows, as in a cache. */
export const objectOutput: OutputFormat<unknown> = {
  extension: "",
  encode: (batches, task) => encodeRows(batches, task.codec),
};

export const objectInput: InputFormat = {
  splittable: () => false,
  async read(reader, { file }, task, { sync }) {
    const chunks = reader.stream(0, file.size);
    return decodeBlock(sync ? await spool(chunks, task) : chunks, task.codec, () => {
      return new LambentError("input", `${reader.name} is damaged, or was not written by saveAsObjectFile.`);
    });
  },
};

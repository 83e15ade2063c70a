import { describeBytes } from "../../base/errors/describe.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import { pipe } from "../../base/streams/flow.ts";
import { spool } from "../../engine/blocks/block-reader.ts";
import { joinChunks, sliceChunks } from "../chunks.ts";
import { codecOf, unpack } from "../compression/codecs.ts";
import type { InputFormat } from "../file-source.ts";
import { selectionFor } from "./folders/selection.ts";

/** Well under the longest string that V8 can make. */
const MAX_FILE_BYTES = 256 << 20;

/** A `[path, content]` pair for each file. */
export function wholeFiles(
  traits: unknown[],
  content: (bytes: Uint8Array, name: string) => unknown,
  { asText = false } = {},
): InputFormat {
  return {
    ...(asText && selectionFor("text")),
    traits,
    splittable: () => false,
    async read(reader, { file }, task, { sync }) {
      const tooLarge = (size: string): LambentError => {
        const limit = `a file read whole may have ${describeBytes(MAX_FILE_BYTES)}`;
        return new LambentError("limit", `${reader.name} ${size}, and ${limit}. Read it by lines or records.`);
      };
      if (file.size > MAX_FILE_BYTES) throw tooLarge(`has ${describeBytes(file.size)}`);
      const chunks = [await reader.read(0, file.size)];
      if (asText && codecOf(chunks[0], reader.name)) {
        chunks[0] = await joinChunks(sliceChunks(unpack([chunks[0]], reader.name), 0, MAX_FILE_BYTES + 1));
        if (chunks[0].length > MAX_FILE_BYTES) throw tooLarge("unpacks to too much");
      }
      return pipe(sync ? await spool(chunks, task) : chunks, (bytes) => {
        task.discarded(bytes.length);
        return [[[task.files.url(file), content(bytes, reader.name)]]];
      });
    },
  };
}

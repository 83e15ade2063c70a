import { spool } from "../blocks/block-reader.ts";
import { describeBytes } from "../errors/describe.ts";
import { LambentError } from "../errors/lambent-error.ts";
import type { InputFormat } from "../files/file-source.ts";
import { pipe } from "../flow/flow.ts";

/** Well under the longest string that V8 can make. */
const MAX_FILE_BYTES = 256 << 20;

/** A `[path, content]` pair for each file. */
export function wholeFiles(traits: unknown[], content: (bytes: Uint8Array, name: string) => unknown): InputFormat {
  return {
    traits,
    splittable: () => false,
    async read(reader, { file }, task, { sync }) {
      if (file.size > MAX_FILE_BYTES) {
        const sizes = `${describeBytes(file.size)}, and a file read whole may have ${describeBytes(MAX_FILE_BYTES)}`;
        throw new LambentError("limit", `${reader.name} has ${sizes}. Read it by lines or records.`);
      }
      const chunks = [await reader.read(0, file.size)];
      return pipe(sync ? await spool(chunks, task) : chunks, (bytes) => {
        task.discarded(bytes.length);
        return [[[task.files.url(file), content(bytes, reader.name)]]];
      });
    },
  };
}

import { pipe } from "../base/streams/flow.ts";
import type { InputFormat } from "./file-source.ts";

/** The same format, with `[path, row]` pairs for rows. */
export function pairedWithPath(format: InputFormat): InputFormat {
  return {
    ...format,
    traits: [...(format.traits ?? []), "withPath"],
    async read(reader, range, task, hints, plan) {
      const path = task.files.url(range.file);
      return pipe(await format.read(reader, range, task, hints, plan), (rows) => [rows.map((row) => [path, row])]);
    },
  };
}

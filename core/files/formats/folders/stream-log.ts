import { basename } from "node:path/posix";
import { LambentError } from "../../../base/errors/lambent-error.ts";
import { type Files, inside, type Path, prefixOf } from "../../../base/ports/paths.ts";
import { mapParallel } from "../../../base/streams/parallel.ts";

/** The names of the files that Spark's streaming sink has committed. Others in its folder are from failed batches. */
export async function committedFiles(folder: Path, files: Files): Promise<Set<string>> {
  const [store, log] = [await files.store(folder), inside(folder, "_spark_metadata")];
  const batches = ((await store.children(prefixOf(log))) ?? []).filter((name) => /^\d+(\.compact)?$/.test(name));
  const number = (name: string): number => Number.parseInt(name, 10);
  // A compact file repeats all that came before it.
  const first = Math.max(0, ...batches.filter((name) => name.endsWith("compact")).map(number));
  const names = await mapParallel(
    batches.filter((name) => number(name) >= first),
    16,
    async (name) => {
      const batch = inside(log, name);
      const [version, ...entries] = Buffer.from((await store.get(batch.key)) ?? [])
        .toString()
        .trim()
        .split("\n");
      try {
        if (version !== "v1") throw new Error(`its version is "${version.slice(0, 10)}"`);
        return entries.map((entry) => decodeURIComponent(basename(JSON.parse(entry).path)));
      } catch (error) {
        const problem = `${files.show(batch)}, a log of Spark's streaming, cannot be read: ${(error as Error).message}.`;
        throw new LambentError("input", `${problem} Copy the folder again.`);
      }
    },
  );
  return new Set(names.flat());
}

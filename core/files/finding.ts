import { isLambentError, LambentError } from "../base/errors/lambent-error.ts";
import type { Run } from "../engine/lineage/run.ts";
import { type InputFile, type Lister, listPatterns, NO_MATCH } from "./listing.ts";
import { sidecarTest } from "./names.ts";
import { tableAt } from "./table-marks.ts";

/** The files at some paths, each once and with its time. A path with none is no error, as its files may be yet to come. With `takes` they are to be read, and only those that it accepts are kept. */
export async function findFiles(
  patterns: string[],
  run: Run,
  takes?: (file: InputFile) => boolean,
): Promise<InputFile[]> {
  const wants = takes ?? (() => true);
  const lister: Lister = {
    files: run.files,
    pageOf: (store, _, request) =>
      run.abandoned ? new Promise(() => {}) : (store.page?.(request) as ReturnType<Lister["pageOf"]>),
    wants,
  };
  const found = new Map<string, InputFile>();
  for (const pattern of patterns) {
    const listings = await listPatterns(lister, [pattern]).catch((error) => {
      if (!isLambentError(error, "input") || !NO_MATCH.test(error.message)) throw error;
      if (error.message.startsWith("There is no")) run.log(`There is nothing at ${pattern} yet.`);
      return [];
    });
    for (const { files, folder } of listings) {
      const table = takes && folder && (await tableAt(await run.files.store(folder), folder.key));
      if (table)
        throw new LambentError(
          "input",
          `${pattern} is, or is in, ${table}, whose files are not its rows. Keep a watermark in sc.state instead.`,
        );
      const isSidecar = sidecarTest(files.map(({ key, root }) => key.slice(root)));
      for (const file of files)
        if (folder ? !isSidecar(file.key.slice(file.root)) : wants(file)) found.set(run.files.url(file), file);
    }
  }
  return [...found.values()];
}

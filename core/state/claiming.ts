/* The coordinator's half of `sc.newFiles`. */

import { LambentError } from "../base/errors/lambent-error.ts";
import { mapParallel } from "../base/streams/parallel.ts";
import { toBytes } from "../engine/job/records.ts";
import type { Run } from "../engine/lineage/run.ts";
import { findFiles } from "../files/finding.ts";
import { withoutUnpublished } from "../files/publishing.ts";
import { type BatchFile, named, type Segment, type StoredBatch, withNamed } from "./format.ts";
import type { Holding } from "./holding.ts";
import { entryOf, filesIn, Ledger, withEntries } from "./ledger.ts";
import type { NewFilesOptions } from "./options.ts";

/** Every worker is sent a batch's paths. */
export const MAX_BATCH_FILES = 100_000;
/** Past this many, the files that are no longer there are forgotten. A ledger of this size takes 80 MB. */
const MOST_REMEMBERED = 5_000_000;

export interface Claim {
  files: BatchFile[];
  /** How many new files are left for later runs. */
  remaining: number;
  /** Undefined for a batch with no files. */
  part?: string;
}

/** Takes the batch that an earlier run failed with, or else claims new files. It may be called again. */
export async function claim(
  holding: Holding,
  patterns: string[],
  options: NewFilesOptions & { name: string },
  run: Run,
): Promise<Claim> {
  const { name, maxFiles = MAX_BATCH_FILES, maxBytes = Infinity } = options;
  const { state } = holding;
  const head = await holding.acquire();
  const found = await findNew(holding, named(head.now.sources, name)?.segments, patterns, options, run);
  const earlier = named(head.open, name);
  const retried = earlier && (await stillThere((await state.getJson<StoredBatch>(earlier.part)).files, run));
  const fresh = capped(found, maxFiles, maxBytes);
  const files = retried?.length ? retried : fresh;
  const part = files.length > 0 ? await state.putPart(toBytes({ files } satisfies StoredBatch)) : undefined;
  const runs = retried?.length && earlier ? earlier.runs + Number(earlier.jobId !== run.jobId) : 1;
  await run.fence();
  let isOvertaken = false;
  await holding.update((latest) => {
    // A coordinator that was replaced may have made one last claim.
    isOvertaken = named(latest.open, name)?.part !== earlier?.part;
    const batch = part === undefined ? undefined : { name, part, files: files.length, jobId: run.jobId, runs };
    return !isOvertaken && (batch || earlier) ? { ...latest, open: withNamed(latest.open, name, batch) } : latest;
  });
  if (isOvertaken) return claim(holding, patterns, options, run);
  if (runs > 1) run.log(`Taking again the ${files.length} files that the run ${earlier?.jobId} did not succeed with.`);
  const taken = new Set(files.map((file) => run.files.url(file)));
  return { files, part, remaining: found.filter((file) => !taken.has(run.files.url(file))).length };
}

/** Oldest first, so that a cap keeps none waiting for ever. With no `segments`, the name is used for the first time. */
async function findNew(
  holding: Holding,
  segments: Segment[] | undefined,
  patterns: string[],
  { name, rewritten = "ignore", from = "start" }: NewFilesOptions & { name: string },
  run: Run,
): Promise<BatchFile[]> {
  const { state } = holding;
  const ledger = await Ledger.read(state, segments ?? []);
  const skipsAll = from === "now" && !segments;
  const passed = new Set<string>();
  let changed: string | undefined;
  const found = await findFiles(patterns, run, (file) => {
    const entry = entryOf(file);
    const verdict = ledger.look(entry);
    if (verdict === "rewritten") changed ??= run.files.show(file);
    const isPassed = skipsAll || (verdict === "rewritten" && rewritten !== "take");
    if (isPassed) passed.add(entry);
    // An empty file on a disk may be about to be written.
    return verdict !== "taken" && !isPassed && file.size > 0;
  });
  const more = passed.size > 1 ? `, and ${passed.size - 1} more have too` : "";
  if (changed && rewritten === "fail") {
    const problem = `${changed} has changed since a run took it${more}.`;
    throw new LambentError("input", `${problem} Pass { rewritten: "take" } or { rewritten: "ignore" } to go on.`);
  }
  if (changed && rewritten === "ignore")
    run.log(
      `Warning: ${changed} has changed since a run took it${more}. To take such files again, pass { rewritten: "take" }.`,
    );

  const isFull = filesIn(segments ?? []) > MOST_REMEMBERED;
  if (isFull)
    run.log(`Over ${MOST_REMEMBERED} files are remembered, so those that are no longer there are being forgotten.`);
  if (skipsAll || isFull || passed.size > 0) {
    // These hold whether or not the run succeeds. A start from now would otherwise move with each failure.
    const kept = isFull ? await withEntries(state, [], [...ledger.entriesMet()]) : (segments ?? []);
    const source = { name, segments: await withEntries(state, kept, [...passed]) };
    await run.fence();
    await holding.update((head) =>
      skipsAll && named(head.now.sources, name)
        ? head
        : { ...head, now: { ...head.now, sources: withNamed(head.now.sources, name, source) } },
    );
  }
  return (await withoutUnpublished(found, run.files)).sort((a, b) => (a.modifiedAt ?? 0) - (b.modifiedAt ?? 0));
}

function capped(files: BatchFile[], maxFiles: number, maxBytes: number): BatchFile[] {
  let [count, bytes] = [0, 0];
  // A file that is larger than the cap is a batch by itself.
  while (count < Math.min(files.length, maxFiles) && (count === 0 || bytes + files[count].size <= maxBytes))
    bytes += files[count++].size;
  return files.slice(0, count).sort((a, b) => (a.key < b.key ? -1 : 1));
}

/** As they are now. Mending or deleting a bad file is how a batch that fails is put right. */
async function stillThere(files: BatchFile[], run: Run): Promise<BatchFile[]> {
  const found = await mapParallel(files, 64, async (file) => {
    const now = await (await run.files.store(file)).stat(file.key);
    return now ? [{ ...file, ...now }] : [];
  });
  const gone = files.filter((_, i) => found[i].length === 0);
  if (gone.length > 0)
    run.log(`Warning: ${gone.length} of the batch's files are gone, such as ${run.files.show(gone[0])}.`);
  return found.flat();
}

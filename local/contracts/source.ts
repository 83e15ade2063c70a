import type { Source } from "../../core/dataset/connector/source.ts";
import { type Checks, expectRows, plainContext, runChecks, sent } from "./checks.ts";

/** A source that has been opened and planned. */
interface Opened {
  splits: readonly unknown[];
  /** With `batches` it stops after that many, as a task that fails or has enough does. */
  read(partition: number, batches?: number): Promise<unknown[]>;
  close(): Promise<unknown>;
}

/**
 * Checks that a source keeps the promises which a job relies on, against data that holds still meanwhile. `rows` are all
 * that it should give, in any order. It answers the names of the checks, or rejects with those that failed.
 */
export function checkSource<Row>(source: Source<Row>, { rows }: { rows: readonly NoInfer<Row>[] }): Promise<string[]> {
  const all = async ({ splits, read }: Opened): Promise<unknown[][]> => {
    const parts: unknown[][] = [];
    for (let partition = splits.length - 1; partition >= 0; partition--) parts.unshift(await read(partition));
    return parts;
  };
  const check = (parallelism: number, use: (opened: Opened) => Promise<unknown[][]>) => (): Promise<void> =>
    withOpened(source, parallelism, async (opened) => expectRows((await use(opened)).flat(), rows));
  const checks: Checks = {
    "gives every row once to one worker": check(1, all),
    "gives every row once to many workers, in any order of splits": check(7, all),
    "reads splits side by side": check(3, async (opened) => {
      const parts: unknown[][] = [];
      for (let from = 0, step = Math.min(source.definition.maxTasks ?? 4, 4); from < opened.splits.length; from += step)
        parts.push(...(await Promise.all(opened.splits.slice(from, from + step).map((_, i) => opened.read(from + i)))));
      return parts;
    }),
    "starts again after an attempt that stopped early": check(3, async (opened) => {
      for (const partition of opened.splits.keys()) await opened.read(partition, 1);
      return all(opened);
    }),
    "reads a split again after an attempt that finished": check(3, async (opened) => {
      const [first, second] = [await all(opened), await all(opened)];
      if (source.definition.repeatable)
        for (const [i, part] of second.entries()) expectRows(part, first[i], { inOrder: true });
      return second;
    }),
    "may be closed twice": () => withOpened(source, 2, ({ close }) => close()),
  };
  return runChecks(`The source ${source.name}`, checks);
}

async function withOpened(
  { definition }: Source<unknown>,
  parallelism: number,
  use: (opened: Opened) => Promise<unknown>,
): Promise<void> {
  const releases: (() => unknown)[] = [];
  const context = { ...plainContext(), parallelism, defer: (release: () => unknown) => void releases.push(release) };
  try {
    const state = await definition.open?.(context);
    const splits = await definition.plan({ ...context, state });
    const close = async (): Promise<unknown> => definition.close?.({ ...plainContext(), state: sent(state) });
    const read = async (partition: number, batches = Infinity): Promise<unknown[]> => {
      const [rows, decode] = [[] as unknown[], definition.decoder?.(sent(state))];
      let taken = 0;
      for await (const batch of definition.read(sent(splits[partition]), {
        ...plainContext(),
        state: sent(state),
        partition,
        concurrency: 1,
      })) {
        if (!Array.isArray(batch)) throw new Error("read must yield arrays of rows");
        for (const row of decode ? sent(batch).flatMap((item) => decode(item)) : sent(batch)) rows.push(row);
        if (++taken >= batches) break;
      }
      return rows;
    };
    await use({ splits, read, close }).finally(close);
  } finally {
    await Promise.allSettled(releases.map(async (release) => release()));
  }
}

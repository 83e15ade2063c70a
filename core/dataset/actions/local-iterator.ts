import { pipe } from "../../base/streams/flow.ts";
import { sum } from "../../base/streams/numbers.ts";
import type { Range } from "../../engine/blocks/read-ahead.ts";
import { encodeRows } from "../../engine/blocks/row-frames.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import { Stage } from "../../engine/lineage/stage.ts";
import type { DatasetImpl } from "../dataset-impl.ts";
import { rowsIn } from "./collector.ts";

/** What `toLocalIterator` holds in the driver at a time, encoded. */
const PIECE_BYTES = 2 << 20;

/** Has the workers store every partition, then fetches the rows a piece at a time. */
export function localIterator<T>(operation: Operation, dataset: DatasetImpl): AsyncIterableIterator<T> {
  const { session, node } = dataset;
  // Its result is where each piece ends, always at the end of a frame.
  const stage = new Stage<number[]>(operation, {
    input: node,
    async perform(task) {
      const ends = [0, 0];
      const measure = (frame: Uint8Array): Uint8Array[] => {
        const last = ends.length - 1;
        if (ends[last] - ends[last - 1] >= PIECE_BYTES) ends.push(ends[last]);
        ends[ends.length - 1] += frame.length;
        return [frame];
      };
      await task.writeBlock(pipe(encodeRows(await task.input(), task.codec), measure));
      return ends;
    },
  });
  const pieces = dataset.act<Range[]>({
    operation,
    async execute(run) {
      const outcomes = await run.tasks(stage, await run.layout(node));
      return outcomes.flatMap(({ value: ends, block }) =>
        block?.size ? ends.slice(1).map((end, i) => ({ key: block.key, start: ends[i], end })) : [],
      );
    },
  });
  return (async function* () {
    const all = await pieces;
    const skimmable = sum(all.map(({ start, end }) => end - start)) > PIECE_BYTES;
    const fetch = (piece?: Range): Promise<T[] | undefined> =>
      session.fetch(operation, piece, (bytes) => rowsIn<T>([bytes], operation.lineage.codec, piece?.key), skimmable);
    let ended = false;
    try {
      for (let next = 0; !ended; next++) {
        const rows = await fetch(all[next]);
        ended = rows === undefined;
        yield* rows ?? [];
      }
    } finally {
      // What follows the loop gets a turn of its own, even after a `break`, so a replay with no rows comes out there too.
      if (!ended) await fetch();
    }
  })();
}

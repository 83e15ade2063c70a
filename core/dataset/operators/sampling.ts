import { Copier } from "../../base/codec/copier.ts";
import { expectArgument } from "../../base/errors/arguments.ts";
import { ExactDraw } from "../../base/stats/draws.ts";
import { seededRandom } from "../../base/stats/random.ts";
import { rebatched } from "../../base/streams/batching.ts";
import { pipe } from "../../base/streams/flow.ts";
import { sum } from "../../base/streams/numbers.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import { type Narrow, NarrowNode, oneToOne } from "../../engine/lineage/narrow-node.ts";
import type { Node } from "../../engine/lineage/node.ts";
import { Stage } from "../../engine/lineage/stage.ts";

/** How many copies of a row to keep. It is made anew for each partition. */
export type Chooser<Data> = (random: () => number, data: Data) => (row: unknown) => number;

/** The first trait is the seed. */
export function sampled<Data>(
  operation: Operation,
  parent: Node,
  traits: [number, ...unknown[]],
  chooser: Chooser<Data>,
  arrange?: Narrow["arrange"],
): Node {
  expectArgument(Number.isFinite(traits[0]), operation.name, "a number as its seed", traits[0]);
  return new NarrowNode<Data>(operation, [parent], {
    traits,
    arrange,
    partitioner: parent.partitioner,
    async compute([part], { index, data }, task, hints) {
      const copiesOf = chooser(seededRandom(traits[0], index), data);
      const copier = new Copier(task.codec.classes);
      return rebatched(
        pipe(await part(hints), (rows) => [repeated(rows, copiesOf, copier)]),
        hints.rows,
      );
    },
  });
}

function* repeated(rows: unknown[], copiesOf: (row: unknown) => number, copier: Copier): Iterable<unknown> {
  for (const row of rows) for (let left = copiesOf(row); left > 0; left--) yield left > 1 ? copier.copy(row) : row;
}

/** Counts each stratum in each partition, shares the picks out among partitions, then among each one's rows. */
export function sampledExactly(
  operation: Operation,
  input: Node,
  withReplacement: boolean,
  seed: number,
  sizes: ((count: number) => number)[],
  stratumOf: (row: unknown) => number,
): Node {
  const counting = new Stage<number[]>(operation, {
    input,
    role: "count",
    probe: true,
    async perform(task) {
      const counts = sizes.map(() => 0);
      for await (const rows of await task.input()) for (const row of rows) counts[stratumOf(row)]++;
      return counts;
    },
  });
  const choose: Chooser<[count: number, picks: number][]> = (random, quotas) => {
    const draws = quotas.map(([count, picks]) => new ExactDraw(random, withReplacement, count, picks));
    return (row) => draws[stratumOf(row)].next(1);
  };
  return sampled(operation, input, [seed, withReplacement], choose, async ([parent], run) => {
    const counts = (await run.tasks(counting, parent)).map(({ value }) => value);
    const random = seededRandom(seed, -1);
    const draws = sizes.map((size, stratum) => {
      const total = sum(counts.map((each) => each[stratum]));
      return new ExactDraw(random, withReplacement, total, size(total));
    });
    const quotas = counts.map((each) => each.map((count, stratum) => [count, draws[stratum].next(count)]));
    return { ...oneToOne([parent]), data: (partition) => quotas[partition] };
  });
}

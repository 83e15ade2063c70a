import { expectArgument, expectCount, notAPair } from "../errors/arguments.ts";
import { describe } from "../errors/describe.ts";
import { LambentError } from "../errors/lambent-error.ts";
import { rebatched } from "../flow/batching.ts";
import { pipe } from "../flow/flow.ts";
import { KeyEncoder } from "../keys/key-encoder.ts";
import { seededRandom } from "../keys/random.ts";
import type { Operation } from "../lineage/lineage.ts";
import { type Narrow, NarrowNode, oneToOne } from "../lineage/narrow-node.ts";
import type { Node } from "../lineage/node.ts";
import { Stage } from "../lineage/stage.ts";
import { sum } from "../plan/sizing.ts";
import { ExactDraw, poisson, shuffleInPlace } from "../stats/draws.ts";
import { DatasetBase } from "./base.ts";
import type { Dataset } from "./dataset.ts";
import type { Pair } from "./types.ts";

/** The share to take of each key: a Map, or an object if the keys are strings. */
export type Fractions<K> = ReadonlyMap<K, number> | (K extends string ? Readonly<Record<string, number>> : never);

/** How many copies of a row to keep. It is made anew for each partition. */
type Chooser<Data> = (random: () => number, data: Data) => (row: unknown) => number;

const newSeed = (): number => Math.floor(Math.random() * 2 ** 48);

/** Operators that take rows at random. The rows depend on the seed alone, never on retries or on who evaluates them. */
export class SampleOperators<T> extends DatasetBase<T> {
  /** About `fraction` of the rows. With replacement it is how often each row is expected, and may pass 1. */
  sample(withReplacement: boolean, fraction: number, seed: number = newSeed()): Dataset<T> {
    const operation = this.operation("sample");
    expectFraction(operation, withReplacement, fraction);
    const choose: Chooser<undefined> = (random) => () => copies(random, withReplacement, fraction);
    return this.derive(sampled(operation, this.node, [seed, withReplacement, fraction], choose));
  }

  /** Puts each row in one of the datasets, with chances in proportion to `weights`. */
  randomSplit(weights: readonly number[], seed: number = newSeed()): Dataset<T>[] {
    const operation = this.operation("randomSplit");
    const valid = Array.isArray(weights) && weights.every((weight) => weight >= 0) && sum(weights) > 0;
    expectArgument(valid && Number.isFinite(sum(weights)), "randomSplit", "weights of 0 or more, not all 0", weights);
    return weights.map((_, part) => {
      const [from, to] = [part, part + 1].map((end) => sum(weights.slice(0, end)) / sum(weights));
      const choose: Chooser<undefined> = (random) => () => {
        const draw = random();
        return draw >= from && draw < to ? 1 : 0;
      };
      return this.derive(sampled(operation, this.node, [seed, from, to], choose));
    });
  }

  /** `sample`, with a fraction for each key. */
  sampleByKey<K, V>(
    this: Dataset<Pair<K, V>>,
    withReplacement: boolean,
    fractions: Fractions<K>,
    seed: number = newSeed(),
  ): Dataset<[K, V]> {
    const operation = this.operation("sampleByKey");
    const { shares, stratumOf } = strata(operation, withReplacement, fractions);
    const choose: Chooser<undefined> = (random) => (row) => copies(random, withReplacement, shares[stratumOf(row)]);
    return this.derive(sampled(operation, this.node, [seed, withReplacement, shares], choose));
  }

  /** Takes exactly `ceil(fraction × count)` rows of each key, at the cost of a pass to count them. */
  sampleByKeyExact<K, V>(
    this: Dataset<Pair<K, V>>,
    withReplacement: boolean,
    fractions: Fractions<K>,
    seed: number = newSeed(),
  ): Dataset<[K, V]> {
    const operation = this.operation("sampleByKeyExact");
    const { shares, stratumOf } = strata(operation, withReplacement, fractions);
    const sizes = shares.map((share) => (count: number) => Math.ceil(share * count));
    return this.derive(sampledExactly(operation, this.node, withReplacement, seed, sizes, stratumOf));
  }

  /** Exactly `count` rows in random order, or all of them if there are fewer and none may repeat. */
  takeSample(withReplacement: boolean, count: number, seed: number = newSeed()): Promise<T[]> {
    expectCount("takeSample", count);
    const operation = this.operation("takeSample");
    const size = (rows: number): number => (withReplacement && rows > 0 ? count : Math.min(count, rows));
    const node = sampledExactly(operation, this.node, withReplacement, seed, [size], () => 0);
    return this.derive<T>(node).gather(operation, (rows) => shuffleInPlace(seededRandom(seed, -2), rows));
  }
}

function copies(random: () => number, withReplacement: boolean, fraction: number): number {
  return withReplacement ? poisson(random, fraction) : random() < fraction ? 1 : 0;
}

function expectFraction({ name }: Operation, withReplacement: boolean, fraction: number): void {
  expectArgument(
    typeof withReplacement === "boolean",
    name,
    "true or false (with replacement?) first",
    withReplacement,
  );
  const valid = Number.isFinite(fraction) && fraction >= 0 && (withReplacement || fraction <= 1);
  expectArgument(valid, name, withReplacement ? "a fraction of 0 or more" : "a fraction from 0 to 1", fraction);
}

/** Numbers the keys of `fractions`. */
function strata(
  operation: Operation,
  withReplacement: boolean,
  fractions: object,
): { shares: number[]; stratumOf(row: unknown): number } {
  const entries: [unknown, number][] = fractions instanceof Map ? [...fractions] : Object.entries(fractions);
  for (const [, fraction] of entries) expectFraction(operation, withReplacement, fraction);
  const encoder = new KeyEncoder(operation.lineage.codec.classes);
  const numbers = new Map(entries.map(([key], stratum) => [encoder.identity(key), stratum]));
  return {
    shares: entries.map(([, fraction]) => fraction),
    stratumOf(row) {
      if (!Array.isArray(row)) throw notAPair(operation.name, row);
      const stratum = numbers.get(encoder.identity(row[0]));
      if (stratum !== undefined) return stratum;
      throw new LambentError(
        "invalid",
        `${operation.name} has no fraction for the key ${describe(row[0])}. Give one for every key.`,
      );
    },
  };
}

/** The first trait is the seed. */
function sampled<Data>(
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
    async compute([part], { index, data }, _task, demand) {
      const copiesOf = chooser(seededRandom(traits[0], index), data);
      return rebatched(
        pipe(await part(demand), (rows) => [repeated(rows, copiesOf)]),
        demand.rows,
      );
    },
  });
}

function* repeated(rows: unknown[], copiesOf: (row: unknown) => number): Iterable<unknown> {
  for (const row of rows) for (let left = copiesOf(row); left > 0; left--) yield row;
}

/** Counts each stratum in each partition, shares the picks out among partitions, then among each one's rows. */
function sampledExactly(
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

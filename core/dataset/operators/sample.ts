import { asPair, expectArgument, expectCount } from "../../base/errors/arguments.ts";
import { describe } from "../../base/errors/describe.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import { KeyEncoder } from "../../base/keys/key-encoder.ts";
import { poisson, shuffleInPlace } from "../../base/stats/draws.ts";
import { seededRandom } from "../../base/stats/random.ts";
import { sum } from "../../base/streams/numbers.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import { sameColumns } from "../../engine/lineage/node-schema.ts";
import type { Dataset } from "../dataset.ts";
import type { DatasetImpl } from "../dataset-impl.ts";
import type { Pair } from "../types.ts";
import { type Chooser, sampled, sampledExactly } from "./sampling.ts";

/** The share to take of each key: a Map, or an object if the keys are strings. */
type Fractions<K> = ReadonlyMap<K, number> | (K extends string ? Readonly<Record<string, number>> : never);

const newSeed = (): number => Math.floor(Math.random() * 2 ** 48);

/** Operators that take rows at random. The rows depend on the seed alone, never on retries or on who evaluates them. */
export class SampleOperators<T> {
  /** @internal */
  declare readonly impl: DatasetImpl;

  /** About `fraction` of the rows. With replacement it is how often each row is expected, and may pass 1. */
  sample(withReplacement: boolean, fraction: number, seed: number = newSeed()): Dataset<T> {
    const operation = this.impl.operation("sample");
    expectFraction(operation, withReplacement, fraction);
    const choose: Chooser<undefined> = (random) => () => copies(random, withReplacement, fraction);
    return this.impl.derive(
      sameColumns(this.impl.node, sampled(operation, this.impl.node, [seed, withReplacement, fraction], choose)),
    );
  }

  /** Puts each row in one of the datasets, with chances in proportion to `weights`. */
  randomSplit(weights: readonly number[], seed: number = newSeed()): Dataset<T>[] {
    const operation = this.impl.operation("randomSplit");
    const valid = Array.isArray(weights) && weights.every((weight) => weight >= 0) && sum(weights) > 0;
    expectArgument(valid && Number.isFinite(sum(weights)), "randomSplit", "weights of 0 or more, not all 0", weights);
    return weights.map((_, part) => {
      const [from, to] = [part, part + 1].map((end) => sum(weights.slice(0, end)) / sum(weights));
      const choose: Chooser<undefined> = (random) => () => {
        const draw = random();
        return draw >= from && draw < to ? 1 : 0;
      };
      return this.impl.derive(
        sameColumns(this.impl.node, sampled(operation, this.impl.node, [seed, from, to], choose)),
      );
    });
  }

  /** `sample`, with a fraction for each key. */
  sampleByKey<K, V>(
    this: Dataset<Pair<K, V>>,
    withReplacement: boolean,
    fractions: Fractions<K>,
    seed: number = newSeed(),
  ): Dataset<[K, V]> {
    const operation = this.impl.operation("sampleByKey", fractions);
    const { shares, stratumOf } = strata(operation, withReplacement, fractions);
    const choose: Chooser<undefined> = (random) => (row) => copies(random, withReplacement, shares[stratumOf(row)]);
    return this.impl.derive(sampled(operation, this.node, [seed, withReplacement, shares], choose));
  }

  /** Takes exactly `ceil(fraction × count)` rows of each key, at the cost of a pass to count them. */
  sampleByKeyExact<K, V>(
    this: Dataset<Pair<K, V>>,
    withReplacement: boolean,
    fractions: Fractions<K>,
    seed: number = newSeed(),
  ): Dataset<[K, V]> {
    const operation = this.impl.operation("sampleByKeyExact", fractions);
    const { shares, stratumOf } = strata(operation, withReplacement, fractions);
    const sizes = shares.map((share) => (count: number) => Math.ceil(share * count));
    return this.impl.derive(sampledExactly(operation, this.node, withReplacement, seed, sizes, stratumOf));
  }

  /** Exactly `count` rows in random order, or all of them if there are fewer and none may repeat. */
  takeSample(withReplacement: boolean, count: number, seed: number = newSeed()): Promise<T[]> {
    expectReplacement("takeSample", withReplacement);
    expectCount("takeSample", count);
    const operation = this.impl.operation("takeSample", count);
    const size = (rows: number): number => (withReplacement && rows > 0 ? count : Math.min(count, rows));
    const node = sampledExactly(operation, this.impl.node, withReplacement, seed, [size], () => 0);
    return this.impl.derive<T>(node).gather(operation, (rows) => shuffleInPlace(seededRandom(seed, -2), rows));
  }
}

function copies(random: () => number, withReplacement: boolean, fraction: number): number {
  return withReplacement ? poisson(random, fraction) : random() < fraction ? 1 : 0;
}

function expectReplacement(operator: string, given: boolean): void {
  expectArgument(typeof given === "boolean", operator, "true or false (with replacement?) first", given);
}

function expectFraction({ name }: Operation, withReplacement: boolean, fraction: number): void {
  expectReplacement(name, withReplacement);
  const valid = Number.isFinite(fraction) && fraction >= 0 && (withReplacement || fraction <= 1);
  expectArgument(valid, name, withReplacement ? "a fraction of 0 or more" : "a fraction from 0 to 1", fraction);
}

/** Numbers the keys of `fractions`. */
function strata(
  operation: Operation,
  withReplacement: boolean,
  fractions: object,
): { shares: number[]; stratumOf(row: unknown): number } {
  expectArgument(Object(fractions) === fractions, operation.name, "a Map or an object of fractions", fractions);
  const entries: [unknown, number][] = fractions instanceof Map ? [...fractions] : Object.entries(fractions);
  for (const [, fraction] of entries) expectFraction(operation, withReplacement, fraction);
  const encoder = new KeyEncoder(operation.lineage.codec.classes);
  const numbers = new Map(entries.map(([key], stratum) => [encoder.identity(key), stratum]));
  return {
    shares: entries.map(([, fraction]) => fraction),
    stratumOf(row) {
      const [key] = asPair(operation.name, row);
      const stratum = numbers.get(encoder.identity(key));
      if (stratum !== undefined) return stratum;
      throw new LambentError(
        "invalid",
        `${operation.name} has no fraction for the key ${describe(key)}. Give one for every key.`,
      );
    },
  };
}

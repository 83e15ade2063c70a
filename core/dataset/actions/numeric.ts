import { expectArgument } from "../../base/errors/arguments.ts";
import { describe } from "../../base/errors/describe.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import { addMoment, mergeMoments, noMoments, type Stats, statsOf } from "../../base/stats/moments.ts";
import { indexes } from "../../base/streams/numbers.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import type { Dataset } from "../dataset.ts";
import type { DatasetImpl } from "../dataset-impl.ts";
import { type Estimate, exactly } from "../types.ts";
import { emptyError } from "./collect.ts";

const MAX_BUCKETS = 1_000_000;

/** Actions on datasets of numbers. */
export class NumericActions {
  /** @internal */
  declare readonly impl: DatasetImpl;

  /** The total of a dataset of numbers. */
  sum(this: Dataset<number>): Promise<number> {
    const operation = this.impl.operation("sum");
    return this.aggregated(
      operation,
      0,
      (total, row) => total + checked(operation, row),
      (a, b) => a + b,
    );
  }

  /** Count, mean, spread and extremes, in one pass. */
  stats(this: Dataset<number>): Promise<Stats> {
    return statistics(this, this.impl.operation("stats"));
  }

  /** The average of a dataset of numbers. */
  async mean(this: Dataset<number>): Promise<number> {
    return (await statistics(this, this.impl.operation("mean"))).mean;
  }

  /** Of the population. */
  async variance(this: Dataset<number>): Promise<number> {
    return (await statistics(this, this.impl.operation("variance"))).variance;
  }

  /** Of the population. */
  async stdev(this: Dataset<number>): Promise<number> {
    return (await statistics(this, this.impl.operation("stdev"))).stdev;
  }

  /** The variance of the population: the same as `variance`. */
  popVariance(this: Dataset<number>): Promise<number> {
    return this.variance();
  }

  /** The standard deviation of the population: the same as `stdev`. */
  popStdev(this: Dataset<number>): Promise<number> {
    return this.stdev();
  }

  /** The variance of a sample, which divides by one less than the count. */
  async sampleVariance(this: Dataset<number>): Promise<number> {
    return (await statistics(this, this.impl.operation("sampleVariance"))).sampleVariance;
  }

  /** The square root of `sampleVariance`. */
  async sampleStdev(this: Dataset<number>): Promise<number> {
    return (await statistics(this, this.impl.operation("sampleStdev"))).sampleStdev;
  }

  /** The exact mean: a result never depends on timing, so the time limit is not used. */
  async meanApprox(this: Dataset<number>, _timeoutMs: number, _confidence?: number): Promise<Estimate> {
    return exactly(await this.mean());
  }

  /** The exact sum: a result never depends on timing, so the time limit is not used. */
  async sumApprox(this: Dataset<number>, _timeoutMs: number, _confidence?: number): Promise<Estimate> {
    return exactly(await this.sum());
  }

  /** Cuts the span of the numbers into equal buckets, and gives their edges and counts. */
  histogram(this: Dataset<number>, buckets: number): Promise<[edges: number[], counts: number[]]>;
  /** Counts the numbers between each edge and the next. Only the last bucket includes its upper edge. */
  histogram(this: Dataset<number>, edges: readonly number[]): Promise<number[]>;
  async histogram(this: Dataset<number>, buckets: number | readonly number[]): Promise<number[] | number[][]> {
    const operation = this.impl.operation("histogram", buckets);
    if (typeof buckets !== "number") {
      const valid =
        Array.isArray(buckets) && buckets.length >= 2 && buckets.every((edge, i) => edge >= (buckets[i - 1] ?? edge));
      expectArgument(valid, "histogram", "at least two edges in ascending order", buckets);
      return countBetween(this, operation, [...buckets]);
    }
    const valid = Number.isInteger(buckets) && buckets >= 1 && buckets <= MAX_BUCKETS;
    expectArgument(valid, "histogram", `from 1 to ${MAX_BUCKETS} buckets`, buckets);
    const { count, min, max } = await statistics(this, operation);
    if (count === 0) throw emptyError("histogram");
    if (!Number.isFinite(min) || !Number.isFinite(max)) {
      throw new LambentError(
        "invalid",
        "histogram cannot cut a span with NaN or an infinity in it. Filter them out, or give the edges.",
      );
    }
    const edges = [...indexes(min === max ? 1 : buckets).map((step) => between(min, max, step, buckets)), max];
    return [edges, await countBetween(this, operation, edges)];
  }
}

/** Spark's formula, so that edges round alike, unless it overflows. */
function between(min: number, max: number, step: number, steps: number): number {
  const span = max - min;
  return Number.isFinite(span * steps)
    ? min + (step * span) / steps
    : (min / steps) * (steps - step) + (max / steps) * step;
}

function checked({ name }: Operation, row: unknown): number {
  if (typeof row === "number") return row;
  throw new LambentError(
    "invalid",
    `${name} needs numbers, but met ${describe(row)}. Convert the rows with map(Number), or use reduce.`,
  );
}

function statistics(numbers: Dataset<number>, operation: Operation): Promise<Stats> {
  const stage = numbers.folding(operation, noMoments, (moments, row) => addMoment(moments, checked(operation, row)));
  return numbers.impl.runStage(stage, (partitions) => {
    if (partitions.length === 0) throw emptyError(operation.name);
    return statsOf(partitions.reduce(mergeMoments));
  });
}

function countBetween(numbers: Dataset<number>, operation: Operation, edges: number[]): Promise<number[]> {
  const last = edges.length - 1;
  const add = (counts: number[], row: number): number[] => {
    if (!(checked(operation, row) >= edges[0] && row <= edges[last])) return counts;
    let bucket = 0;
    for (let high = last - 1; bucket < high; ) {
      const middle = (bucket + high + 1) >> 1;
      if (edges[middle] <= row) bucket = middle;
      else high = middle - 1;
    }
    counts[bucket]++;
    return counts;
  };
  return numbers.aggregated(operation, new Array<number>(last).fill(0), add, (a, b) =>
    a.map((count, i) => count + b[i]),
  );
}

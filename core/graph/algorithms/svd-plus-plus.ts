import { expectArgument } from "../../base/errors/arguments.ts";
import { checkOptions } from "../../base/errors/options.ts";
import { jvmHash } from "../../base/keys/hash.ts";
import { seededRandom } from "../../base/stats/random.ts";
import type { EdgeContext, Triplet } from "../edge.ts";
import type { Graph } from "../graph.ts";
import type { VertexId } from "../storage/ids.ts";

/** The names are GraphX's, which are those of Koren's paper (2008). */
export interface SvdOptions {
  /** How many factors. */
  rank: number;
  maxIters: number;
  /** The range of ratings. */
  minVal: number;
  maxVal: number;
  /** The learning rates of biases and of factors; 0.007 each unless given. */
  gamma1?: number;
  gamma2?: number;
  /** How strongly biases and factors are pulled to zero; 0.005 and 0.015 unless given. */
  gamma6?: number;
  gamma7?: number;
  seed?: number;
}

/** A rating is predicted as `mean + user.bias + item.bias + item.factors · user.implicit`, within the range. */
export interface Factors {
  factors: number[];
  /** For an item, what rating it says of a user. For a user, their factors plus those of their items. */
  implicit: number[];
  bias: number;
  /** One over the root of its number of ratings. */
  norm: number;
  /** For an item, the sum of the squared errors of its predicted ratings. */
  error: number;
}

type Change = Pick<Factors, "factors" | "implicit" | "bias">;

const plus = (a: number[], b: number[], scale = 1): number[] => a.map((value, i) => value + scale * b[i]);
const changed = <T extends Change>(a: T, b: Change): T => ({
  ...a,
  factors: plus(a.factors, b.factors),
  implicit: plus(a.implicit, b.implicit),
  bias: a.bias + b.bias,
});

/** Batch gradient descent, as in GraphX: each iteration is two rounds of messages. */
export async function svdPlusPlus<V, Id extends VertexId>(
  ratings: Graph<V, number, Id>,
  options: SvdOptions,
): Promise<{ graph: Graph<Factors, number, Id>; mean: number }> {
  const names = ["rank", "maxIters", "minVal", "maxVal", "gamma1", "gamma2", "gamma6", "gamma7", "seed"] as const;
  const { rank, maxIters, minVal, maxVal, seed = Math.random() } = checkOptions("svdPlusPlus", options, names);
  const { gamma1 = 0.007, gamma2 = 0.007, gamma6 = 0.005, gamma7 = 0.015 } = options;
  const valid = Number.isInteger(rank) && rank >= 1 && maxIters >= 1 && maxVal > minVal;
  expectArgument(valid, "svdPlusPlus", "a rank and maxIters of 1 or more, and a maxVal above minVal", options);

  const mean = await ratings.edges.map(({ attr }) => attr).mean();
  const errorOf = ({ srcAttr: user, dstAttr: item, attr }: Triplet<Factors, number, Id>): number => {
    const predicted = item.factors.reduce(
      (sum, factor, i) => sum + factor * user.implicit[i],
      mean + user.bias + item.bias,
    );
    return attr - Math.min(Math.max(predicted, minVal), maxVal);
  };
  const descend = (edge: EdgeContext<Factors, number, Change, Id>): void => {
    const { srcAttr: user, dstAttr: item } = edge;
    const error = errorOf(edge);
    const step = (own: number[], along: number[], scale = 1): number[] =>
      own.map((value, i) => gamma2 * (error * scale * along[i] - gamma7 * value));
    const implicit = step(item.implicit, item.factors, user.norm);
    edge.sendToSrc({
      factors: step(user.factors, item.factors),
      implicit,
      bias: gamma1 * (error - gamma6 * user.bias),
    });
    edge.sendToDst({
      factors: step(item.factors, user.implicit),
      implicit,
      bias: gamma1 * (error - gamma6 * item.bias),
    });
  };

  const totals = ratings.collected<number[]>(
    "svdPlusPlus",
    "either",
    ({ attr }) => [1, attr],
    (a, b) => plus(a, b),
  );
  let graph = ratings
    .outerJoinVertices(totals, (id, _attr, total): Factors => {
      const [count, sum] = total ?? [1, mean];
      const random = seededRandom(seed, jvmHash(id) as number);
      const [factors, implicit] = [0, 1].map(() => Array.from({ length: rank }, random));
      return { factors, implicit, bias: sum / count - mean, norm: count ** -0.5, error: 0 };
    })
    .cache();
  for (let iteration = 0; iteration < maxIters; iteration++) {
    const rated = graph.aggregateMessages<number[]>(
      (edge) => edge.sendToSrc(edge.dstAttr.implicit),
      (a, b) => plus(a, b),
    );
    const informed = graph.joinVertices(rated, (_id, user, sum) => ({
      ...user,
      implicit: plus(user.factors, sum, user.norm),
    }));
    const before = graph;
    graph = informed
      .joinVertices(informed.aggregateMessages(descend, changed), (_id, own, change) => changed(own, change))
      .cache();
    await graph.numVertices();
    before.unpersistVertices();
  }
  const errors = graph.aggregateMessages<number>(
    (edge) => edge.sendToDst(errorOf(edge) ** 2),
    (a, b) => a + b,
  );
  return { graph: graph.joinVertices(errors, (_id, item, error) => ({ ...item, error })), mean };
}

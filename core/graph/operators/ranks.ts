import { expectArgument, expectCount } from "../../base/errors/arguments.ts";
import { checkOptions } from "../../base/errors/options.ts";
import { type PageRank, pageRankProgram } from "../algorithms/page-rank.ts";
import type { Graph } from "../graph.ts";
import type { GraphImpl } from "../graph-impl.ts";
import { canonical, type VertexId } from "../storage/ids.ts";

interface StaticPageRankOptions<Id extends VertexId> {
  resetProb?: number;
  /** Earlier ranks to go on from. A vertex that they lack starts at 1. */
  initial?: Graph<number, unknown, Id>;
  /** Share out the rank of vertices with no out-edges in each round, and have ranks sum to 1, as Graphalytics does. */
  redistribute?: boolean;
}

const RESET = 0.15;

/** Each gives a graph whose vertices are ranks, and whose edges are one over the out-degree of their source. */
export class RankOperators<V, E, Id extends VertexId> {
  /** @internal */
  declare readonly impl: GraphImpl<V, E, Id>;

  /** Runs until no rank changes by more than `tol`. Ranks sum to the number of vertices. */
  pageRank(this: Graph<V, E, Id>, tol: number, resetProb: number = RESET): Promise<Graph<number, number, Id>> {
    return ranked(this, "pageRank", { reset: resetProb, until: { tolerance: tol } });
  }

  /** Runs a fixed number of rounds. Ranks sum to the number of vertices. */
  staticPageRank(
    this: Graph<V, E, Id>,
    rounds: number,
    options: number | StaticPageRankOptions<Id> = {},
  ): Promise<Graph<number, number, Id>> {
    const given =
      typeof options === "number"
        ? { resetProb: options }
        : checkOptions("staticPageRank", options, ["resetProb", "initial", "redistribute"]);
    const { resetProb = RESET, initial, redistribute } = given as StaticPageRankOptions<Id>;
    const start = initial ? this.outerJoinVertices(initial.vertices, (_id, _attr, rank) => rank ?? 1) : this;
    return ranked<unknown, E, Id>(start, "staticPageRank", {
      reset: resetProb,
      until: { rounds },
      continues: !!initial,
      redistribute,
    });
  }

  /** PageRank in which every reset leads to `src`. Ranks sum to 1. */
  personalizedPageRank(
    this: Graph<V, E, Id>,
    src: Id,
    tol: number,
    resetProb: number = RESET,
  ): Promise<Graph<number, number, Id>> {
    return ranked(this, "personalizedPageRank", {
      reset: resetProb,
      until: { tolerance: tol },
      source: canonical(src),
    });
  }

  /** `personalizedPageRank`, for a fixed number of iterations. */
  staticPersonalizedPageRank(
    this: Graph<V, E, Id>,
    src: Id,
    rounds: number,
    resetProb: number = RESET,
  ): Promise<Graph<number, number, Id>> {
    return ranked(this, "staticPersonalizedPageRank", { reset: resetProb, until: { rounds }, source: canonical(src) });
  }

  /** For each vertex, its rank from each of `sources`, in their order. */
  async staticParallelPersonalizedPageRank(
    this: Graph<V, E, Id>,
    sources: readonly Id[],
    rounds: number,
    resetProb: number = RESET,
  ): Promise<Graph<number[], number, Id>> {
    expectArgument(
      Array.isArray(sources) && sources.length > 0,
      "staticParallelPersonalizedPageRank",
      "an array of ids",
      sources,
    );
    const each = await Promise.all(sources.map((src) => this.staticPersonalizedPageRank(src, rounds, resetProb)));
    const none = each[0].mapVertices((): number[] => []);
    return each.reduce((all, { vertices }) => all.joinVertices(vertices, (_id, ranks, rank) => [...ranks, rank]), none);
  }
}

async function ranked<V, E, Id extends VertexId>(
  graph: Graph<V, E, Id>,
  operator: string,
  options: PageRank,
): Promise<Graph<number, number, Id>> {
  const { reset, until } = options;
  expectArgument(reset >= 0 && reset <= 1, operator, "a reset probability from 0 to 1", reset);
  if ("rounds" in until) expectCount(operator, until.rounds);
  else expectArgument(until.tolerance >= 0, operator, "a tolerance of 0 or more", until.tolerance);
  const operation = graph.impl.operation(operator);
  const weights = graph
    .outerJoinVertices(graph.outDegrees, (_id, _attr, degree) => degree ?? 0)
    .mapTriplets(({ srcAttr }) => 1 / srcAttr);
  return weights.impl
    .with<V, number>(operation, { vertices: graph.impl.parts.vertices })
    .running(operation, pageRankProgram(options));
}

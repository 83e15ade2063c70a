import { Graph } from "lambent";
import { createTestContext } from "lambent/testing";
import { expect } from "vitest";
import { seededRandom } from "../../core/base/stats/random.ts";

export const MODES = ["single", "partitioned"];

export const contextFor = (mode: string, conf = {}) =>
  createTestContext({ conf: { "graph.mode": mode, parallelism: 3, ...conf } });

/** Each keeps the order of `n`. */
const ID_KINDS = [
  (n) => n,
  (n) => (n - 9) * 1_000_003_000_007,
  (n) => 2n ** 63n - 100n + BigInt(n),
  (n) => BigInt(n),
  (n) => `v${String(n).padStart(3, "0")}é`,
];

/** A small multigraph with loops, repeated edges and isolated vertices. */
export function randomGraph(seed: number) {
  const random = seededRandom(seed);
  const below = (n) => Math.floor(random() * n);
  const ids = Array.from({ length: 1 + below(24) }, (_, n) => ID_KINDS[seed % ID_KINDS.length](n));
  const edges = Array.from({ length: below(ids.length * [1, 2, 5][below(3)] + 1) }, () => ({
    srcId: ids[below(ids.length)],
    dstId: ids[below(ids.length)],
    attr: below(9),
  }));
  return { ids, edges, attrs: new Map(ids.map((id) => [id, below(100)])) };
}

export const load = (sc, { attrs, edges }) => Graph.from(sc.parallelize([...attrs], 2), sc.parallelize(edges, 3));

export const graphOf = (sc, pairs) => Graph.fromEdgeTuples(sc.parallelize(pairs), 1);

export const valuesOf = async (graph) => (await graph).vertices.collectAsMap();

export function expectClose(actual: Map<unknown, number>, expected: Map<unknown, number>, relative = 1e-12) {
  expect([...actual.keys()].map(String).sort()).toEqual([...expected.keys()].map(String).sort());
  const far = [...expected].filter(
    ([id, value]) => actual.get(id) !== value && !(Math.abs(actual.get(id) - value) <= relative * Math.abs(value)),
  );
  expect(far.map(([id, value]) => ({ id, value, actual: actual.get(id) }))).toEqual([]);
}

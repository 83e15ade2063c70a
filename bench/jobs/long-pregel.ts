import { defineJob, Graph } from "lambent";

/** A token goes a thousand steps along a path of 100,000 vertices, each of which notes when it came. */
export default defineJob({
  async run(sc) {
    const { vertices } = await Graph.fromEdgeTuples(
      sc.range(0, 100_000).map((n) => [n, n + 1]),
      0,
    ).pregel(
      false,
      (id, time, arrived) => (arrived || id === 0 ? performance.timeOrigin + performance.now() : time),
      (t) => (t.srcAttr > 0 && t.dstAttr === 0 ? [[t.dstId, true]] : []),
      (a) => a,
      { maxIterations: 1000 },
    );
    const times = await vertices
      .filter(([id]) => id <= 1000 && id % 100 === 0)
      .values()
      .collect();
    return times.slice(1).map((time, i) => Number((time - times[i]).toFixed(1)));
  },
});

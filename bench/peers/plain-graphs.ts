import { type Edges, readEdges } from "./edge-file.ts";

/** Each gives a whole number for every vertex, as in bench/jobs/graph.ts. */
const ALGORITHMS: Record<string, (graph: Edges, source: number) => ArrayLike<number>> = {
  "page-rank"({ ids, src, dst }) {
    const degrees = new Int32Array(ids.length);
    for (let e = 0; e < src.length; e++) degrees[src[e]]++;
    let ranks = new Float64Array(ids.length).fill(1);
    for (let round = 0; round < 10; round++) {
      const shares = ranks.map((rank, v) => rank / degrees[v]);
      const sums = new Float64Array(ids.length);
      for (let e = 0; e < src.length; e++) sums[dst[e]] += shares[src[e]];
      ranks = sums.map((sum) => 0.15 + 0.85 * sum);
    }
    const scale = ids.length / ranks.reduce((a, b) => a + b);
    return ranks.map((rank) => Math.round(rank * scale * 1000));
  },

  components({ ids, src, dst }) {
    const parents = Int32Array.from(ids.keys());
    const rootOf = (vertex: number): number => {
      let v = vertex;
      while (parents[v] !== v) v = parents[v] = parents[parents[v]];
      return v;
    };
    for (let e = 0; e < src.length; e++) {
      const a = rootOf(src[e]);
      const b = rootOf(dst[e]);
      if (ids[a] < ids[b]) parents[b] = a;
      else parents[a] = b;
    }
    return ids.map((_, v) => ids[rootOf(v)] & 1023);
  },

  triangles({ ids, src, dst }) {
    const degrees = new Int32Array(ids.length);
    for (const ends of [src, dst]) for (let e = 0; e < ends.length; e++) degrees[ends[e]]++;
    const isLower = (e: number): boolean => (degrees[src[e]] - degrees[dst[e]] || src[e] - dst[e]) < 0;
    // Each vertex lists its neighbours of higher degree, from `starts` up to `ends`.
    const starts = new Int32Array(ids.length + 1);
    for (let e = 0; e < src.length; e++) starts[(isLower(e) ? src[e] : dst[e]) + 1]++;
    for (let v = 0; v < ids.length; v++) starts[v + 1] += starts[v];
    const [above, ends] = [new Int32Array(src.length), starts.slice()];
    for (let e = 0; e < src.length; e++) {
      if (isLower(e)) above[ends[src[e]]++] = dst[e];
      else if (src[e] !== dst[e]) above[ends[dst[e]]++] = src[e];
    }
    const [counts, marks] = [new Float64Array(ids.length), new Int32Array(ids.length).fill(-1)];
    for (let a = 0; a < ids.length; a++) {
      let kept = starts[a];
      for (let i = kept; i < ends[a]; i++) {
        if (marks[above[i]] === a) continue;
        marks[above[i]] = a;
        above[kept++] = above[i];
      }
      ends[a] = kept;
    }
    marks.fill(-1);
    for (let a = 0; a < ids.length; a++) {
      for (let i = starts[a]; i < ends[a]; i++) marks[above[i]] = a;
      for (let i = starts[a]; i < ends[a]; i++) {
        const b = above[i];
        for (let j = starts[b], end = ends[b]; j < end; j++) {
          if (marks[above[j]] !== a) continue;
          counts[a]++;
          counts[b]++;
          counts[above[j]]++;
        }
      }
    }
    return counts;
  },

  pregel({ ids, src, dst }, source) {
    const distances = ids.map((id) => (id === source ? 0 : Infinity));
    for (let changed = true; changed; ) {
      changed = false;
      for (let e = 0; e < src.length; e++) {
        if (distances[src[e]] + 1 >= distances[dst[e]]) continue;
        distances[dst[e]] = distances[src[e]] + 1;
        changed = true;
      }
    }
    return distances.map((distance) => (distance === Infinity ? -1 : distance));
  },
};

export async function onGraph(algorithm: string, input: string, source: number): Promise<[number, number]> {
  const edges = await readEdges(input);
  const [{ ids }, values] = [edges, ALGORITHMS[algorithm](edges, source)];
  return [ids.length, ids.reduce((sum, id, v) => sum + values[v] * ((id & 63) + 1), 0)];
}

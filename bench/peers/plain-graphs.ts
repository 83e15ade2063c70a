import { forEachLine } from "./lines.ts";

/** Vertices are numbered in the order in which they are met. */
interface Edges {
  ids: number[];
  src: Int32Array;
  dst: Int32Array;
}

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
      const [a, b] = [rootOf(src[e]), rootOf(dst[e])];
      if (ids[a] < ids[b]) parents[b] = a;
      else parents[a] = b;
    }
    return ids.map((_, v) => ids[rootOf(v)] & 1023);
  },

  triangles({ ids, src, dst }) {
    const degrees = new Int32Array(ids.length);
    for (const ends of [src, dst]) for (let e = 0; e < ends.length; e++) degrees[ends[e]]++;
    const lists = ids.map((): number[] => []);
    for (let e = 0; e < src.length; e++) {
      const [a, b] = [src[e], dst[e]];
      if (a === b) continue;
      if ((degrees[a] - degrees[b] || a - b) < 0) lists[a].push(b);
      else lists[b].push(a);
    }
    const above = lists.map((list) => [...new Set(list)]);
    const [counts, marks] = [new Float64Array(ids.length), new Int32Array(ids.length).fill(-1)];
    for (const [a, neighbours] of above.entries()) {
      for (const b of neighbours) marks[b] = a;
      for (const b of neighbours) for (const c of above[b]) if (marks[c] === a) for (const v of [a, b, c]) counts[v]++;
    }
    return counts;
  },

  pregel({ ids, src, dst }, source) {
    const distances = Float64Array.from(ids, (id) => (id === source ? 0 : Infinity));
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
  const numbers = new Map<number, number>();
  const numberOf = (id: number): number => numbers.get(id) ?? numbers.set(id, numbers.size).size - 1;
  const [src, dst]: number[][] = [[], []];
  await forEachLine(input, (line) => {
    const space = line.indexOf(" ");
    src.push(numberOf(Number(line.slice(0, space))));
    dst.push(numberOf(Number(line.slice(space + 1))));
  });
  const ids = [...numbers.keys()];
  const values = ALGORITHMS[algorithm]({ ids, src: Int32Array.from(src), dst: Int32Array.from(dst) }, source);
  return [ids.length, ids.reduce((sum, id, v) => sum + values[v] * ((id & 63) + 1), 0)];
}

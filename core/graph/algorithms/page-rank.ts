import { expectArgument } from "../../base/errors/arguments.ts";
import { type Edges, ENDS_ONLY, type Program, type Updater, type Vertices } from "../execution/program.ts";
import { canonical, type VertexId } from "../storage/ids.ts";

export interface PageRank {
  reset: number;
  /** Either a number of rounds, or the change below which a vertex passes nothing on. */
  until: { rounds: number } | { tolerance: number };
  /** The vertex that resets lead to, if they do not lead to all. */
  source?: VertexId;
  /** Start from the vertices' attributes. */
  continues?: boolean;
  /** Each round shares out the rank of vertices with no out-edges, and the ranks sum to 1. */
  redistribute?: boolean;
}

interface State {
  ranks: Float64Array;
  degrees: Int32Array;
  /** What each vertex sends along each out-edge. */
  shares: Float64Array;
  /** The position of the source in this shard, or -1. */
  source: number;
}

/** Round 0 counts out-edges. `gift` is each vertex's share of the sinks' rank. */
interface Step {
  round: number;
  gift: number;
}

/** PageRank as GraphX computes it: sinks leak rank, and one rescale at the end makes up for that. */
export function pageRankProgram(options: PageRank): Program<State, Step> {
  const { until, source, continues, redistribute } = options;
  return {
    traits: [options.reset, ...Object.entries(until), source, continues, redistribute],
    readsVertices: continues,
    bytesPerEdge: ENDS_ONLY,
    firstStep: { round: 0, gift: 0 },
    start({ count, ids }, attrs) {
      const at = source === undefined ? -1 : (ids as VertexId[]).findIndex((id) => canonical(id) === canonical(source));
      const initial = source !== undefined ? 0 : "rounds" in until ? 1 : options.reset;
      const ranks = continues ? Float64Array.from(attrs as number[]) : new Float64Array(count).fill(initial);
      if (at >= 0) ranks[at] = 1;
      return { ranks, degrees: new Int32Array(count), shares: new Float64Array(count), source: at };
    },
    shared: ({ shares }) => shares,
    sender(edges) {
      const sums = new Float64Array(edges.numbers.length);
      return (shares, _, { round }) => {
        sums.fill(0);
        if (round === 0) countSources(edges, sums);
        else addShares(edges, shares as Float64Array, sums);
        return { targets: edges.numbers, values: sums };
      };
    },
    updater: (state, vertices) => rankUpdater(options, state, vertices),
    next({ round }, [sum, sunk, sending], total) {
      expectArgument(
        source === undefined || round > 0 || sum > 0,
        "A personalised PageRank",
        "a vertex of the graph as its source",
        source,
      );
      if ("rounds" in until ? round >= until.rounds : sending === 0) return undefined;
      return { round: round + 1, gift: redistribute ? sunk / total : 0 };
    },
    result({ ranks }, [sum, , , total]) {
      const scale = (source !== undefined || redistribute ? 1 : total) / sum;
      return ranks.map((rank) => rank * scale);
    },
  };
}

function countSources({ src }: Edges, counts: Float64Array): void {
  for (let edge = 0; edge < src.length; edge++) counts[src[edge]]++;
}

/** Four edges at a time, all loads before any store, so that the processor overlaps them. The order of sums is the same. */
function addShares({ src, dst }: Edges, shares: Float64Array, sums: Float64Array): void {
  let edge = 0;
  for (; edge + 4 <= src.length; edge += 4) {
    const a = shares[src[edge]];
    const b = shares[src[edge + 1]];
    const c = shares[src[edge + 2]];
    const d = shares[src[edge + 3]];
    const toA = dst[edge];
    const toB = dst[edge + 1];
    const toC = dst[edge + 2];
    const toD = dst[edge + 3];
    sums[toA] += a;
    sums[toB] += b;
    sums[toC] += c;
    sums[toD] += d;
  }
  for (; edge < src.length; edge++) sums[dst[edge]] += shares[src[edge]];
}

function rankUpdater(options: PageRank, state: State, { first, count }: Vertices): Updater<Step, State> {
  const sums = new Float64Array(count);
  return {
    receive: ({ targets, values }) => addAt(sums, targets, values as Float64Array, first),
    finish({ round, gift }) {
      if (round === 0) state.degrees.set(sums);
      else rerank(options, state, sums, gift);
      // To a tolerance, a vertex passes on its change in rank, which is in `sums`; in a fixed number of rounds, its rank.
      const tolerance = "tolerance" in options.until ? options.until.tolerance : -Infinity;
      const totals = shareOut(state, round > 0 && "tolerance" in options.until ? sums : state.ranks, tolerance);
      sums.fill(0);
      return { totals };
    },
  };
}

function addAt(sums: Float64Array, targets: Int32Array, values: Float64Array, first: number): void {
  for (let i = 0; i < targets.length; i++) sums[targets[i] - first] += values[i];
}

/** Sets the ranks from what the vertices received, and leaves in `sums` how much each has changed. */
function rerank({ reset, until, source }: PageRank, state: State, sums: Float64Array, gift: number): void {
  const { ranks, source: favoured } = state;
  const accumulates = "tolerance" in until;
  const base = source === undefined ? reset : 0;
  for (let v = 0; v < ranks.length; v++) {
    const before = ranks[v];
    const rank = (accumulates ? before : v === favoured ? reset : base) + (1 - reset) * (sums[v] + gift);
    ranks[v] = rank;
    sums[v] = rank - before;
  }
}

/** Answers the sum of the ranks, that of the sinks' ranks, how many vertices send, and how many there are. */
function shareOut({ ranks, degrees, shares }: State, passed: Float64Array, tolerance: number): number[] {
  let sum = 0;
  let sunk = 0;
  let sending = 0;
  for (let v = 0; v < ranks.length; v++) {
    // As a number, since sinks are too many and too scattered for a branch to be predicted.
    const sink = (degrees[v] - 1) >>> 31;
    const sends = passed[v] > tolerance ? 1 - sink : 0;
    shares[v] = (sends * passed[v]) / (degrees[v] + sink);
    sum += ranks[v];
    sunk += sink * ranks[v];
    sending += sends;
  }
  return [sum, sunk, sending, ranks.length];
}

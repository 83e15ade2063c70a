import type { Mail } from "../execution/mail.ts";
import { type Edges, ENDS_ONLY, type Program, type Updater, type Vertices } from "../execution/program.ts";
import { counting } from "../storage/columns.ts";
import { numberAfresh } from "../storage/id-table.ts";
import type { Links } from "../storage/piece-builder.ts";

type Step = "hook" | "compress";

/**
 * Connected components. The state is each vertex's parent, a smaller vertex of its component or itself.
 *
 * Partitioned, it alternates two steps. In `hook` each piece joins the roots that its edges connect, and tells each
 * root the smallest that it met. In `compress` each vertex follows parents up to its root. A root with any neighbour
 * merges within two such passes, so their number grows with the logarithm of the size, whatever the diameter.
 */
export const componentsProgram: Program<Int32Array, Step> = {
  traits: [],
  labels: true,
  bytesPerEdge: ENDS_ONLY,
  firstStep: "hook",
  start: ({ count, first }) => counting(count, first),
  shared: (parents) => parents,
  sender: (edges) => (roots) => hooks(edges, roots as Int32Array),
  updater: parentUpdater,
  next: (step, [hooked]) => (step === "compress" ? "hook" : hooked > 0 ? "compress" : undefined),
  looksAtPeers: (step) => step === "compress",
  result: (parents) => parents,
  atOnce: (edges) => smallestConnected(edges, edges.numbers),
};

/** Union-find. For each element, the one with the smallest `rank` among those that the links connect it to. */
function smallestConnected({ src, dst }: Links, ranks: Int32Array, elementOf?: Int32Array): Int32Array {
  const parents = counting(ranks.length);
  const find = (start: number): number => {
    let at = start;
    while (parents[at] !== at) {
      parents[at] = parents[parents[at]];
      at = parents[at];
    }
    return at;
  };
  for (let edge = 0; edge < src.length; edge++) {
    const a = find(elementOf ? elementOf[src[edge]] : src[edge]);
    const b = find(elementOf ? elementOf[dst[edge]] : dst[edge]);
    if (ranks[a] < ranks[b]) parents[b] = a;
    else parents[a] = b;
  }
  for (let element = 0; element < parents.length; element++) parents[element] = find(element);
  return parents;
}

function hooks(edges: Edges, rootOfSlot: Int32Array): Mail {
  const elementOf = rootOfSlot.slice();
  const roots = numberAfresh([elementOf]);
  const smallest = smallestConnected(edges, roots, elementOf);
  const hooked = counting(roots.length).filter((element) => smallest[element] !== element);
  return {
    targets: hooked.map((element) => roots[element]),
    values: hooked.map((element) => roots[smallest[element]]),
  };
}

function parentUpdater(parents: Int32Array, { first }: Vertices): Updater<Step, Int32Array> {
  const before = parents.slice();
  return {
    receive({ targets, values }) {
      for (let i = 0; i < targets.length; i++)
        parents[targets[i] - first] = Math.min(parents[targets[i] - first], values[i] as number);
    },
    // Parents only point down, so one pass from this shard to the first reaches every root.
    look(theirs, theirFirst) {
      for (let v = 0; v < theirs.length; v++) if (theirs[v] >= theirFirst) theirs[v] = theirs[theirs[v] - theirFirst];
      for (let v = 0; v < parents.length; v++) {
        const at = parents[v] - theirFirst;
        if (at >= 0 && at < theirs.length) parents[v] = theirs[at];
      }
    },
    finish() {
      const changed = counting(parents.length).filter((v) => parents[v] !== before[v]);
      return { changed, totals: [changed.length] };
    },
  };
}

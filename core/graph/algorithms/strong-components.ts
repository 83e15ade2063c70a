import type { Edges, Program, Updater, Vertices } from "../execution/program.ts";
import { counting, IntList } from "../storage/columns.ts";
import { tarjan } from "./tarjan.ts";

interface State {
  labels: Int32Array;
  /** A colour while the vertex is in play, `DONE` once it is not, and `-2 - colour` when it is confirmed. */
  marks: Int32Array;
}

interface Step {
  phase: "trim" | "colour" | "confirm";
  iteration: number;
}

const DONE = -1;
const HAS_OUT = 1;
const HAS_IN = 2;
const NOTHING = 2 ** 31 - 1;

/**
 * Strongly connected components, by GraphX's iterations: strip vertices that lack in- or out-edges, spread the
 * smallest id forwards, and confirm it backwards. As there, the last of `iterations` only strips.
 */
export function strongComponentsProgram(iterations: number): Program<State, Step> {
  return {
    traits: [iterations],
    labels: true,
    firstStep: { phase: "trim", iteration: 1 },
    start: ({ count, first }) => ({ labels: counting(count, first), marks: counting(count, first) }),
    shared: ({ marks }) => marks,
    sender:
      (edges) =>
      (marks, _, { phase }) => {
        const values = scan(edges, marks as Int32Array, phase);
        const slots = counting(values.length).filter((slot) => values[slot] !== NOTHING);
        return { targets: slots.map((slot) => edges.numbers[slot]), values: slots.map((slot) => values[slot]) };
      },
    updater: markUpdater,
    next({ phase, iteration }, [changed, inPlay]) {
      if (phase === "trim" && (inPlay === 0 || iteration >= iterations)) return undefined;
      if (changed > 0) return { phase, iteration };
      if (phase === "confirm") return { phase: "trim", iteration: iteration + 1 };
      return { phase: phase === "trim" ? "colour" : "confirm", iteration };
    },
    result: ({ labels }) => labels,
    atOnce: iterations === Infinity ? (edges) => ({ labels: tarjan(edges), marks: new Int32Array(0) }) : undefined,
  };
}

/** A message for each slot. In `confirm`, a vertex whose colour is its own number is confirmed from the start. */
function scan({ src, dst, numbers }: Edges, marks: Int32Array, phase: Step["phase"]): Int32Array {
  const values = new Int32Array(marks.length).fill(NOTHING);
  const flag = (slot: number, bit: number): void => {
    values[slot] = values[slot] === NOTHING ? bit : values[slot] | bit;
  };
  for (let edge = 0; edge < src.length; edge++) {
    const [from, to] = [src[edge], dst[edge]];
    if (marks[from] < 0) continue;
    if (phase === "confirm") {
      if (marks[to] === -2 - marks[from] || marks[from] === numbers[from]) values[from] = 0;
    } else if (marks[to] >= 0 && phase === "trim") {
      flag(from, HAS_OUT);
      flag(to, HAS_IN);
    } else if (marks[from] < marks[to]) {
      values[to] = Math.min(values[to], marks[from]);
    }
  }
  return values;
}

function markUpdater({ labels, marks }: State, { first, count }: Vertices): Updater<Step, State> {
  const heard = new Int32Array(count).fill(NOTHING);
  const markAfter = (v: number, phase: Step["phase"]): number => {
    // A new iteration begins: what was confirmed leaves, and the rest take their own colour again.
    if (phase === "trim") return marks[v] >= 0 && heard[v] === (HAS_OUT | HAS_IN) ? first + v : DONE;
    if (phase === "colour") return Math.min(marks[v], heard[v]);
    if (heard[v] === NOTHING) return marks[v];
    labels[v] = marks[v];
    return -2 - marks[v];
  };
  return {
    receive({ targets, values }, { phase }) {
      for (let i = 0; i < targets.length; i++) {
        const [v, value] = [targets[i] - first, values[i] as number];
        heard[v] = phase === "trim" && heard[v] !== NOTHING ? heard[v] | value : Math.min(heard[v], value);
      }
    },
    finish({ phase }) {
      const changed = new IntList();
      let inPlay = 0;
      for (let v = 0; v < count; v++) {
        const mark = markAfter(v, phase);
        if (mark !== marks[v]) changed.push(v);
        if (mark >= 0) inPlay++;
        marks[v] = mark;
      }
      heard.fill(NOTHING);
      return { changed: changed.view(), totals: [changed.length, inPlay] };
    },
  };
}

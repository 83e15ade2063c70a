import type { Mail } from "../execution/mail.ts";
import type { Edges, Program } from "../execution/program.ts";
import { counting, gather, groupPositions, IntList } from "../storage/columns.ts";

/* Algorithms in which each vertex takes a new value from the sorted values of all its neighbours. */

type Decide = (votes: Int32Array, own: number) => number;

function voting(decide: Decide, rounds: number): Omit<Program<Int32Array, number>, "start"> {
  return {
    traits: [decide, rounds],
    firstStep: 1,
    shared: (values) => values,
    sender(edges) {
      const targets = gather(edges.numbers, bothEnds(edges.src, edges.dst));
      const voters = bothEnds(edges.dst, edges.src);
      return (values) => ({ targets, values: gather(values, voters) });
    },
    updater(values, { first, count }) {
      const mails: Mail[] = [];
      return {
        receive: (mail) => void mails.push(mail),
        finish() {
          const { starts, votes } = byTarget(mails.splice(0), first, count);
          const changed = new IntList();
          for (let v = 0; v < count; v++) {
            const value = decide(votes.subarray(starts[v], starts[v + 1]).sort(), values[v]);
            if (value !== values[v]) changed.push(v);
            values[v] = value;
          }
          return { changed: changed.view(), totals: [changed.length] };
        },
      };
    },
    next: (round, [changed]) => (changed > 0 && round < rounds ? round + 1 : undefined),
    result: (values) => values,
  };
}

function bothEnds(first: Int32Array, second: Int32Array): Int32Array {
  const ends = new Int32Array(first.length * 2);
  ends.set(first);
  ends.set(second, first.length);
  return ends;
}

function byTarget(mails: Mail[], first: number, count: number): { starts: Int32Array; votes: Int32Array } {
  const starts = new Int32Array(count + 2);
  for (const { targets } of mails) for (let i = 0; i < targets.length; i++) starts[targets[i] - first + 2]++;
  for (let v = 2; v < starts.length; v++) starts[v] += starts[v - 1];
  const votes = new Int32Array(starts[count + 1]);
  for (const { targets, values } of mails) {
    for (let i = 0; i < targets.length; i++) votes[starts[targets[i] - first + 1]++] = values[i] as number;
  }
  return { starts, votes };
}

/** The commonest vote, and of several the smallest. */
const commonest: Decide = (votes, own) => {
  let [best, most] = [own, 0];
  for (let start = 0, end = 1; start < votes.length; start = end++) {
    while (end < votes.length && votes[end] === votes[start]) end++;
    if (end - start > most) [best, most] = [votes[start], end - start];
  }
  return best;
};

/** The greatest `h` such that `h` votes are `h` or more. */
const hIndex: Decide = (votes) => {
  let h = 0;
  while (h < votes.length && votes[votes.length - 1 - h] > h) h++;
  return h;
};

export function labelPropagationProgram(rounds: number): Program<Int32Array, number> {
  return { ...voting(commonest, rounds), labels: true, start: ({ count, first }) => counting(count, first) };
}

/** Core numbers of a graph with no loops or repeated edges. Repeating the h-index lowers each vertex to its own. */
export const coreNumbersProgram: Program<Int32Array, number> = {
  ...voting(hIndex, Infinity),
  start: ({ count }) => new Int32Array(count).fill(2 ** 31 - 1),
  atOnce: peel,
};

/** Batagelj and Zaversnik's method: remove vertices in order of degree, keeping them sorted as degrees fall. */
function peel({ src, dst, numbers: { length: count } }: Edges): Int32Array {
  const { starts, order: ends } = groupPositions(bothEnds(src, dst), count);
  const degrees = counting(count).map((v) => starts[v + 1] - starts[v]);
  const { starts: firstWith, order } = groupPositions(degrees, count);
  const places = new Int32Array(count);
  for (let place = 0; place < count; place++) places[order[place]] = place;
  for (const v of order) {
    for (let i = starts[v]; i < starts[v + 1]; i++) {
      const w = ends[i] < src.length ? dst[ends[i]] : src[ends[i] - src.length];
      if (degrees[w] <= degrees[v]) continue;
      const front = firstWith[degrees[w]--]++;
      order[places[w]] = order[front];
      places[order[front]] = places[w];
      order[front] = w;
      places[w] = front;
    }
  }
  return degrees;
}

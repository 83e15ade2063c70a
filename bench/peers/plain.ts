/* Each job of bench/workloads.ts as a script would have it: one thread, everything in memory, no library. */

import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { forEachLine } from "./lines.ts";
import { onGraph } from "./plain-graphs.ts";

const sumOf = <T>(items: Iterable<T>, value: (item: T) => number): number => {
  let sum = 0;
  for (const item of items) sum += value(item);
  return sum;
};

const JOBS: Record<string, (input: string, output: string) => Promise<unknown>> = {
  async trivial() {
    const sums = new Array<number>(10).fill(0);
    for (let n = 0; n < 100; n++) sums[n % 10] += n;
    return sums;
  },

  async "word-count"(input) {
    const counts = new Map<string, number>();
    await forEachLine(input, (line) => {
      for (const word of line.split(" ")) counts.set(word, (counts.get(word) ?? 0) + 1);
    });
    const hash = (word: string): number => [...word].reduce((code, c) => (code * 31 + c.charCodeAt(0)) & 0xffff, 0);
    return [counts.size, sumOf(counts.values(), (n) => n), sumOf(counts, ([word, n]) => n * hash(word))];
  },

  async sort(input, output) {
    const rows: [key: string, line: string][] = [];
    await forEachLine(input, (line) => rows.push([line.slice(0, 10), line]));
    rows.sort((a, b) => (a[0] < b[0] ? -1 : a[0] > b[0] ? 1 : 0));
    mkdirSync(output);
    writeFileSync(join(output, "part-00000"), `${rows.map(([, line]) => line).join("\n")}\n`);
    return null;
  },

  async "json-join"(input) {
    const senders = new Map<string, string>();
    const replies: [previous: string, sender: string][] = [];
    await forEachLine(input, (line) => {
      const { id, sender, prev_thread } = JSON.parse(line);
      senders.set(id, sender);
      if (prev_thread !== "") replies.push([prev_thread, sender]);
    });
    const counts = new Map<string, number>();
    for (const [previous, sender] of replies) {
      const pair = `${sender} ${senders.get(previous)}`;
      if (senders.has(previous)) counts.set(pair, (counts.get(pair) ?? 0) + 1);
    }
    return [counts.size, sumOf(counts.values(), (n) => n), sumOf(counts.values(), (n) => n * n)];
  },
};

const [name, input, other] = process.argv.slice(2);
console.log(JSON.stringify(await (JOBS[name]?.(input, other) ?? onGraph(name, input, Number(other)))));

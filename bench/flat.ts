import { lambentCommand, type Measurement, measure, median, printTable, RUNS } from "./measure.ts";

const run = (job: string, params: Record<string, string | number>, ...flags: string[]): Promise<Measurement> => {
  const texts = Object.fromEntries(Object.entries(params).map(([name, value]) => [name, String(value)]));
  return measure(lambentCommand(job, texts, "--quiet", ...flags));
};

const memoryOf = ({ mainMb, childrenMb }: Measurement): Record<string, string> => ({
  "coordinator (MB)": mainMb.toFixed(0),
  "largest worker (MB)": Math.max(...childrenMb).toFixed(0),
});

function expectAnswer({ stdout }: Measurement, expected: number): void {
  if (Number(stdout) !== expected) throw new Error(`The job gave ${stdout.trim()}, not ${expected}.`);
}

function expectAtMost(what: string, value: number, most: number): void {
  if (value <= most) return;
  console.error(`${what} is ${value.toFixed(1)}, and should be at most ${most}.`);
  process.exitCode = 1;
}

const CASES: Record<string, () => Promise<Record<string, string | number>[]>> = {
  async loop() {
    const rows = [];
    let last: number | undefined;
    for (const rounds of [20, 80, 320]) {
      const runs = [];
      for (let i = 0; i < RUNS; i++) runs.push(await run("training-loop", { rounds }));
      const ran = median(runs);
      expectAnswer(ran, 2.5 * rounds);
      const growth = last && ran.seconds / last;
      expectAtMost("The growth", growth ?? 0, 4.5);
      rows.push({ rounds, seconds: ran.seconds.toFixed(1), growth: growth?.toFixed(1) ?? "", ...memoryOf(ran) });
      last = ran.seconds;
    }
    return rows;
  },

  async late() {
    const rows = [];
    for (const past of ["iterator", "broadcasts"]) {
      const { before, first, next } = JSON.parse((await run("late-actions", { past })).stdout);
      rows.push({ "500 MB through": past, "before (ms)": before, "first after (ms)": first, "next (ms)": next });
    }
    return rows;
  },

  async maps() {
    const rows = [];
    const shapes: Record<string, number>[] = [{ maps: 8000 }, { maps: 8000, reducers: 8000 }, { maps: 100_000 }];
    for (const shape of shapes) {
      const ran = await run("many-maps", shape);
      expectAnswer(ran, 10 * shape.maps);
      expectAtMost("The coordinator's memory", ran.mainMb, shape.maps > 8000 ? 1000 : 300);
      const { maps, reducers = "open" } = shape;
      rows.push({ "map tasks": maps, partitions: reducers, seconds: ran.seconds.toFixed(0), ...memoryOf(ran) });
    }
    return rows;
  },

  async graph() {
    const rows = [];
    for (const rounds of [250, 2000]) {
      const ran = await run("long-walk", { rounds }, "--conf", "graph.mode=partitioned");
      expectAnswer(ran, rounds);
      rows.push({ "partitioned rounds": rounds, seconds: ran.seconds.toFixed(0), ...memoryOf(ran) });
    }
    return rows;
  },
};

/** Whether a task, and the coordinator, cost the same late in a job as early. */
export async function flatCosts(names: string[]): Promise<void> {
  for (const [name, measureCase] of Object.entries(CASES)) {
    if (names.length > 0 && !names.includes(name)) continue;
    printTable(await measureCase());
    console.log();
  }
}

import { sparkCommand } from "../scripts/spark.ts";
import { generated } from "./inputs.ts";
import { lambentCommand, type Measurement, measure, median, PINNED, printTable, RUNS } from "./measure.ts";

const ALGORITHMS = ["page-rank", "components", "triangles", "pregel"];
const LARGE_MEMORY_MB = 512;

/** Spreads the vertices over 40 bits, with no two alike: the multiplier is odd. */
const scattered = (vertex: number): number => ((vertex + 1) * 1_000_000_007) % 2 ** 40;

/** R-MAT with Graph500's chances (0.57, 0.19, 0.19, 0.05), over 2^levels vertices. */
function rmatFile(edges: number, levels: number): string {
  return generated(`rmat-${edges}.txt`, function* (random) {
    for (let edge = 0; edge < edges; edge++) {
      let [src, dst] = [0, 0];
      for (let level = 0; level < levels; level++) {
        const chance = random();
        src = src * 2 + (chance >= 0.76 ? 1 : 0);
        dst = dst * 2 + (chance >= 0.95 || (chance >= 0.57 && chance < 0.76) ? 1 : 0);
      }
      yield `${scattered(src)} ${scattered(dst)}`;
    }
  });
}

const chosen = (names: string[]): string[] => ALGORITHMS.filter((name) => names.length === 0 || names.includes(name));

function ours(algorithm: string, input: string, ...flags: string[]): Promise<Measurement> {
  return measure([...PINNED, ...lambentCommand("graph", { algorithm, input, source: String(scattered(0)) }, ...flags)]);
}

function expectSame(algorithm: string, runs: Measurement[]): void {
  const answers = new Set(runs.map(({ stdout }) => stdout.trim()));
  if (answers.size > 1) throw new Error(`The answers of ${algorithm} differ: ${[...answers].join(" and ")}.`);
}

/** Five million edges, on both of Lambent's paths and on GraphX. */
export async function versusGraphX(names: string[]): Promise<void> {
  const spark = sparkCommand(["bench/spark/Graphs.scala"], "Graphs");
  const input = rmatFile(5_000_000, 20);
  const rows = [];
  for (const algorithm of chosen(names)) {
    const runs: Measurement[][] = [[], [], []];
    for (let run = 0; run < RUNS; run++) {
      runs[0].push(await ours(algorithm, input));
      runs[1].push(await ours(algorithm, input, "--conf", "graph.mode=partitioned"));
      runs[2].push(await measure([...PINNED, ...spark, algorithm, input, String(scattered(0))]));
      console.error(
        `${algorithm}: ${runs.map((each) => each[run].seconds.toFixed(2)).join(" s, ")} s, ${runs[2][run].stdout.trim()}`,
      );
    }
    expectSame(algorithm, runs.flat());
    const [single, partitioned, theirs] = runs.map(median);
    rows.push({
      algorithm,
      "Lambent (s)": single.seconds.toFixed(2),
      "GraphX (s)": theirs.seconds.toFixed(1),
      "times faster": (theirs.seconds / single.seconds).toFixed(1),
      "partitioned (s)": partitioned.seconds.toFixed(2),
      "Lambent in all (MB)": Math.round(single.childrenMb.reduce((a, b) => a + b, single.mainMb)),
      "GraphX (MB)": Math.round(theirs.mainMb),
    });
  }
  printTable(rows);
}

/** Fifty million edges on small workers. The answer must be that of workers large enough to hold the graph. */
export async function largeGraph(names: string[]): Promise<void> {
  const input = rmatFile(50_000_000, 23);
  const rows = [];
  for (const algorithm of chosen(names)) {
    const small = await ours(algorithm, input, "--memory", String(LARGE_MEMORY_MB));
    console.error(small.stderr);
    const large = await ours(algorithm, input, "--memory", "8192", "--conf", "graph.mode=single");
    expectSame(algorithm, [small, large]);
    const peak = Math.round(Math.max(...small.childrenMb));
    if (peak > LARGE_MEMORY_MB) process.exitCode = 1;
    rows.push({
      algorithm,
      [`on ${LARGE_MEMORY_MB} MB (s)`]: small.seconds.toFixed(0),
      "largest worker (MB)": peak,
      "on one large worker (s)": large.seconds.toFixed(0),
    });
  }
  printTable(rows);
}

/** The time of each hundred rounds of a thousand-round Pregel, as a token passes along a path. */
export async function longPregel(): Promise<void> {
  const rows = [];
  for (const mode of ["single", "partitioned"]) {
    const { stdout } = await measure(lambentCommand("long-pregel", {}, "--conf", `graph.mode=${mode}`));
    const hundreds = JSON.parse(stdout) as number[];
    rows.push({
      path: mode,
      "rounds 100 to 200 (ms)": hundreds[1],
      "500 to 600 (ms)": hundreds[5],
      "900 to 1,000 (ms)": hundreds[9],
    });
  }
  printTable(rows);
}

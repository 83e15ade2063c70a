import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { mapParallel } from "../core/base/streams/parallel.ts";
import { type SearchNode, startNode } from "../core/elasticsearch/runtime/node.ts";
import { openRuntime, type Runtime } from "../core/elasticsearch/runtime/runtime.ts";
import { TARGETS } from "../core/elasticsearch/runtime/targets.ts";
import { NodeApi } from "../core/elasticsearch/snapshot/builder/node-api.ts";
import { HUGE_PAGES } from "../core/elasticsearch/snapshot/builder/node-tuning.ts";
import { messagesFile } from "./inputs.ts";
import { measure, PINNED, printTable, RUNS } from "./measure.ts";

const DOCUMENTS = Number(process.env.DOCUMENTS ?? 1_000_000);
const SHARDS = 2;
const [LEAST_CPU_SAVING, MOST_SLOWDOWN] = [10, 1.5];
const BULK = { documents: 10_000, atOnce: 3 };
const [keyword, text] = [{ type: "keyword" }, { type: "text" }];
const MAPPINGS = {
  properties: { id: keyword, date: { type: "date" }, sender: keyword, prev_thread: keyword, subject: text, text },
};
const TUNED = {
  number_of_shards: SHARDS,
  number_of_replicas: 0,
  refresh_interval: -1,
  translog: { durability: "async", flush_threshold_size: "1gb" },
};

interface Cost {
  seconds: number;
  /** The serving node's, in seconds. */
  cpu: number;
}

/** Fills an index by bulk requests, and by building and restoring a snapshot. Fails if a goal is missed. Linux only. */
export async function snapshotVersusBulk(targets: string[]): Promise<void> {
  const input = messagesFile(DOCUMENTS);
  const bodies = bulkBodies(input);
  const table = [];
  for (const target of targets.length > 0 ? targets : [TARGETS[0]]) {
    const runtime = await openRuntime({ target }, console.error);
    const runs: Record<string, Cost>[] = [];
    for (let run = 0; run < RUNS; run++)
      runs.push({ ...(await byBulk(runtime, bodies)), ...(await bySnapshot(runtime, target, input)) });
    const middle = (way: string, figure: keyof Cost): number =>
      runs.map((each) => each[way][figure]).sort((a, b) => a - b)[RUNS >> 1];
    for (const [node, bulk, restore] of [
      ["new", "bulk", "restore"],
      ["warm", "warmBulk", "warmRestore"],
    ]) {
      const slowdown = middle("build", "seconds") / middle(bulk, "seconds");
      const saving = middle(bulk, "cpu") / middle(restore, "cpu");
      if (node === "new" && (slowdown > MOST_SLOWDOWN || saving < LEAST_CPU_SAVING)) process.exitCode = 1;
      table.push({
        [`${DOCUMENTS} documents`]: `${target}, ${node} node`,
        "bulk (s)": middle(bulk, "seconds").toFixed(1),
        "offline build (s)": middle("build", "seconds").toFixed(1),
        "build / bulk": slowdown.toFixed(2),
        "node CPU, bulk (s)": middle(bulk, "cpu").toFixed(1),
        "node CPU, restore (s)": middle(restore, "cpu").toFixed(1),
        "bulk / restore": saving.toFixed(0),
      });
    }
  }
  printTable(table);
}

/** Made beforehand, so bulk indexing pays nothing for reading or encoding. */
function bulkBodies(file: string): Buffer[] {
  const lines = readFileSync(file, "utf8").trimEnd().split("\n");
  return Array.from({ length: Math.ceil(lines.length / BULK.documents) }, (_, i) => {
    const some = lines.slice(i * BULK.documents, (i + 1) * BULK.documents);
    return Buffer.from(some.map((line) => `{"index":{"_id":"${JSON.parse(line).id}"}}\n${line}\n`).join(""));
  });
}

/** Twice on one node: the second time its code has been compiled. */
function byBulk(runtime: Runtime, bodies: Buffer[]): Promise<Record<string, Cost>> {
  return withServingNode(runtime, async (node, api) => {
    const load = async (): Promise<Cost> => {
      const cost = await costOf(node, async () => {
        await api.createIndex("messages", { settings: TUNED, mappings: MAPPINGS });
        await mapParallel(bodies, BULK.atOnce, (body) => api.call("POST", "messages/_bulk?filter_path=errors", body));
        await api.call("POST", "messages/_flush");
        await api.call("POST", "messages/_refresh");
      });
      await checkAndDelete(api);
      return cost;
    };
    return { bulk: await load(), warmBulk: await load() };
  });
}

/** The build is timed as a whole process, with the start of its JVM. */
async function bySnapshot(runtime: Runtime, target: string, input: string): Promise<Record<string, Cost>> {
  const folder = mkdtempSync(join(tmpdir(), "bench-lambent-"));
  const [repo, mapping] = [join(folder, "repo"), join(folder, "mapping.json")];
  const lambent = (...args: string[]) => measure([...PINNED, process.execPath, "dist/cli.js", ...args, "--repo", repo]);
  try {
    writeFileSync(mapping, JSON.stringify({ settings: { number_of_replicas: 0 }, mappings: MAPPINGS }));
    const flags = { input, mapping, target, index: "messages", shards: SHARDS, "id-field": "id", workers: 2 };
    const { seconds } = await lambent(
      "es-snapshot",
      ...Object.entries(flags).map(([name, value]) => `--${name}=${value}`),
    );
    return await withServingNode(runtime, async (node, api) => {
      const restore = async (): Promise<Cost> => {
        const cost = await costOf(node, () => lambent("es-restore", "--nodes", node.url));
        await checkAndDelete(api);
        return cost;
      };
      return { build: { seconds, cpu: 0 }, restore: await restore(), warmRestore: await restore() };
    });
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** With the heap, collector, pages and indexing buffer that the build's own node has. */
async function withServingNode<T>(runtime: Runtime, use: (node: SearchNode, api: NodeApi) => Promise<T>): Promise<T> {
  const settings = { "indices.memory.index_buffer_size": "30%" };
  const javaFlags = [...HUGE_PAGES, "-XX:ActiveProcessorCount=2"];
  const node = await startNode(runtime, { heapMb: 1024, repos: [tmpdir()], settings, javaFlags });
  try {
    if (PINNED.length > 0) await measure(["taskset", "-a", "-c", "-p", "0,1", String(node.pid)]);
    // What is left of compiling its start-up is neither side's cost.
    while ((await costOf(node, () => new Promise((rested) => setTimeout(rested, 500)))).cpu > 0.05);
    return await use(node, new NodeApi(node.url));
  } finally {
    await node.stop();
  }
}

async function costOf({ pid }: SearchNode, work: () => Promise<unknown>): Promise<Cost> {
  const cpu = (): number => {
    const [user, system] = readFileSync(`/proc/${pid}/stat`, "utf8").split(" ").slice(13, 15).map(Number);
    return (user + system) / 100;
  };
  const [started, before] = [performance.now(), cpu()];
  await work();
  return { seconds: (performance.now() - started) / 1000, cpu: cpu() - before };
}

async function checkAndDelete(api: NodeApi): Promise<void> {
  const { count } = await api.call<{ count: number }>("GET", "messages/_count");
  if (count !== DOCUMENTS) throw new Error(`The index has ${count} documents of ${DOCUMENTS}.`);
  await api.deleteIndex("messages");
}

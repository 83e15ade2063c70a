import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, vi } from "vitest";
import { CLI, lambent, start } from "./command.ts";
import type { TestNode } from "./search-node.ts";

export const jsonLines = (rows: unknown[]) => rows.map((row) => `${JSON.stringify(row)}\n`).join("");

/** The flags of `es-snapshot` or `es-restore`. */
export const flagsOf = (flags: object) => Object.entries(flags).map(([name, value]) => `--${name}=${value}`);

/** Runs a command that must succeed, and gives what it printed. */
export async function succeeding(command: string, flags: object, cwd?: string) {
  const { code, stdout, stderr } = await lambent([command, ...flagsOf(flags)], { cwd });
  expect(code, stderr).toBe(0);
  return JSON.parse(stdout);
}

/** Starts a build in `cwd`, and waits until its node is in the middle of a shard. `cwd` must have a folder `tmp`. */
export async function buildUnderWay(flags: object, cwd: string) {
  const tmp = join(cwd, "tmp");
  const build = start(process.execPath, [CLI, "es-snapshot", ...flagsOf(flags)], { cwd, env: { TMPDIR: tmp } });
  const isIndexing = async () => {
    if (build.child.exitCode !== null) throw new Error(`The build has ended: ${build.output.stderr}`);
    const ports = readdirSync(tmp)
      .map((name) => join(tmp, name, "logs/http.ports"))
      .find(existsSync);
    if (!ports || !build.output.stderr.includes("(shuffle): ")) return false;
    const stats = await fetch(`http://${readFileSync(ports, "utf8").split("\n")[0]}/_stats/indexing`);
    return (await stats.json())._all?.total?.indexing?.index_total > 50;
  };
  await vi.waitUntil(isIndexing, { timeout: 100_000, interval: 50 });
  const children = processes().filter(({ parent }) => parent === build.child.pid);
  const pidsOf = (text: string) => children.filter(({ command }) => command.includes(text)).map(({ pid }) => pid);
  return { ...build, workers: pidsOf("worker.js"), nodes: pidsOf("Launcher") };
}

/** The JVMs that keep their files below `folder`. */
export function nodesIn(folder: string) {
  return processes().filter(({ command }) => command.includes("Launcher") && command.includes(folder));
}

function processes() {
  const lines = execFileSync("ps", ["-Aww", "-o", "pid=,ppid=,args="], { encoding: "utf8", maxBuffer: 1 << 26 });
  return [...lines.matchAll(/^\s*(\d+)\s+(\d+) (.*)/gm)].map(([, pid, parent, command]) => ({
    pid: +pid,
    parent: +parent,
    command,
  }));
}

/** A digest of each file below a folder. */
export function contentsOf(folder: string) {
  const names = readdirSync(folder, { recursive: true }).filter((name) => statSync(join(folder, name)).isFile());
  return Object.fromEntries(
    names.map((name) => [
      name,
      createHash("sha1")
        .update(readFileSync(join(folder, name)))
        .digest("hex"),
    ]),
  );
}

/** The sources of documents, got by id. */
export async function getAll({ client }: TestNode, index: string, docs: { _id: string; routing?: string }[]) {
  return (await client.request("POST", `/${index}/_mget`, { body: { docs } })).docs.map(({ _source }) => _source);
}

export async function countOf({ client }: TestNode, index: string, query: object = { match_all: {} }) {
  return (await client.request("POST", `/${index}/_count`, { body: { query } })).count;
}

/** Checks that some documents of each shard are where the node says that they belong. Answers each shard's count. */
export async function checkRouting({ client }: TestNode, index: string, shards: number) {
  const counts = [];
  for (let shard = 0; shard < shards; shard++) {
    const { hits } = await client.request("GET", `/${index}/_search`, {
      query: { preference: `_shards:${shard}`, size: 8 },
    });
    for (const { _id, _routing = _id } of hits.hits) {
      const found = await client.request("GET", `/${index}/_search_shards`, { query: { routing: _routing } });
      expect(
        found.shards.map(([copy]) => copy.shard),
        _routing,
      ).toEqual([shard]);
    }
    counts.push(hits.total.value);
  }
  return counts;
}

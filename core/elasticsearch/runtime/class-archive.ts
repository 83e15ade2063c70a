import { startNode } from "./node.ts";
import type { Runtime } from "./runtime.ts";

const PROPERTIES = { text: { type: "text" }, key: { type: "keyword" }, at: { type: "date" }, part: { type: "nested" } };

/**
 * Runs a node through a small build, and has Java save the classes that it loaded. Later nodes map that file in place
 * of parsing jars. A Java that cannot save one leaves no file, and nodes start without.
 */
export async function archiveClasses(runtime: Runtime, file: string): Promise<void> {
  const node = await startNode(runtime, { brief: true, archiveTo: file });
  const document = { text: "a b", key: "a", at: 0, n: 1, part: [{ x: 0.5 }] };
  const steps: [string, string, ...object[]][] = [
    ["PUT", "a", { settings: { number_of_replicas: 0 }, mappings: { properties: PROPERTIES } }],
    ["POST", "a/_bulk?refresh=true", { index: { _id: "1" } }, document],
    ["POST", "a/_search", { query: { match: { text: "a" } } }],
    ["PUT", "_snapshot/r", { type: "fs", settings: { location: node.repoFolder } }],
    ["PUT", "_snapshot/r/s?wait_for_completion=true", { indices: "a", include_global_state: false }],
  ];
  try {
    for (const [method, path, ...lines] of steps) {
      const body = lines.map((line) => `${JSON.stringify(line)}\n`).join("");
      const reply = await fetch(`${node.url}/${path}`, {
        method,
        body,
        headers: { "content-type": "application/json" },
      });
      await reply.arrayBuffer();
    }
  } finally {
    await node.stop();
  }
}

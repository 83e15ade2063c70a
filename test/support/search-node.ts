import { realpathSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { SearchClient } from "../../core/elasticsearch/connector/client.ts";
import { connectionOf } from "../../core/elasticsearch/connector/connection.ts";
import { findJava } from "../../core/elasticsearch/runtime/java.ts";
import { startNode } from "../../core/elasticsearch/runtime/node.ts";
import type { NodeOptions } from "../../core/elasticsearch/runtime/node-settings.ts";
import { onPath } from "../../core/elasticsearch/runtime/programs.ts";
import { openRuntime } from "../../core/elasticsearch/runtime/runtime.ts";
import { parseTarget } from "../../core/elasticsearch/runtime/targets.ts";

export { TARGETS } from "../../core/elasticsearch/runtime/targets.ts";

export type TestNode = Awaited<ReturnType<typeof startTestNode>>;

/** Why this machine cannot run the target, if it cannot: the reason to skip with. */
export function cannotRun(target: string): string | undefined {
  try {
    findJava(parseTarget(target));
    return onPath("mvn") ? undefined : "mvn is not on the PATH";
  } catch (error) {
    return (error as Error).message;
  }
}

function clientOf(url: string): SearchClient {
  return new SearchClient(createRequire(import.meta.url), connectionOf("A test", { nodes: url }));
}

/** A real node, which may keep repositories anywhere in the temporary folder.  */
export async function startTestNode(target: string, options: NodeOptions = {}) {
  const repos = [realpathSync(tmpdir())];
  const node = await startNode(await openRuntime({ target }), { repos, brief: true, ...options });
  const client = clientOf(node.url);
  const stop = async () => {
    await Promise.all([client.close(), node.stop()]);
  };
  return { ...node, client, stop };
}

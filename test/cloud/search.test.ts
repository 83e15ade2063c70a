import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, inject, test, vi } from "vitest";
import { startNode } from "../../core/elasticsearch/runtime/node.ts";
import { fetchPack } from "../../core/elasticsearch/runtime/packs/fetching.ts";
import { CloudTarget } from "../support/cloud-target.ts";
import { lambent } from "../support/command.ts";
import { listen, relay } from "../support/proxy.ts";
import { cannotRun, TARGETS } from "../support/search-node.ts";
import { isSigned, SIGNING_KEYS } from "../support/signatures.ts";
import { jobFile, temporaryFolder } from "../support/temporary.ts";

test("es-pack publishes a runtime once, a node runs from it, and Lambda workers write to that node and read it", async (context) => {
  const reason = cannotRun(TARGETS[0]) ?? (process.platform === "linux" ? undefined : "a pack runs only on Linux");
  if (reason) context.skip(reason);
  const cloud = new CloudTarget(inject("deployment"));
  const publish = () => lambent(["es-pack", "--endpoint", cloud.deployment.url]);
  expect((await publish()).stderr).toMatch(/Published elasticsearch@9.5.3 for \w+ builders/);
  expect((await publish()).stderr).toContain("had its contents already");

  const scratch = temporaryFolder();
  await expect(fetchPack(cloud.store, { target: "opensearch@2.19.0" }, scratch)).rejects.toThrow(
    /no runtime pack.*lambent es-pack --target opensearch@2.19.0/,
  );
  const runtime = await fetchPack(cloud.store, {}, scratch);
  const reads = vi.spyOn(cloud.store, "read");
  expect(await fetchPack(cloud.store, {}, scratch)).toEqual(runtime);
  expect(reads).not.toHaveBeenCalled();
  const sizes = readdirSync(scratch, { recursive: true }).map((name) => statSync(join(scratch, name)).size);
  expect(sizes.reduce((a, b) => a + b)).toBeLessThan(400e6);

  const node = await startNode(runtime, { brief: true });
  context.onTestFinished(node.stop);
  const url = await listen((exchange) =>
    isSigned(exchange, "es", "eu-west-1") ? relay(node.url, exchange) : exchange.response.writeHead(403).end(),
  );
  // Only the write is signed. A signed read expects OpenSearch, which is what Amazon runs.
  const job = jobFile(`
    const es = { nodes: params.url, aws: { region: "eu-west-1", credentials: ${JSON.stringify(SIGNING_KEYS)} } };
    const { written } = await sc.range(0, 50).map((n) => ({ n: 180329151610840347n + BigInt(n) })).saveToEs("longs", es);
    const read = await sc.esRDD("longs", { nodes: params.direct, partitions: 2 }).map(([, { n }]) => String(n)).collect();
    return [written, read.length, read.sort()[0]];`);
  expect((await cloud.run(job, { params: { url, direct: node.url } })).result).toEqual([50, 50, "180329151610840347"]);
}, 300_000);

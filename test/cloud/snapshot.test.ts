import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, inject, test } from "vitest";
import { s3Client } from "../../functions/aws/s3-client.ts";
import { S3Store } from "../../functions/aws/s3-store.ts";
import { CloudTarget } from "../support/cloud-target.ts";
import { lambent } from "../support/command.ts";
import { cannotRun, startTestNode, TARGETS } from "../support/search-node.ts";
import { checkRouting, flagsOf, getAll, jsonLines, succeeding } from "../support/snapshots.ts";
import { temporaryFolder } from "../support/temporary.ts";

test("es-snapshot --cloud builds on Lambda into S3 an index that a node restores", async (context) => {
  const reason = cannotRun(TARGETS[0]) ?? (process.platform === "linux" ? undefined : "a pack runs only on Linux");
  if (reason) context.skip(reason);
  const cloud = new CloudTarget(inject("deployment"));
  const endpoint = cloud.deployment.url;
  expect((await lambent(["es-pack", "--endpoint", endpoint])).code).toBe(0);
  expect((await lambent(["doctor", "--only", "builder", "--endpoint", endpoint])).stdout).toMatch(/^ok +builder/m);

  const rows = Array.from({ length: 500 }, (_, n) => ({ id: `日本${n}`, n }));
  const data = await cloud.folder({ "in/rows.jsonl": jsonLines(rows) });
  const properties = { id: { type: "keyword" }, n: { type: "long" } };
  const cwd = temporaryFolder({ "m.json": JSON.stringify({ properties }) });
  const flags = { input: `${data.path}/in`, repo: `${data.path}/repo`, index: "rows", shards: 2, mapping: "m.json" };
  const built = await lambent(["es-snapshot", "--cloud", ...flagsOf({ ...flags, "id-field": "id", endpoint })], {
    cwd,
  });
  expect(built.code, built.stderr).toBe(0);
  expect(JSON.parse(built.stdout)).toMatchObject({ repository: flags.repo, documents: 500 });

  // This node has no S3 module, so it gets a copy.
  const store = new S3Store(s3Client(), new URL(data.path).host);
  for await (const { key } of store.list("data/repo/")) {
    expect(key).not.toContain("_temporary");
    mkdirSync(dirname(join(cwd, key)), { recursive: true });
    writeFileSync(join(cwd, key), await store.get(key));
  }
  const node = await startTestNode(TARGETS[0]);
  context.onTestFinished(node.stop);
  await succeeding("es-restore", { nodes: node.url, repo: "data/repo" }, cwd);
  expect(
    await getAll(
      node,
      "rows",
      rows.map(({ id }) => ({ _id: id })),
    ),
  ).toEqual(rows);
  expect(await checkRouting(node, "rows", 2)).not.toContain(0);
  const direct = await lambent(["es-restore", ...flagsOf({ nodes: node.url, repo: flags.repo })]);
  expect(direct.stderr).toMatch(/type \[s3\] does not exist.*repository-s3 module/s);
}, 300_000);

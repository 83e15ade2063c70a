import { readdirSync } from "node:fs";
import { createTestContext } from "lambent/testing";
import { expect, test, vi } from "vitest";
import { cannotRun, TARGETS } from "../support/search-node.ts";
import { temporaryFolder } from "../support/temporary.ts";

vi.mock("node:fs", async (original) => ({ ...(await original()), statfsSync: () => ({ bavail: 256, bsize: 4096 }) }));

test("a shard too large for the disk is refused, and the folder is left as it was", async ({ skip }) => {
  const reason = cannotRun(TARGETS[0]);
  skip(Boolean(reason), reason);
  const repo = temporaryFolder();
  const rows = createTestContext()
    .range(0, 1000)
    .map((n) => ({ n, text: "x".repeat(1000) }));
  await expect(rows.saveAsEsSnapshot(`${repo}/a/b`, { index: "big" })).rejects.toThrow(
    /Shard 0 has 1\S* \wB of documents, .* 4 MB of disk where 1 MB is free. Use at least 5 shards/,
  );
  expect(readdirSync(repo)).toEqual([]);
}, 300_000);

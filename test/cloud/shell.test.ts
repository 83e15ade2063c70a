import { expect, inject, test, vi } from "vitest";
import { CloudTarget } from "../support/cloud-target.ts";
import type { Deployment } from "../support/deployment.ts";
import { shell } from "../support/shell.ts";

test("shell --cloud runs its entries on Lambda, through an undone entry and a cancelled action", async () => {
  const deployment = inject("deployment") as Deployment;
  const data = await new CloudTarget(deployment).folder({ "a.txt": "a\nbb\nccc" });
  const session = shell(["--cloud"], { env: { LAMBENT_ENDPOINT: deployment.url } });
  session.type(`const lines = sc.textFile("${data.path}").cache()
    lines.map(() => process.env.AWS_LAMBDA_FUNCTION_NAME).first()
    await new Promise((go) => setTimeout(go, 10))
    console.log("waiting"), lines.foreachPartition(() => new Promise((go) => setTimeout(go, 8000)))
    const extra = 10`);
  await vi.waitUntil(() => session.output.stdout.includes("waiting"), { timeout: 100_000 });
  session.child.kill("SIGINT");
  const { code, stdout, stderr } = await session.end("lines.map((line) => line.length + extra).collect()");
  expect([code, stdout], stderr).toEqual([1, `'${deployment.name}-worker'\nwaiting\n[ 11, 12, 13 ]\n`]);
  expect(stderr).toMatch(/sc\.once.*Cancelled\..*tasks in all. Cost: \$.*2 entries failed/s);
});

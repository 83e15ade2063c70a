import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { lambent } from "../support/command.ts";
import { jobFile, temporaryFolder } from "../support/temporary.ts";

test("kept bytecode is used again, replaced when damaged, and not needed", async () => {
  const cache = temporaryFolder({ file: "" });
  const job = jobFile("return sc.range(0, 4).sum();");
  const run = async (LAMBENT_CACHE: string) =>
    expect(await lambent(["run", job, "-q", "-w", "1"], { env: { LAMBENT_CACHE } })).toMatchObject({
      code: 0,
      stdout: "6\n",
    });
  await run(cache);
  const files = readdirSync(join(cache, "bytecode")).map((name) => join(cache, "bytecode", name));
  const [kept, damaged] = files.map((file) => readFileSync(file));
  writeFileSync(files[1], damaged.fill(7, 1000, 90_000));
  await run(cache);
  expect([readFileSync(files[0]).equals(kept), readFileSync(files[1]).equals(damaged)]).toEqual([true, false]);
  await run(join(cache, "file"));
});

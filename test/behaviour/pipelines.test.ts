import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { confFor } from "../oracle/pipeline.ts";
import { target } from "../support/target.ts";
import { jobFile, temporaryFolder } from "../support/temporary.ts";

// These seeds have rows enough to spill, and both kinds of fault.
test.each([2, 36, 43, 54])("pipeline %i gives what plain arrays give, on workers that exit and throw", async (seed) => {
  const markers = temporaryFolder();
  const conf = { ...confFor(seed), "task.bufferBytes": 2000, "shuffle.inlineBytes": 0 };
  const { result, stages } = await target.run("test/oracle/pipeline-job.ts", { params: { seed, markers }, conf });
  expect(result.actual, result.used.join(" → ")).toEqual(result.expected);
  expect(readdirSync(markers)).toEqual(expect.arrayContaining(["exit-0", "throw-1"]));
  expect(stages.some(({ bytesSpilled }) => bytesSpilled > 0)).toBe(true);
});

test("sampling, dealing and numbering give the same rows when workers exit halfway", async () => {
  const job = jobFile(
    `const shaky = (rows, name) => rows.filter((row) => {
      const marker = params.markers + "/" + name;
      if (!params.markers || !JSON.stringify(row).includes("77") || fs.existsSync(marker)) return true;
      fs.writeFileSync(marker, "");
      process.exit(3);
    });
    const shuffled = shaky(sc.range(0, 900, { partitions: 3 }), "map").keyBy((n) => n % 50).groupByKey().flatMapValues((all) => all);
    const dealt = shaky(shaky(shuffled, "deal").values().repartition(2), "count");
    const rows = shaky(dealt.sample(true, 2, 7).zipWithIndex().zipWithUniqueId(), "number");
    return [await rows.collect(), await rows.collect()];`,
    'import fs from "node:fs";',
  );
  const markers = temporaryFolder();
  const [calm] = (await target.run(job)).result;
  const { result } = await target.run(job, { params: { markers }, conf: { "task.attempts": 6 } });
  expect(readdirSync(markers).sort()).toEqual(["count", "deal", "map", "number"]);
  expect(calm.length).toBeGreaterThan(1500);
  expect(result).toEqual([calm, calm]);
});

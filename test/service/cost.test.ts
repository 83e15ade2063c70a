import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { runJob } from "lambent";
import { expect, test } from "vitest";
import { noMeasures } from "../../core/engine/job/attempts.ts";
import { readJob } from "../../core/engine/job/records.ts";
import { adviceFor } from "../../core/service/api/advice.ts";
import { fire } from "../../core/service/schedules/fire.ts";
import { lambent } from "../support/command.ts";
import { memoryService } from "../support/memory-service.ts";
import { jobFile, temporaryFolder } from "../support/temporary.ts";

const MB = 2 ** 20;

test("a local run ends with an estimate at the prices given, advice about a hot key, and a trace", async () => {
  const file = jobFile("return sc.range(0, 70000).map((n) => [n % 10 ? 0 : n, n]).groupByKey(4).count();");
  const free = ["gbSecond", "thousandWrites", "thousandReads"].flatMap((name) => ["--conf", `price.${name}=0`]);
  const trace = join(temporaryFolder(), "trace.json");
  const flags = ["-w", "2", "--trace", trace, ...free, "--conf", "price.millionInvokes=1000"];
  const { stdout, stderr } = await lambent(["run", file, ...flags]);
  const kinds = JSON.parse(readFileSync(trace, "utf8")).traceEvents.flatMap(({ cat }) => cat ?? []);
  expect(kinds.sort()).toEqual(["cold", "cold", "stage", "stage", ...Array(6).fill("succeeded")]);
  expect(stdout).toBe("7000\n");
  expect(stderr.trimEnd().split("\n").slice(-3)).toEqual([
    expect.stringMatching(/^Succeeded in .*s: 6 tasks, \d+ KB shuffled$/),
    // Six tasks and a coordinator.
    "Estimated cost on AWS: $0.0070 (Lambda $0.0070, S3 $0)",
    expect.stringMatching(
      /^Advice: "count at job.ts:\d+" is skewed: partition \d, one of 4, read 9\d% .*in groupByKey at job.ts:3: .*reduceByKey/,
    ),
  ]);
});

test("--max-cost stops a job in the middle of a task, and leaves no output", async () => {
  const cwd = temporaryFolder();
  const file = jobFile(
    `try { await sc.range(0, 1, { partitions: 1 }).map(() => { for (;;); }).saveAsTextFile("out"); } catch {}`,
  );
  const { code, stderr } = await lambent(["run", file, "--max-cost", "1.5", "--conf", "price.gbSecond=1"], { cwd });
  expect(stderr).toMatch(
    /^Failed after .*: 0 of 1 task, .*\nEstimated cost on AWS: \$\d.*\nerror: .* limit of \$1\.5\./m,
  );
  expect([code, existsSync(join(cwd, "out"))]).toEqual([1, false]);
});

test("runJob starts no more tasks once the limit is passed", async () => {
  let done = 0;
  const onProgress = (stage) => {
    done = stage.done;
  };
  const options = {
    workers: 1,
    maxCost: 0.0105,
    conf: { "price.millionInvokes": 1000, "price.gbSecond": 0 },
    onProgress,
  };
  const running = runJob(jobFile("return sc.range(0, 99, { partitions: 99 }).count();"), options);
  await expect(running).rejects.toMatchObject({ failure: { code: "limit" } });
  // A tenth of a cent for the coordinator and for each task, and a little for the rest.
  expect([9, 10]).toContain(done);
});

test("a limit that is no amount of dollars is refused everywhere", async () => {
  const file = jobFile("return 1;");
  expect(await lambent(["run", file, "--max-cost", "0,5"])).toMatchObject({ code: 2, stdout: "" });
  await expect(runJob(file, { maxCost: Number.NaN })).rejects.toThrow("dollars above 0");
  const { post } = await memoryService();
  expect((await post({ job: "count", maxCost: 0 })).body.error.field).toBe("maxCost");
});

test("a request and a schedule give the job their limit, and a deployment its prices", async () => {
  const { post, service, store, time } = await memoryService({ hourly: { rate: "1 hour", maxCost: 2 } });
  service.capacity.conf = { "price.gbSecond": 0.1, "price.thousandReads": 0.2 };
  const { id } = (await post({ job: "count", maxCost: 0.25, conf: { "price.thousandReads": 0.3 } })).body;
  expect((await readJob(store, id)).spec).toMatchObject({
    maxCost: 0.25,
    settings: { "price.gbSecond": 0.1, "price.thousandReads": 0.3 },
  });
  const { jobId } = await fire(service, "count", "hourly", time.now);
  expect((await readJob(store, jobId)).spec.maxCost).toBe(2);
});

const hot = (rowsIn: number) => ({ heaviest: { partition: 0, rowsIn, bytesRead: rowsIn, ms: 1 } });

test.each([
  [{}, 1024, []],
  [{ rowsIn: 1e6, ...hot(2e5) }, 1024, []],
  [{ rowsIn: 1000, ...hot(999) }, 1024, []],
  [{ rowsIn: 1e6, ...hot(9e5) }, 1024, ["skew"]],
  [{ bytesSpilled: 20 * MB }, 1024, []],
  [{ bytesSpilled: 900 * MB, bytesRead: 900 * MB }, 1024, ["spill"]],
  [{}, 2048, []],
  [{}, 3008, ["memory"]],
  [{ peakMemory: 1500 * MB }, 3008, []],
  [{ done: 5000, taskMs: 100_000 }, 1024, ["tiny-tasks"]],
])("a stage with %j and %i MB gets the advice %j", (measured, memoryMb, kinds) => {
  const stage = { ...noMeasures(), id: 1, parents: [], done: 10, taskMs: 1e5, endedAt: 1, peakMemory: 90 * MB };
  expect(adviceFor([{ ...stage, ...measured }], memoryMb, true).map(({ kind }) => kind)).toEqual(kinds);
});

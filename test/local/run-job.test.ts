import { JobError, runJob } from "lambent";
import { expect, test } from "vitest";
import { isRunning } from "../support/command.ts";
import { jobFile } from "../support/temporary.ts";

test("runJob gives the returned value itself, and leaves the process as it was", async () => {
  const globals = () => [Date, Date.now, Math.random, process.env, setTimeout, process.stdout.write];
  const before = globals();
  const job = jobFile("return { counts: await sc.parallelize(params.words).countByValue(), big: 1n };");
  const results = await Promise.all([["a", "a"], ["b"]].map((words) => runJob(job, { params: { words }, workers: 1 })));
  expect(results).toEqual([
    { counts: new Map([["a", 2]]), big: 1n },
    { counts: new Map([["b", 1]]), big: 1n },
  ]);
  expect(globals().filter((each, i) => each !== before[i])).toEqual([]);
});

test("it rejects with a JobError that has the failure's parts", async () => {
  const error = await runJob(jobFile("await sc.range(0, 1).map(() => JSON.parse('{')).count();")).catch(
    (error) => error,
  );
  expect(error).toBeInstanceOf(JobError);
  expect(error.failure).toMatchObject({ name: "SyntaxError", frames: [{ line: 3 }], task: { attempts: 4 } });
  await expect(runJob("job.ts", { params: { when: new Date() } })).rejects.toThrow('cannot hold "when"');
});

test("its signal cancels the job and ends the workers", async () => {
  const abort = new AbortController();
  let worker: number;
  const onLog = ({ text }) => {
    worker = Number(text);
    abort.abort(new Error("enough"));
  };
  const job = jobFile("await sc.range(0, 1).foreach(() => { console.log(process.pid); for (;;); });");
  await expect(runJob(job, { signal: abort.signal, onLog })).rejects.toThrow("The job was cancelled.");
  expect(isRunning(worker)).toBe(false);
});

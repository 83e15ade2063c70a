import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, inject, test, vi } from "vitest";
import { keys } from "../../core/engine/job/store-keys.ts";
import { CloudTarget } from "../support/cloud-target.ts";
import { lambent } from "../support/command.ts";
import { deploy } from "../support/deployment.ts";
import { listen, relay } from "../support/proxy.ts";
import { jobFile, temporaryFolder } from "../support/temporary.ts";

/** The lines that a function has logged, from the emulator's CloudWatch Logs. */
async function loggedBy(endpoint: string, name: string): Promise<string[]> {
  const response = await fetch(endpoint, {
    method: "POST",
    headers: { "X-Amz-Target": "Logs_20140328.FilterLogEvents", "Content-Type": "application/x-amz-json-1.1" },
    body: JSON.stringify({ logGroupName: `/aws/lambda/${name}` }),
  });
  return ((await response.json()).events ?? []).map(({ message }) => message);
}

test("a cloud job reports the requests that a proxy saw, and logs its events and metrics", async () => {
  const emulator = inject("emulator");
  const seen = { reads: 0, writes: 0, deletes: 0 };
  let isOver = false;
  const proxy = await listen((exchange) => {
    const { method, url } = exchange;
    // What follows from a job's end is the service's work, and is not in the job's cost.
    isOver ||= method === "GET" && url.pathname.includes(keys.unannounced);
    if (isOver) return relay(emulator.endpoint, exchange);
    if (method === "DELETE" || url.searchParams.has("delete")) seen.deletes++;
    else if (["GET", "HEAD"].includes(method) && !url.searchParams.has("list-type")) seen.reads++;
    else seen.writes++;
    return relay(emulator.endpoint, exchange);
  });
  const through = { AWS_ENDPOINT_URL_S3: proxy };
  const deployment = await deploy(emulator, { environment: { coordinator: through, worker: through } });
  const { path } = await new CloudTarget(deployment).folder({ "in/a.txt": "a b a", "in/b.txt": "b c" });
  const file =
    jobFile(`const counts = sc.textFile("${path}/in", 2).flatMap((line) => line.split(" ")).map((word) => [word, 1]).reduceByKey((a, b) => a + b, 3);
    await counts.saveAsJsonFile("${path}/out");
    console.log("saved");
    return (await sc.range(0, 1, { partitions: 1 }).map(() => "x".repeat(2 ** 21)).reduce((a) => a)).length;`);

  const { code, stderr } = await lambent(["run", file, "--cloud", "--endpoint", deployment.url, "-p", "key=hunter2"]);
  expect(code, stderr).toBe(0);
  expect(stderr).toMatch(
    /^Succeeded in .*: 7 tasks, \d+ B shuffled\nCost: \$0\.\d+ \(Lambda \$0\.\d+, S3 \$0\.\d+\)\n$/m,
  );

  // The last line is logged once the clean-up is over.
  const lines = await vi.waitFor(async () => {
    const all = await loggedBy(emulator.endpoint, `${deployment.name}-coordinator`);
    expect(all.join()).toContain("job.ended");
    return all.flatMap((text) => text.split("\n")).filter((line) => line.includes('"jobId"'));
  }, 30_000);
  const events = lines.map((line) => JSON.parse(line));
  const ended = events.at(-1);
  const { cost } = await (await fetch(`${deployment.url}/jobs/${ended.jobId}`)).json();
  expect(seen.writes).toBeGreaterThan(20);
  expect(cost).toMatchObject({ ...seen, invokes: 8, estimate: false });
  expect(cost.s3).toBeCloseTo((seen.writes * 0.005 + seen.reads * 0.0004) / 1000, 9);

  expect(events.map(({ event }) => event)).toEqual(["job.started", ...Array(3).fill("stage.ended"), "job.ended"]);
  expect(ended).toMatchObject({ ...seen, state: "succeeded", succeeded: 1, failed: 0, dollars: cost.dollars });
  const [{ Dimensions, Metrics }] = ended._aws.CloudWatchMetrics;
  expect(Dimensions.flat().map((name) => ended[name])).toEqual(["job"]);
  for (const { Name } of Metrics) expect(ended[Name], Name).toBeTypeOf("number");
  expect(lines.join()).not.toMatch(/hunter2|saved/);

  const trace = join(temporaryFolder(), "trace.json");
  const flags = ["--cloud", "--endpoint", deployment.url, "--max-cost", "0.0002", "--trace", trace];
  const capped = await lambent(["run", jobFile("return sc.range(0, 999, { partitions: 999 }).count();"), ...flags]);
  expect(capped).toMatchObject({ code: 1, stderr: expect.stringContaining("its cost passed the limit of $0.0002.") });
  expect(JSON.parse(readFileSync(trace, "utf8")).otherData.state).toBe("failed");
});

import { spawnSync } from "node:child_process";
import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { sstPlatform } from "../../scripts/sst-platform.ts";
import { CLI } from "../support/command.ts";
import { exampleIn } from "../support/doc-examples.ts";
import { evaluate, type Stack } from "./evaluate.ts";
import { project } from "./project.ts";

const scratch = mkdtempSync(join(tmpdir(), "test-lambent-sst-"));
const STORE = "arn:aws:s3:::lambentstorebucket";
const FUNCTION = "arn:aws:lambda:us-east-1:123456789012:function:Lambent";
/** The app of docs/deploying.md, with the job of docs/schedules.md, in a project that `lambent init` made. */
let stack: Stack;
const began = Date.now();

beforeAll(async () => {
  const root = project(join(scratch, "documented"), {
    "sst.config.ts": exampleIn("docs/deploying.md", "$config"),
    "jobs/report.ts": exampleIn("docs/schedules.md", "defineJob"),
  });
  stack = await evaluate(root, join(root, ".sst"));
});
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

const named = (type: string, name: string) =>
  stack.all(type).find((each) => each.name === `Lambent${name}`)?.inputs ?? {};
const statementsOf = (who: string) =>
  JSON.parse(named("Policy", who).policy ?? named("Role", `${who}Role`).inlinePolicies[0].policy);
const ROLES = [
  "Api",
  "Schedule",
  "Sweeper",
  "Coordinator",
  "Worker2048",
  "Worker3008",
  "Builder",
  "Submitter",
  "Publisher",
];

/** Those whose policy allows it, by IAM's rule: some statement allows, and none denies. */
function whoMay(action: string, resource: string): string[] {
  const fits = (patterns: string[], text: string) =>
    patterns.some((pattern) => new RegExp(`^${pattern.replaceAll("*", ".*")}$`).test(text));
  return ROLES.filter((who) => {
    const fitting = statementsOf(who).filter(
      ({ actions, resources }) => fits(actions, action) && fits(resources, resource),
    );
    return fitting.length > 0 && fitting.every(({ effect }) => effect !== "Deny");
  });
}

test("only a publisher can write code, and only jobs can reach data", () => {
  const jobs = ["Coordinator", "Worker2048", "Worker3008", "Builder"];
  for (const key of ["bundles/1", "engines/1", "catalogue/report", "runtimes/1"])
    expect(whoMay("s3:PutObject", `${STORE}/${key}`)).toEqual(["Publisher"]);
  expect(whoMay("s3:GetObject", `${STORE}/work/1/journal/0`)).toEqual(jobs);
  expect(whoMay("s3:PutObject", `${STORE}/jobs/1/end.json`)).toEqual(["Sweeper", "Coordinator"]);
  expect(whoMay("s3:GetObject", "arn:aws:s3:::my-logs/2030/a.gz")).toEqual(jobs);
  expect(whoMay("s3:PutObject", "arn:aws:s3:::my-logs/2030/a.gz")).toEqual([]);
  expect(whoMay("s3:PutObject", "arn:aws:s3:::my-lake/reports/a")).toEqual(jobs);
  expect(whoMay("s3:GetObject", "arn:aws:s3:::my-lake/reports-old/a")).toEqual([]);
  expect(whoMay("s3:ListBucket", STORE)).toEqual(ROLES.filter((who) => who !== "Submitter"));
  for (const { actions, resources } of ROLES.flatMap(statementsOf)) {
    expect(actions.join()).not.toContain("*");
    expect(resources).not.toContain("*");
  }
});

test("each function can be invoked by just those that need to", () => {
  expect(whoMay("lambda:InvokeFunction", `${FUNCTION}Worker3008Function`)).toEqual(["Coordinator"]);
  expect(whoMay("lambda:InvokeFunction", `${FUNCTION}CoordinatorFunction`)).toEqual(["Api", "Schedule", "Sweeper"]);
  expect(stack.all("Permission").map(({ inputs }) => inputs)).toEqual([
    {
      action: "lambda:InvokeFunction",
      function: "LambentCoordinatorFunction",
      principal: expect.stringMatching(/role\/LambentCoordinatorRole$/),
    },
  ]);
  for (const action of ["lambda:InvokeFunctionUrl", "lambda:InvokeFunction"]) {
    expect(whoMay(action, `${FUNCTION}ApiFunction`)).toEqual(["Submitter", "Publisher"]);
  }
});

test("the builder is sized for a node, can fetch its pack, and is known to the coordinator", () => {
  expect(named("Function", "BuilderFunction")).toMatchObject({
    memorySize: 3008,
    ephemeralStorage: { size: 10_240 },
    timeout: 900,
  });
  expect(whoMay("lambda:InvokeFunction", `${FUNCTION}BuilderFunction`)).toEqual(["Coordinator"]);
  expect(whoMay("s3:GetObject", `${STORE}/runtimes/1`)).toContain("Builder");
  const { LAMBENT_BUILDER } = named("Function", "CoordinatorFunction").environment.variables;
  expect(JSON.parse(LAMBENT_BUILDER)).toEqual({ name: "LambentBuilderFunction", memoryMb: 3008, storageMb: 10_240 });
});

test("the endpoint wants IAM, and the bucket is private, encrypted and expires its intermediate data", () => {
  expect(stack.all("FunctionUrl").map(({ inputs }) => [inputs.authorizationType, inputs.cors])).toEqual([
    ["AWS_IAM", undefined],
  ]);
  expect(stack.outputs.lambent).toContain("lambda-url");
  expect(named("BucketPublicAccessBlock", "StorePublicAccessBlock")).toMatchObject({
    blockPublicAcls: true,
    blockPublicPolicy: true,
    ignorePublicAcls: true,
    restrictPublicBuckets: true,
  });
  expect(JSON.parse(named("BucketPolicy", "StorePolicy").policy)).toMatchObject([
    { effect: "Deny", conditions: [{ variable: "aws:SecureTransport" }] },
  ]);
  expect(
    named("BucketServerSideEncryptionConfiguration", "StoreEncryption").rules[0].applyServerSideEncryptionByDefault
      .sseAlgorithm,
  ).toBe("AES256");
  const { rules } = named("BucketLifecycleConfiguration", "StoreLifecycle");
  expect(rules.map(({ filter, expiration }) => [filter.prefix, expiration?.days])).toEqual([
    ["work/", 7],
    ["submissions/", 7],
    ["jobs/", 30],
    ["index/", 30],
    [undefined, undefined],
  ]);
  expect(rules.at(-1).abortIncompleteMultipartUpload).toEqual({ daysAfterInitiation: 1 });
});

test("it fits a new account, and hand-overs are not taken for a loop", () => {
  expect(stack.all("Function")).toHaveLength(7);
  for (const { inputs } of stack.all("Function")) {
    expect([inputs.runtime, inputs.memorySize <= 3008, inputs.reservedConcurrentExecutions]).toEqual([
      "nodejs24.x",
      true,
      undefined,
    ]);
  }
  expect(JSON.parse(named("Function", "ApiFunction").environment.variables.LAMBENT_CAPACITY).workers).toBe(8);
  const allowed = stack
    .all("FunctionRecursionConfig")
    .map(({ inputs }) => `${inputs.functionName} ${inputs.recursiveLoop}`);
  expect(allowed.sort()).toEqual(
    ["Builder", "Coordinator", "Worker2048", "Worker3008"].map((name) => `Lambent${name}Function Allow`),
  );
});

test("jobs are published, and their schedules and the sweeper's are made", () => {
  const objects = stack
    .all("BucketObjectv2")
    .map(({ inputs }) => inputs)
    .filter(({ bucket }) => bucket === "lambentstorebucket");
  const report = JSON.parse(readFileSync(objects.find(({ key }) => key === "catalogue/report")?.source, "utf8"));
  expect(objects.map(({ key }) => key)).toEqual(
    expect.arrayContaining([
      `bundles/${report.bundle}`,
      `engines/${report.engine}`,
      "catalogue/pi",
      "catalogue/es-snapshot",
    ]),
  );
  const schedules = stack
    .all("Schedule")
    .map(({ inputs: { scheduleExpression, scheduleExpressionTimezone, target } }) => [
      scheduleExpression,
      scheduleExpressionTimezone,
      target.arn,
      JSON.parse(target.input),
      target.retryPolicy.maximumRetryAttempts,
    ]);
  const event = (schedule: string) => ({ version: 1, job: "report", schedule, time: "<aws.scheduler.scheduled-time>" });
  expect(schedules.sort()).toEqual([
    ["cron(30 3 ? * MON-FRI *)", "Europe/Oslo", `${FUNCTION}ScheduleFunction`, event("nightly"), 10],
    ["rate(1 minute)", undefined, `${FUNCTION}SweeperFunction`, {}, 0],
    ["rate(15 minutes)", undefined, `${FUNCTION}ScheduleFunction`, event("often"), 10],
  ]);
});

// Pulumi replaces a resource whose name or parent has changed. The list is of release e654a48's component, under these mocks.
test("a released deployment upgrades in place", () => {
  const released = readFileSync("test/infra/released-urns.txt", "utf8").trim().split("\n");
  expect(stack.urns).toEqual(expect.arrayContaining(released));
  expect(named("Parameter", "SealKey").name).toBe("/lambent/app/test/Lambent/seal-key");
});

test("every deploy writes the catalogue's entries, and so undoes a publish", () => {
  const entries = stack.all("BucketObjectv2").filter(({ inputs }) => inputs.key.startsWith("catalogue/"));
  expect(entries).toHaveLength(3);
  for (const { inputs } of entries) expect(Date.parse(inputs.metadata.deployed)).toBeGreaterThan(began);
});

test("each package is small, and each handler gets the environment that it reads and no other", () => {
  for (const { name, inputs } of stack.all("Function")) {
    const title = name.replace(/Function$/, "");
    const { size } = statSync(join(scratch, "documented/.sst/artifacts", title, "code.zip"));
    expect(size).toBeLessThan((name.includes("Worker") ? 50 : 3) << 20);
    const file = join(scratch, "documented/.sst/lambent/test", title, inputs.handler.replace(".handler", ".mjs"));
    const program = `const read = new Set(); process.env = new Proxy(process.env, { get: (all, name) => (read.add(name), all[name]) });
      const { handler } = await import(${JSON.stringify(file)}); console.log(JSON.stringify([typeof handler, ...read]));`;
    const { variables } = inputs.environment;
    const { stdout, stderr } = spawnSync(process.execPath, ["--input-type=module", "-e", program], {
      env: variables,
      encoding: "utf8",
    });
    const own = (names: string[]) => names.filter((name) => /^(LAMBENT_|function$)/.test(name)).sort();
    const runsJobs = /Worker|Builder|Coordinator/.test(name);
    const optional = runsJobs ? ["LAMBENT_SECRETS"] : [];
    expect(own(JSON.parse(stdout || "[]")), stderr).toEqual(own([...Object.keys(variables), ...optional, "function"]));
    expect([Boolean(variables.LAMBENT_SEAL_KEY), Boolean(variables.REPORT_TITLE)]).toEqual([runsJobs, runsJobs]);
  }
});

test("workers, and only they, have DuckDB for their architecture, within Lambda's 250 MB", () => {
  for (const { name, inputs } of stack.all("Function")) {
    const folder = join(scratch, "documented/.sst/lambent/test", name.replace(/Function$/, ""));
    const files = readdirSync(folder, { recursive: true }) as string[];
    expect(files.reduce((sum, file) => sum + statSync(join(folder, file)).size, 0)).toBeLessThan(100e6);
    const native = files.filter((file) => file.endsWith(".node"));
    expect(native).toEqual(name.includes("Worker") ? ["node_modules/@duckdb/node-bindings-linux-x64/duckdb.node"] : []);
    expect(inputs.architectures).toEqual(["x86_64"]);
  }
});

test("the project's own app evaluates under sst dev, with real functions and no wider roles", async () => {
  const own = await evaluate(resolve("."), join(scratch, "own/.sst"), true);
  expect(own.all("Function").map(({ inputs }) => inputs.runtime)).toEqual(Array(7).fill("nodejs24.x"));
  expect(JSON.stringify(own.all("Role"))).not.toContain("appsync");
  expect(own.all("BucketObjectv2").map(({ inputs }) => inputs.key)).toContain("catalogue/word-count");
});

test("a faulty schedule stops the deployment of a new project, and says where", async () => {
  const root = project(join(scratch, "faulty"), {
    "jobs/late.ts": 'export default { schedules: { often: { rate: "5 seconds" } }, run() {} };',
  });
  await expect(evaluate(root, join(root, ".sst"))).rejects.toThrow("jobs/late.ts: schedules.often.rate is not valid");
});

test("the component and the configs type-check against SST's own types, and a new project's job runs", () => {
  const root = project(join(scratch, "typed"), {
    "jobs/report.ts": exampleIn("docs/schedules.md", "defineJob"),
    "jobs/wrong.ts": `import { defineJob, z } from "lambent";
      // @ts-expect-error: the parameters of a schedule are typed by the schema
      defineJob({ params: z.object({ n: z.number() }), schedules: { a: { rate: "1 day", params: { n: "1" } } }, run() {} });`,
    "production.ts": exampleIn("docs/production.md", "$config"),
    "jobs/_caller.ts": `${exampleIn("docs/production.md", "LambentClient").replace("../jobs/", "./")}
      declare module "sst" { interface Resource { Lambent: { url: string } } }
      // @ts-expect-error: the parameters are typed by the job's schema
      client.run<typeof report>("report", { days: "1" });
      // @ts-expect-error: and so is the result
      export const wrong: Promise<string> = client.run<typeof report>("report");`,
    "documented.ts": exampleIn("docs/deploying.md", "$config"),
    "own.ts": readFileSync("sst.config.ts", "utf8").replace("./infra", resolve("infra")),
  });
  mkdirSync(join(root, ".sst"));
  symlinkSync(sstPlatform(), join(root, ".sst/platform"));
  const compilerOptions = {
    module: "esnext",
    moduleResolution: "bundler",
    verbatimModuleSyntax: false,
    paths: {},
    typeRoots: [resolve("node_modules/@types")],
  };
  writeFileSync(
    join(root, "tsconfig.json"),
    JSON.stringify({ extends: resolve("tsconfig.json"), compilerOptions, include: ["*.ts", "jobs"] }),
  );
  const { stdout } = spawnSync(process.execPath, [resolve("node_modules/typescript/bin/tsc"), "--listFiles"], {
    cwd: root,
    encoding: "utf8",
    maxBuffer: 1 << 26,
  });
  expect(stdout).toContain("infra/functions.ts");
  // SST's sources are written for a laxer compiler.
  expect(stdout.split("\n").filter((line) => /error TS/.test(line) && !line.includes(".sst/platform/"))).toEqual([]);
  const pi = spawnSync(process.execPath, [CLI, "run", "jobs/pi.ts"], { cwd: root, encoding: "utf8" });
  expect(Number(pi.stdout)).toBeCloseTo(Math.PI, 1);
});

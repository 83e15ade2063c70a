import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { checkArgs } from "../../infra/args.ts";
import { addHeapWrapper } from "../../infra/heap.ts";
import { temporaryFolder } from "../support/temporary.ts";
import { evaluate, type Stack } from "./evaluate.ts";
import { project } from "./project.ts";

const scratch = mkdtempSync(join(tmpdir(), "test-lambent-sst-"));
const root = join(scratch, "app");
const [KEY, BOUNDARY] = ["arn:aws:kms:us-east-1:123456789012:key/k", "arn:aws:iam::123456789012:policy/Boundary"];
const CONFIG = `export default $config({
  app: () => ({ name: "app", home: "aws" }),
  async run() {
    const { Lambent } = await import("lambent/sst");
    const lake = new sst.aws.Bucket("Lake");
    const table = new sst.aws.Dynamo("Sessions", { fields: { id: "string" }, primaryIndex: { hashKey: "id" } });
    const lambent = new Lambent("Lambent", {
      jobs: "jobs", memory: [2048], builder: false, maxJobs: 10, architecture: "arm64", install: ["sharp"],
      link: [lake, table], secrets: { CERTIFICATE: "s3cret".repeat(1000) }, requesterPays: ["paid", "dear"],
      vpc: { privateSubnets: ["subnet-1"], securityGroups: ["sg-1"] },
      kmsKey: "${KEY}", permissionsBoundary: "${BOUNDARY}", tags: { team: "data" }, logRetention: "1 week",
      transform: { function: { description: "ours" }, api: (args) => { args.memory = "2048 MB"; }, bucket: { versioning: true } },
    });
    new sst.aws.Function("Caller", { bundle: "${root}/caller", handler: "index.handler", link: [lambent], dev: false });
    return { roles: lambent.roles };
  },
});`;
let stack: Stack;

beforeAll(async () => {
  project(root, {
    "sst.config.ts": CONFIG,
    "jobs/lake.ts":
      'import { Resource } from "sst"; const { name } = Resource.Lake; export default { run: () => name };',
  });
  for (const folder of ["caller", "node_modules/sharp"]) mkdirSync(join(root, folder));
  writeFileSync(join(root, "caller/index.mjs"), "");
  writeFileSync(join(root, "node_modules/sharp/package.json"), '{ "version": "0.34.4" }');
  stack = await evaluate(root, join(root, ".sst"), true);
});
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

const ours = (type: string) => stack.all(type).filter(({ name }) => name.startsWith("Lambent"));
const named = (type: string, name: string) => stack.all(type).find((each) => each.name === name)?.inputs ?? {};
const policyOf = (who: string) => named("Role", `${who}Role`).inlinePolicies[0].policy;
const runsJobs = (name: string) => /Worker|Coordinator/.test(name);

test("tags, the boundary, the key and the logs' retention reach every resource that takes them, and no other's", () => {
  for (const type of ["Bucket", "Function", "LogGroup", "Role", "Policy", "Parameter"]) {
    expect(new Set(ours(type).map(({ inputs }) => inputs.tags?.team)), type).toEqual(new Set(["data"]));
  }
  expect(ours("Role").map(({ inputs }) => inputs.permissionsBoundary)).toEqual(Array(6).fill(BOUNDARY));
  expect(named("Role", "CallerRole").permissionsBoundary).toBeUndefined();
  expect(ours("LogGroup").map(({ inputs }) => inputs.retentionInDays)).toEqual(Array(5).fill(7));
  expect(ours("BucketServerSideEncryptionConfiguration")[0].inputs.rules).toEqual([
    { applyServerSideEncryptionByDefault: { sseAlgorithm: "aws:kms", kmsMasterKeyId: KEY }, bucketKeyEnabled: true },
  ]);
  for (const { name, inputs } of ours("Function")) {
    expect(inputs.kmsKeyArn).toBe(KEY);
    expect(policyOf(name.replace(/Function$/, ""))).toContain("kms:GenerateDataKey");
  }
});

test("just the functions that run jobs are in the VPC, and get the links and the secrets", () => {
  for (const { name, inputs } of ours("Function")) {
    const title = name.replace(/Function$/, "");
    expect(inputs.vpcConfig?.subnetIds, name).toEqual(runsJobs(name) ? ["subnet-1"] : undefined);
    expect(Object.keys(stack.links[title]), name).toEqual(runsJobs(name) ? ["Lake", "Sessions", "LambentSecrets"] : []);
    expect(policyOf(title).includes(":::lakebucket"), name).toBe(runsJobs(name));
    expect(/"dynamodb:\*".*table\/SessionsTable\/\*/.test(policyOf(title)), name).toBe(runsJobs(name));
    expect(inputs.environment.variables.LAMBENT_REQUESTER_PAYS).toBe(runsJobs(name) ? "paid,dear" : undefined);
    expect(JSON.stringify(inputs)).not.toContain("s3cret");
  }
  expect(stack.links.LambentWorker2048.LambentSecrets).toMatchObject({
    variables: { CERTIFICATE: "s3cret".repeat(1000) },
  });
});

test("on arm64 the add-ons and the prices are arm64's", () => {
  for (const { name, inputs } of ours("Function")) {
    expect(inputs.architectures).toEqual(["arm64"]);
    const files = readdirSync(join(root, ".sst/lambent/test", name.replace(/Function$/, "")), { recursive: true });
    expect((files as string[]).filter((file) => file.endsWith(".node")).sort(), name).toEqual([
      ...(name.includes("Worker") ? ["node_modules/@duckdb/node-bindings-linux-arm64/duckdb.node"] : []),
      ...(runsJobs(name) ? ["node_modules/@img/sharp-linux-arm64/lib/sharp-linux-arm64.node"] : []),
    ]);
  }
  const { LAMBENT_CAPACITY, LAMBENT_MAX_JOBS } = named("Function", "LambentApiFunction").environment.variables;
  expect([JSON.parse(LAMBENT_CAPACITY).conf, LAMBENT_MAX_JOBS]).toEqual([{ "price.gbSecond": 0.0000133334 }, "10"]);
});

test("transforms change SST's components, and the roles are outputs", () => {
  expect(new Set(ours("Function").map(({ inputs }) => inputs.description))).toEqual(new Set(["ours"]));
  expect(named("Function", "LambentApiFunction").memorySize).toBe(2048);
  expect(ours("BucketVersioning")).toHaveLength(1);
  const role = (name: string) => `arn:aws:iam::123456789012:role/Lambent${name}Role`;
  expect(stack.outputs.roles).toMatchObject({ api: role("Api"), jobs: [role("Coordinator"), role("Worker2048")] });
});

test("a function that links the component gets its URL and a submitter's rights", () => {
  expect(stack.links.Caller.Lambent).toMatchObject({ url: "https://mock.lambda-url.us-east-1.on.aws/" });
  expect(JSON.parse(policyOf("Caller")).flatMap(({ actions }) => actions)).toEqual([
    "lambda:InvokeFunctionUrl",
    "lambda:InvokeFunction",
  ]);
});

test("sst dev gets a command that goes live, and the stage is noted for the lambent command", () => {
  const url = "https://mock.lambda-url.us-east-1.on.aws/";
  expect(stack.commands).toMatchObject([
    {
      command: "npx --no-install lambent live",
      autostart: true,
      links: ["Lake", "Sessions"],
      environment: { LAMBENT_ENDPOINT: url, LAMBENT_JOBS: "jobs" },
    },
  ]);
  const note = readFileSync(join(root, ".sst/lambent-stages/test.Lambent.json"), "utf8");
  expect(JSON.parse(note)).toEqual({ stage: "test", url, deployed: true });
});

test("a worker's heap is bounded whatever flags the runtime starts Node with", () => {
  const listing = execFileSync("unzip", ["-Z", join(root, ".sst/artifacts/LambentWorker2048/code.zip")]).toString();
  expect(listing).toMatch(/^-rwxr-xr-x.* bounded-heap.sh$/m);
  const { AWS_LAMBDA_EXEC_WRAPPER } = named("Function", "LambentWorker2048Function").environment.variables;
  const folder = temporaryFolder({
    "runtime.cjs": 'console.log(require("v8").getHeapStatistics().heap_size_limit / 2 ** 20)',
  });
  expect(addHeapWrapper(folder, 2048)).toEqual({ AWS_LAMBDA_EXEC_WRAPPER });
  const flags = ["--expose-gc", "--max-semi-space-size=102", "--max-old-space-size=1844"];
  const heapMb = execFileSync(join(folder, "bounded-heap.sh"), [
    process.execPath,
    ...flags,
    join(folder, "runtime.cjs"),
  ]);
  expect(Number(heapMb)).toBe(1562 + 3 * 16);
});

test.each([
  [{ maxJobs: 0 }, "`maxJobs` takes whole numbers from 1"],
  [{ architecture: "arm" }, '"x86_64" or "arm64"'],
  [{ install: ["sharp@1 && true"] }, "takes the names of packages"],
])("%j is refused", (args, message) => {
  expect(() => checkArgs({ jobs: "jobs", ...args })).toThrow(message);
});

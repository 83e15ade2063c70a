import { expect, inject, test } from "vitest";
import { newBucket } from "../support/cloud-target.ts";
import { lambent } from "../support/command.ts";
import { type Deployment, deploy } from "../support/deployment.ts";
import type { Emulator } from "../support/ministack.ts";
import { type Exchange, listen, relay, s3Error } from "../support/proxy.ts";

const emulator = inject("emulator") as Emulator;
const quota = (limit: number) =>
  listen(({ response }) => response.end(JSON.stringify({ AccountLimit: { UnreservedConcurrentExecutions: limit } })));
const linesOf = (stdout: string) =>
  [...stdout.matchAll(/^(\w+) +(\S+(?: \w+)?) {2}/gm)].map(([, state, name]) => `${state} ${name}`);

test("a sound deployment passes, and its latencies are shown", async () => {
  const env = {
    LAMBENT_ENDPOINT: (inject("deployment") as Deployment).url,
    AWS_ENDPOINT_URL_LAMBDA: await quota(1000),
  };
  // The builder is tried in snapshot.test.ts, which publishes its pack.
  const checks = ["quotas", "publishing", "shuffle", "conditional writes", "hand-over", "killed worker", "SQL"];
  const { code, stdout } = await lambent(["doctor", "--only", ...checks], { env });
  expect([code, linesOf(stdout)], stdout).toEqual([
    0,
    ["credentials", "endpoint", ...checks].map((name) => `ok ${name}`),
  ]);
  expect(stdout).toMatch(/coordinator started in \d+ ms[\s\S]*PUT \d+ ms, GET \d+ ms/);
});

test("each check fails for its own fault, with a remedy", { timeout: 240_000 }, async () => {
  let forbidden = /-builder\//;
  const deny = ({ response }: Exchange) =>
    response.writeHead(403, { "x-amzn-errortype": "AccessDeniedException" }).end('{ "message": "No." }');
  const AWS_ENDPOINT_URL_LAMBDA = await listen((it) => {
    // A refusal would not do: the emulator tries the coordinator again at once, where Lambda waits for a minute.
    if (it.url.pathname.includes("-coordinator/")) return it.response.writeHead(202).end();
    return forbidden.test(it.url.pathname) ? deny(it) : relay(emulator.endpoint, it);
  });
  const AWS_ENDPOINT_URL_S3 = await listen((it) => {
    if (it.url.pathname.endsWith("/doctor/first")) return s3Error(it, 412, "PreconditionFailed");
    delete it.headers["if-none-match"];
    return relay(emulator.endpoint, it);
  });
  const LAMBENT_GRANTS = JSON.stringify({ read: ["not-there/logs"], write: [`${await newBucket()}/out`] });
  const environment = {
    coordinator: { AWS_ENDPOINT_URL_LAMBDA },
    worker: { AWS_ENDPOINT_URL_S3 },
    api: { LAMBENT_GRANTS },
  };
  const { url } = await deploy(emulator, { maxJobs: 9, environment });
  const doctor = async (env: object, ...args: string[]) => {
    const { code, stdout } = await lambent(["doctor", ...args], { env: { LAMBENT_ENDPOINT: url, ...env } });
    expect(code, stdout).toBe(1);
    return stdout;
  };

  const broken = ["grants", "conditional writes", "killed worker", "SQL", "builder"];
  const all = await doctor({ AWS_ENDPOINT_URL_LAMBDA: await quota(10) }, "--only", "quotas", ...broken);
  expect(linesOf(all), all).toEqual([
    ...["ok credentials", "ok endpoint", "failed quotas"],
    ...broken.map((name) => `failed ${name}`),
  ]);
  for (const text of ["Service Quotas", "no such bucket", "16 of 16", "no worker died", "DuckDB", "es-pack"]) {
    expect(all).toContain(text);
  }
  expect(all).not.toContain("/out");

  expect(await doctor({ AWS_ACCESS_KEY_ID: "" })).toMatch(/^failed +credentials.*AWS_PROFILE/);
  expect(await doctor({ LAMBENT_ENDPOINT: await listen(deny) })).toMatch(/failed +endpoint.*InvokeFunctionUrl/);
  const closed = await listen((it) => s3Error(it, 403, "AccessDenied"));
  expect(await doctor({ AWS_ENDPOINT_URL_S3: closed }, "--only", "publishing")).toMatch(
    /failed +publishing[\s\S]*publisherPolicy/,
  );
  expect(await doctor({}, "--only", "hand-over", "--timeout", "4")).toMatch(/failed +hand-over[\s\S]*invoke itself/);
  forbidden = /-worker\//;
  expect(await doctor({}, "--only", "shuffle", "SQL")).toMatch(/failed +shuffle.*AccessDenied[\s\S]*to Lambda\.\n$/);
});

import { afterEach, expect, test, vi } from "vitest";
import { noUsage } from "../../core/base/ports/usage.ts";
import { costOf } from "../../core/engine/job/cost.ts";
import { resolveSettings } from "../../core/engine/planning/settings.ts";
import { lambdaClient } from "../../functions/aws/lambda-client.ts";
import { LambdaInvoker } from "../../functions/aws/lambda-invoker.ts";
import { awsEnvironment } from "../support/loopback.ts";
import { type Exchange, listen } from "../support/proxy.ts";

afterEach(() => vi.unstubAllEnvs());

/** One invocation through the real SDK client, of a server that answers as Lambda is documented to. */
async function invokeOnce(
  answer: (exchange: Exchange) => unknown,
  abort = new AbortController(),
  builder?: object | null,
) {
  let requests = 0;
  const endpoint = await listen((exchange) => ++requests && answer(exchange));
  for (const [name, value] of Object.entries(awsEnvironment(endpoint))) vi.stubEnv(name, value);
  const usage = noUsage();
  const invoker = new LambdaInvoker(
    lambdaClient(),
    { name: "worker", memoryMb: 2048, timeoutMs: 900_000 },
    "engine",
    usage,
    builder,
  );
  const outcome = await invoker
    .invoke(Buffer.from("task"), { signal: abort.signal, onLog() {}, builder: builder !== undefined })
    .catch((error) => error);
  return { outcome, usage, requests };
}

const failing =
  (errorType: string, errorMessage: string, log = "") =>
  ({ response }: Exchange) =>
    response
      .writeHead(200, { "x-amz-function-error": "Unhandled", "x-amz-log-result": btoa(log) })
      .end(JSON.stringify({ errorType, errorMessage }));
const refusing =
  (status: number, type: string) =>
  ({ response }: Exchange) =>
    response.writeHead(status, { "x-amzn-errortype": type }).end('{ "message": "No." }');

test("a reply comes back, and the time that Lambda billed is counted", async () => {
  const log = btoa(
    "END RequestId: 1\nREPORT RequestId: 1\tDuration: 1499.1 ms\tBilled Duration: 1500 ms\tMemory Size: 2048 MB\n",
  );
  const { outcome, usage } = await invokeOnce(({ body, response }) =>
    response
      .writeHead(200, { "x-amz-log-result": log })
      .end(JSON.stringify({ reply: JSON.parse(String(body)).message })),
  );
  expect(outcome).toEqual({ kind: "replied", reply: Buffer.from("task") });
  expect(usage).toMatchObject({ invokes: 1, gbSeconds: 3 });
});

test.each([
  ["a memory kill", failing("Runtime.OutOfMemory", "Runtime exited with error: signal: killed"), "memory"],
  [
    "a full heap",
    failing("Runtime.ExitError", "signal: aborted", "FATAL ERROR: JavaScript heap out of memory"),
    "memory",
  ],
  ["a time-out", failing("Sandbox.Timedout", "Task timed out after 900.00 seconds"), "timeout"],
  ["an exit", failing("Runtime.ExitError", "Runtime exited with error: exit status 3"), "other"],
  ["a 500", refusing(500, "ServiceException"), "other"],
  ["a dropped connection", ({ response }: Exchange) => response.destroy(), "other"],
  ["a reply that is not one", ({ response }: Exchange) => response.end("<html>"), "other"],
])("%s is a lost worker, and the SDK does not run the task again", async (_, answer, cause) => {
  expect(await invokeOnce(answer)).toMatchObject({ outcome: { kind: "lost", cause }, requests: 1 });
});

test("a fault of Lambda's or the network's is an outage, and a worker's death is none", async () => {
  for (const answer of [refusing(503, "ServiceException"), ({ response }: Exchange) => response.destroy()]) {
    expect((await invokeOnce(answer)).outcome.outage).toBe(true);
  }
  expect((await invokeOnce(failing("Runtime.ExitError", "exit status 3"))).outcome.outage).toBeUndefined();
  for (const code of ["EBUSY", "EPROTO", "EADDRNOTAVAIL"]) {
    const client = { send: () => Promise.reject(Object.assign(new Error(code), { code })) };
    const invoker = new LambdaInvoker(client, { name: "worker", memoryMb: 2048 }, "engine", noUsage());
    const outcome = await invoker.invoke(Buffer.from("task"), { signal: new AbortController().signal });
    expect(outcome, code).toMatchObject({ kind: "lost", outage: true });
  }
});

test("a 429 is a throttle, which costs nothing", async () => {
  const throttled = await invokeOnce(refusing(429, "TooManyRequestsException"));
  expect(throttled).toEqual({ outcome: { kind: "throttled" }, usage: noUsage(), requests: 1 });
});

test("a missing permission is final", async () => {
  const { outcome } = await invokeOnce(refusing(403, "AccessDeniedException"));
  expect(outcome).toMatchObject({ name: "LambentError", message: expect.stringContaining("AccessDeniedException") });
});

test("an abort does not wait for the worker", async () => {
  const abort = new AbortController();
  expect((await invokeOnce(() => abort.abort(), abort)).outcome).toMatchObject({ kind: "lost" });
});

test("a builder's task goes to the builder and is counted at its size, or says that there is none", async () => {
  let path = "";
  const answer = ({ url, response }: Exchange) => {
    path = url.pathname;
    response.setHeader("X-Amz-Log-Result", btoa("REPORT RequestId: 1 Billed Duration: 500 ms")).end('{"reply":""}');
  };
  const { usage } = await invokeOnce(answer, undefined, { name: "builder", memoryMb: 8192, storageMb: 10_240 });
  expect([path.split("/")[3], usage.gbSeconds, usage.storageGbSeconds]).toEqual(["builder", 4, 4.75]);
  expect(costOf(usage, resolveSettings({}, 1, 128)).lambda).toBeCloseTo(4 * 0.0000166667 + 4.75 * 3.09e-8 + 2e-7, 9);
  const { outcome, requests } = await invokeOnce(answer, undefined, null);
  expect([outcome.message, requests]).toEqual([expect.stringContaining("the deployment has no builder"), 0]);
});

import { createHash, createHmac } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { clientAt } from "../../cli/client/transport.ts";
import { lambent } from "../support/command.ts";
import { awsEnvironment } from "../support/loopback.ts";
import { listen } from "../support/proxy.ts";
import { jobFile, temporaryFolder } from "../support/temporary.ts";

afterEach(() => vi.unstubAllEnvs().unstubAllGlobals());

const sha256 = (text: string) => createHash("sha256").update(text).digest("hex");

/** Signature Version 4, worked out from what is sent as AWS would. */
function signatureOf(url: URL, { method, body = "", headers }, scope: string, signed: string[]) {
  url.searchParams.sort();
  const lines = signed.map((name) => `${name}:${name === "host" ? url.host : headers[name]}`);
  const canonical = [method, url.pathname, url.searchParams, ...lines, "", signed.join(";"), sha256(body)].join("\n");
  const claim = ["AWS4-HMAC-SHA256", headers["x-amz-date"], scope, sha256(canonical)].join("\n");
  return [...scope.split("/"), claim]
    .reduce((key, part) => createHmac("sha256", key).update(part).digest(), Buffer.from("AWS4test"))
    .toString("hex");
}

test("requests to a function URL are signed for its region, query and body included", async () => {
  for (const [name, value] of Object.entries({ ...awsEnvironment("http://127.0.0.1:9"), AWS_PROFILE: undefined }))
    vi.stubEnv(name, value);
  const fetched = vi.fn(async (_url: URL, _init) => Response.json({ id: "1" }));
  vi.stubGlobal("fetch", fetched);
  const api = clientAt("https://id.lambda-url.eu-north-1.example/");
  await api.jobs(5, "000000000-00000000");
  await api.submit({ job: "é" });
  expect(fetched).toHaveBeenCalledTimes(2);
  for (const [url, init] of fetched.mock.calls) {
    const [, scope, signed, signature] = /=test\/(\S+), SignedHeaders=(\S+), Signature=(\w+)/.exec(
      init.headers.authorization,
    ) as string[];
    expect(scope).toMatch(/^\d{8}\/eu-north-1\/lambda\/aws4_request$/);
    expect(signature).toBe(signatureOf(url, init, scope, signed.split(";")));
  }
});

test("a submission is repeated through a throttle and a lost reply under one key, and a 403 is explained", async () => {
  const seen: unknown[] = [];
  const endpoint = await listen(({ method, headers, response }) => {
    if (method === "GET") return response.writeHead(403).end('{"Message":"Forbidden"}');
    const count = seen.push(headers["idempotency-key"]);
    return count === 1 ? response.writeHead(429).end() : count === 2 ? response.destroy() : response.end('{"id":"1"}');
  });
  const api = clientAt(endpoint);
  expect(await api.submit({ job: "count" })).toBe("1");
  expect(seen).toEqual(Array(3).fill(expect.stringContaining(String(seen[0]))));
  await expect(api.service()).rejects.toThrow("lambda:InvokeFunctionUrl");
});

test("a local run loads none of the service's packages", async () => {
  const folder = temporaryFolder({
    "hooks.mjs":
      'import fs from "node:fs"; export const resolve = (name, context, next) => (fs.appendFileSync(new URL("loaded", import.meta.url), name + "\\n"), next(name, context));',
    "watch.mjs": 'import { register } from "node:module"; register("./hooks.mjs", import.meta.url);',
  });
  const run = await lambent(["run", jobFile("return sc.range(0, 3).count();")], {
    env: { NODE_OPTIONS: `--import=${join(folder, "watch.mjs")}` },
  });
  const packages = readFileSync(join(folder, "loaded"), "utf8")
    .split("\n")
    .filter((name) => /^[@\w][^:]*$/.test(name));
  expect([run.stdout, [...new Set(packages)]]).toEqual(["3\n", ["commander"]]);
});

import { once } from "node:events";
import { createServer, get } from "node:http";
import { setTimeout } from "node:timers/promises";
import { afterEach, expect, onTestFinished, test, vi } from "vitest";
import { noUsage } from "../../core/base/ports/usage.ts";
import { s3Buckets } from "../../functions/aws/s3-store.ts";
import { boundedAgents } from "../../functions/aws/sockets.ts";
import { awsEnvironment } from "../support/loopback.ts";
import { type Exchange, listen } from "../support/proxy.ts";

afterEach(() => vi.unstubAllEnvs());

/** Stores on the real SDK, of a server that answers as S3 is documented to. */
async function bucketsOf(answer: (exchange: Exchange) => unknown, env = {}) {
  const all = { ...awsEnvironment(await listen(answer)), AWS_PROFILE: undefined, ...env };
  for (const [name, value] of Object.entries(all)) vi.stubEnv(name, value);
  return s3Buckets(noUsage(), { backOffMs: 1, hedgeMs: 1e9 });
}

const refuse = ({ response }: Exchange, status: number, code: string, message: string, more = "") =>
  response.writeHead(status).end(`<Error><Code>${code}</Code><Message>${message}</Message>${more}</Error>`);

test("overlapping redirects send each bucket to its own region, once, and leave the others at home", async () => {
  const homes = { own: "us-east-1", irish: "eu-west-1", swedish: "eu-north-1" };
  const astray: string[] = [];
  const bucket = await bucketsOf(async ({ url, headers, response }) => {
    const name = url.pathname.split("/")[1];
    await setTimeout(name.length * 3);
    if (headers.authorization?.includes(`/${homes[name]}/s3/`)) return response.end(name);
    astray.push(name);
    return response.writeHead(301, { "x-amz-bucket-region": homes[name] }).end();
  });
  const names = ["irish", "swedish", "own", "irish", "swedish"];
  const round = () => Promise.all(names.map(async (name) => String(Buffer.from(await bucket(name).get("a")))));
  expect(await round()).toEqual(names);
  expect(astray.splice(0)).not.toContain("own");
  expect(await round()).toEqual(names);
  await bucket("own").put("a", Buffer.from("x"));
  expect(astray).toEqual([]);
});

const NOT_ALLOWED = "User: arn:aws:sts::1:assumed-role/w is not authorized to perform:";

test.each([
  [
    "get",
    403,
    "InvalidObjectState",
    "The operation is not valid for the object's storage class",
    /archived in GLACIER.*restore-object/,
  ],
  ["get", 403, "AccessDenied", `${NOT_ALLOWED} kms:Decrypt on resource: k`, /KMS key.*allow kms:Decrypt\./],
  ["put", 403, "AccessDenied", `${NOT_ALLOWED} kms:GenerateDataKey on resource: k`, /allow kms:GenerateDataKey and/],
  ["get", 400, "KMS.DisabledException", "The key is disabled", /must be enabled/],
  [
    "stat",
    403,
    "AccessDenied",
    `${NOT_ALLOWED} s3:GetObject because no identity-based policy allows it`,
    /`read` list of the Lambent component\.$/,
  ],
  [
    "put",
    403,
    "AccessDenied",
    `${NOT_ALLOWED} s3:PutObject with an explicit deny in a service control policy`,
    /no grant of the component's overrides it\.$/,
  ],
  ["children", 403, "AccessDenied", "Access Denied", /another account.*`requesterPays`/],
  ["get", 403, "AllAccessDisabled", "All access to this object has been disabled", /S3 refused the request/],
])("%s, refused with %i %s, keeps S3's reason: %s", async (method, status, code, message, remedy) => {
  const bucket = await bucketsOf((it) => refuse(it, status, code, message, "<StorageClass>GLACIER</StorageClass>"));
  const error = await bucket("b")
    [method](method === "children" ? "a/" : "a", Buffer.from("x"))
    .catch((thrown) => thrown);
  expect(error).toMatchObject({ name: "LambentError", message: expect.stringContaining(message) });
  expect(error.message).toMatch(remedy);
});

test("a web page is not taken for a file, and a HEAD that fails still gives its cause", async () => {
  for (const status of [200, 403]) {
    const bucket = await bucketsOf(({ response }) =>
      response.writeHead(status, { "content-type": "text/html" }).end("<html><p>Sign in"),
    );
    await expect(bucket("b").stat("a")).rejects.toThrow("a web page answered");
  }
  const expired = await bucketsOf((it) => refuse(it, 400, "ExpiredToken", "The token has expired"));
  await expect(expired("b").stat("a")).rejects.toThrow("no valid AWS credentials");
  const busy = await bucketsOf((it) => refuse(it, 503, "SlowDown", "Slow down"));
  await expect(busy("b").stat("a")).rejects.toThrow("HTTP 503");
});

test("only the buckets that were named are paid for", async () => {
  const answer = ({ headers, response }: Exchange) => response.end(headers["x-amz-request-payer"] ?? "owner");
  const bucket = await bucketsOf(answer, { LAMBENT_REQUESTER_PAYS: "dear, paid" });
  const payer = async (name) => String(Buffer.from(await bucket(name).get("a")));
  expect([await payer("paid"), await payer("other")]).toEqual(["requester", "owner"]);
});

test("with no credentials and no region a public bucket is read, and a private one asks for credentials", async () => {
  const bucket = await bucketsOf(
    (it) =>
      it.url.pathname.startsWith("/public/") && !it.headers.authorization
        ? it.response.end("free")
        : refuse(it, 403, "AccessDenied", "Access Denied"),
    { AWS_ACCESS_KEY_ID: undefined, AWS_SECRET_ACCESS_KEY: undefined, AWS_REGION: undefined },
  );
  expect(String(Buffer.from(await bucket("public").get("a")))).toBe("free");
  await expect(bucket("private").get("a")).rejects.toThrow("no valid AWS credentials");
});

test("all hosts share one limit on sockets, and none waits on another's idle ones", async () => {
  const { httpAgent: agent } = boundedAgents(4);
  onTestFinished(() => agent.destroy());
  let most = 0;
  const held = () =>
    [agent.sockets, agent.freeSockets]
      .flatMap(Object.values)
      .flat()
      .filter(({ destroyed }) => !destroyed).length;
  const ports = [];
  for (let i = 0; i < 3; i++) {
    const server = createServer({ keepAliveTimeout: 600_000 }, (_, response) => {
      most = Math.max(most, held());
      response.end();
    }).listen(0, "127.0.0.1");
    onTestFinished(() => void server.close());
    await once(server, "listening");
    ports.push(server.address().port);
  }
  const ask = (port) =>
    new Promise((done) => get({ host: "127.0.0.1", port, agent }, (it) => it.resume().on("end", done)));
  for (const port of ports) await Promise.all(Array(20).fill(port).map(ask));
  await Promise.all(Array(20).fill(ports).flat().map(ask));
  expect(most).toBe(4);
});

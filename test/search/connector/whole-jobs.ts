import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { createServer } from "node:https";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { describe, expect, onTestFinished, test } from "vitest";
import { onPath } from "../../../core/elasticsearch/runtime/programs.ts";
import { lambent } from "../../support/command.ts";
import { relay } from "../../support/proxy.ts";
import { jobFile, temporaryFolder } from "../../support/temporary.ts";
import type { Cluster } from "./cluster.ts";

const [KEY, PASSWORD] = ["a2V5LWlkOmtleS1zZWNyZXQ=", "pass/word@4711"];
const BASIC = Buffer.from(`reader:${PASSWORD}`).toString("base64");

/** A TLS server in front of the node that wants credentials, and echoes those that it refuses. */
async function gatekeeper(cluster: Cluster, onRequest: () => void) {
  const folder = temporaryFolder();
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout key -out cert -days 2";
  execFileSync("openssl", [...request.split(" "), "-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"], {
    cwd: folder,
    stdio: "ignore",
  });
  const [key, cert] = ["key", "cert"].map((name) => readFileSync(join(folder, name), "utf8"));
  const server = createServer({ key, cert }, async (incoming, response) => {
    const { method, url, headers } = incoming;
    const body = await buffer(incoming);
    onRequest();
    if ([`ApiKey ${KEY}`, `Basic ${BASIC}`].includes(headers.authorization) && !url.includes("forbidden")) {
      await relay(cluster.nodes, { method, url: new URL(url, cluster.nodes), headers, body, response });
    } else response.writeHead(401).end(`refused ${headers.authorization}`);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return { host: `127.0.0.1:${server.address().port}`, cert };
}

function contentsOf(folder: string): string[] {
  return readdirSync(folder, { recursive: true }).map((name) => {
    try {
      return statSync(join(folder, name)).isFile() ? `${name} ${readFileSync(join(folder, name), "latin1")}` : "";
    } catch {
      // The job has just moved it.
      return "";
    }
  });
}

export function wholeJobs(cluster: Cluster) {
  describe("in real processes", () => {
    test("a key, a password and a CA work, and are in nothing that the job stores or prints", async (context) => {
      if (!onPath("openssl")) context.skip("openssl is not on the PATH");
      const home = temporaryFolder();
      const stored = new Set<string>();
      const { host, cert } = await gatekeeper(cluster, () => {
        for (const text of contentsOf(home)) stored.add(text);
      });
      const job = jobFile(`
        const { ES_API_KEY: apiKey, ES_PASSWORD: password, ES_CA: ca } = process.env;
        const nodes = params.host, caught = (action) => Promise.resolve().then(action).catch((error) => error.message);
        await sc.range(0, 10).map((n) => ({ n })).saveToEs("guarded", { nodes, ca, apiKey });
        const count = await sc.esRDD("guarded", { nodes, ca, username: "reader", password }).count();
        console.log(await sc.esRDD("guarded", { nodes: "https://reader:" + encodeURIComponent(password) + "@" + nodes, ca }).count() + count);
        console.log(await caught(() => sc.esRDD("guarded", { nodes: "https://" + nodes, apiKey }).count()));
        console.log(await caught(() => sc.esRDD("forbidden", { nodes, ca, username: "reader", password }).count()));
        console.log(await caught(() => sc.esRDD("guarded", { apiKey, password, quary: 1 })));
        await sc.esRDD("forbidden", { nodes, ca, apiKey }).count();`);
      const env = { ES_API_KEY: KEY, ES_PASSWORD: PASSWORD, ES_CA: cert, TMPDIR: home, XDG_STATE_HOME: home };
      const { code, stderr } = await lambent(["run", job, "--param", `host=${host}`, "--workers", "1"], { env });
      expect(stderr).toMatch(
        /\b20\n.*is not trusted.*refused Basic \[hidden\].*no option "quary".*refused ApiKey \[hidden\]/s,
      );
      expect(code).toBe(1);
      expect([...stored].some((text) => /journal.*plan of source/s.test(text))).toBe(true);
      const everything = [...stored, ...contentsOf(home), stderr].join("\n");
      const secrets = [KEY, PASSWORD, encodeURIComponent(PASSWORD), BASIC, cert.split("\n")[1]];
      expect(secrets.filter((secret) => everything.includes(secret))).toEqual([]);
    });

    test("a worker that is killed makes no duplicates, and a job's end closes its points in time", async () => {
      const marker = JSON.stringify(join(temporaryFolder(), "killed"));
      const job = jobFile(
        `const es = { nodes: params.nodes };
        await sc.range(0, 4000, { partitions: 1 }).map((n) => {
          if (n === 3999 && !existsSync(${marker})) writeFileSync(${marker}, ""), process.kill(process.pid, "SIGKILL");
          return { n };
        }).saveToEs("killed", { ...es, batchEntries: 1000 });
        return [existsSync(${marker}), await sc.esRDD("killed", es).count()];`,
        'import { existsSync, writeFileSync } from "node:fs";',
      );
      const { stdout, stderr } = await lambent(["run", job, "--param", `nodes=${cluster.nodes}`, "--workers", "1"]);
      expect(JSON.parse(stdout || "0"), stderr).toEqual([true, 4000]);
      const { search, indexing } = (await cluster.json("GET", "/killed/_stats"))._all.primaries;
      expect(indexing.index_total).toBeGreaterThan(4000);
      expect(search.open_contexts).toBe(0);
    });
  });
}

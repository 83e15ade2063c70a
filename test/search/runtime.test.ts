import { createHash } from "node:crypto";
import {
  appendFileSync,
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  realpathSync,
  statSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import { packTar } from "modern-tar";
import { afterEach, expect, test, vi } from "vitest";
import { cached } from "../../core/elasticsearch/runtime/cache.ts";
import { readDistribution } from "../../core/elasticsearch/runtime/distribution.ts";
import { archiveUrl, fetchDistribution } from "../../core/elasticsearch/runtime/download.ts";
import { findJava } from "../../core/elasticsearch/runtime/java.ts";
import { javaForLambda } from "../../core/elasticsearch/runtime/packs/java.ts";
import { installRuntime } from "../../core/elasticsearch/runtime/runtime.ts";
import { parseTarget, targetName } from "../../core/elasticsearch/runtime/targets.ts";
import { hasProgram } from "../../scripts/python.ts";
import { start } from "../support/command.ts";
import { listen } from "../support/proxy.ts";
import { cannotRun } from "../support/search-node.ts";
import { temporaryFolder } from "../support/temporary.ts";

afterEach(() => vi.unstubAllEnvs());

const jdk = (version: string, more = {}) =>
  temporaryFolder({ "bin/java": "", "bin/javac": "", release: `JAVA_VERSION="${version}"\r\n`, ...more });

test("a target is a pinned release, or another patch of one", () => {
  const names = [undefined, "opensearch", "elasticsearch@8", "elasticsearch@8.19.2"].map((text) =>
    targetName(parseTarget(text)),
  );
  expect(names).toEqual(["elasticsearch@9.5.3", "opensearch@2.19.6", "elasticsearch@8.19.21", "elasticsearch@8.19.2"]);
  for (const text of ["", "solr", "elasticsearch@7.17.0", "elasticsearch@8.1"])
    expect(() => parseTarget(text)).toThrow("--es-home");
});

test("a Java that is too old, or a missing Maven, gets a message that says what to install", async () => {
  vi.stubEnv("LAMBENT_JAVA_HOME", jdk("17.0.2"));
  expect(findJava(parseTarget("elasticsearch@8")).major).toBe(17);
  expect(() => findJava(parseTarget())).toThrow(/version 21 or later.*Java 17 in.*Install one/);
  vi.stubEnv("LAMBENT_CACHE", temporaryFolder());
  vi.stubEnv("PATH", "");
  await expect(installRuntime({ target: "opensearch" })).rejects.toThrow(/mvn is not on the PATH.*apt install maven/);
});

test("a pack takes only a Java that Lambda can run", () => {
  const elf = (glibc: string) => ({
    "lib/server/libjvm.so": Buffer.from(`${"\0".repeat(18)}\xb7\0GLIBC_${glibc}`, "latin1"),
  });
  expect(javaForLambda(parseTarget(), jdk("21", elf("2.17"))).arch).toBe("arm64");
  expect(() => javaForLambda(parseTarget(), jdk("21", elf("2.38")))).toThrow(/another C library.*--java/);
  expect(() => javaForLambda(parseTarget(), jdk("21"))).toThrow("is not for Linux");
});

test("a distribution gives its word lists and not its secrets, and another folder is refused", () => {
  const files = ["lib/opensearch-2.19.6.jar", "modules/a/a.jar", "config/analysis/stop.txt"];
  const own = ["config/opensearch.yml", "config/opensearch.keystore", "config/certs/ca", "data/x"];
  const folder = temporaryFolder(Object.fromEntries([...files, ...own].map((name) => [name, ""])));
  expect(readDistribution(folder).files).toEqual(files);
  expect(() => readDistribution(join(folder, "lib"))).toThrow("is not an unpacked distribution");
  expect(() => readDistribution(temporaryFolder({ "lib/elasticsearch-7.17.0.jar": "", "modules/a": "" }))).toThrow(
    "from 8.18",
  );
});

test("a full distribution is checked, unpacked and kept, and its own JDK is the one that runs it", async () => {
  const files = ["lib/opensearch-3.1.0.jar", "modules/a/a.jar", "jdk/bin/java", "jdk/bin/javac"];
  const entries = [...files.map((name) => [name, ""]), ["jdk/release", 'JAVA_VERSION="21.0.9"']];
  const packed = (all) =>
    packTar(
      all.map(([name, body]) => ({
        header: { name: `opensearch-3.1.0/${name}`, size: body.length, mode: 0o755 },
        body,
      })),
    ).then((tar) => gzipSync(tar));
  let archive = await packed(entries);
  let published = "0".repeat(128);
  const asked = [];
  const url = await listen(({ url, headers, response }) => {
    asked.push(url.pathname);
    if (headers.authorization !== `Basic ${btoa("me:secret")}`) return response.writeHead(401).end();
    return response.end(url.pathname.endsWith(".sha512") ? `${published}  name` : archive);
  });
  const cache = temporaryFolder();
  vi.stubEnv("LAMBENT_CACHE", cache);
  const target = parseTarget("opensearch@3.1.0", "full");
  const fetching = () => fetchDistribution(target, { os: "linux", arch: "arm64" });
  vi.stubEnv("LAMBENT_DISTRIBUTION_URL", url);
  await expect(fetching()).rejects.toThrow(/answered 401.*LAMBENT_DISTRIBUTION_URL/);
  vi.stubEnv("LAMBENT_DISTRIBUTION_URL", `${url.replace("//", "//me:secret@")}/{version}/`);
  await expect(fetching()).rejects.toThrow(/from http:\/\/127.*does not have its published SHA-512/);
  const publish = async (all) => {
    archive = await packed(all);
    published = createHash("sha512").update(archive).digest("hex");
  };
  await publish([["../../../outside", "x"]]);
  await expect(fetching()).rejects.toThrow("could not be fetched");
  expect(readdirSync(join(cache, "search"))).toEqual([]);

  await publish(entries);
  const folder = await fetching();
  expect(asked.at(-1)).toBe("/3.1.0/opensearch-min-3.1.0-linux-arm64.tar.gz");
  expect(findJava(target, folder).home).toBe(join(realpathSync(folder), "jdk"));
  expect(statSync(join(folder, "jdk/bin/java")).mode & 0o100).toBe(0o100);
  asked.length = 0;
  expect([await fetching(), asked]).toEqual([folder, []]);
});

test("each vendor's archive has its published name", () => {
  vi.stubEnv("LAMBENT_DISTRIBUTION_URL", "");
  const nameOf = (target, os, arch) => archiveUrl(parseTarget(target), { os, arch }).split("/").at(-1);
  expect([
    nameOf("elasticsearch", "darwin", "arm64"),
    nameOf("elasticsearch", "win32", "x64"),
    nameOf("opensearch@3", "darwin", "x64"),
  ]).toEqual([
    "elasticsearch-9.5.3-darwin-aarch64.tar.gz",
    "elasticsearch-9.5.3-windows-x86_64.zip",
    "opensearch-min-3.6.0-linux-x64.tar.gz",
  ]);
});

test("first uses at once fill the cache once, past a failure and a dead owner's lock", async () => {
  const parent = temporaryFolder({ ".draft-target-dead/half": "" });
  mkdirSync(join(parent, ".lock"));
  utimesSync(join(parent, ".lock"), 0, 0);
  let fills = 0;
  const use = () =>
    cached(join(parent, "target"), async (draft) => {
      writeFileSync(join(draft, `fill-${++fills}`), "");
      await setTimeout(20);
      if (fills === 1) throw new Error("the network is down");
    });
  const uses = await Promise.allSettled([use(), use(), use(), use()]);
  expect(uses.map(({ status }) => status).sort()).toEqual(["fulfilled", "fulfilled", "fulfilled", "rejected"]);
  expect(readdirSync(parent, { recursive: true })).toEqual(["target", join("target", "fill-2")]);
});

/** Runs a program for which `prctl` and `seccomp` answer EPERM, with 1,024 file descriptors: as Lambda is said to. */
const CONFINE = `import ctypes, os, platform, resource, struct, sys
prctl, seccomp = (157, 317) if platform.machine() == "x86_64" else (167, 277)
steps = [(0x20, 0, 0, 0), (0x15, 2, 0, prctl), (0x15, 1, 0, seccomp), (6, 0, 0, 0x7FFF0000), (6, 0, 0, 0x50001)]
code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in steps))
libc = ctypes.CDLL(None)
assert libc.prctl(38, 1, 0, 0, 0) == 0 and libc.prctl(22, 2, struct.pack("HP", len(steps), ctypes.addressof(code))) == 0
assert libc.prctl(39, 0, 0, 0, 0) == -1
resource.setrlimit(resource.RLIMIT_NOFILE, (1024, 1024))
os.execv(sys.argv[1], sys.argv[1:])`;

test("a user's distribution starts with prctl refused, and its node does not outlive a parent that is killed", async (context) => {
  const target = "elasticsearch@8";
  const reason =
    cannotRun(target) ??
    (process.platform === "linux" && hasProgram("python3") ? undefined : "it needs Linux and python3");
  if (reason) context.skip(reason);
  const [esHome, scratch, work] = [
    temporaryFolder({ "config/elasticsearch.yml": "no.such.setting: 1" }),
    temporaryFolder(),
    temporaryFolder(),
  ];
  const { home } = await installRuntime({ target });
  for (const part of ["lib", "modules"]) cpSync(join(home, part), join(esHome, part), { recursive: true });
  appendFileSync(
    join(esHome, "modules/transport-netty4/plugin-descriptor.properties"),
    "modulename=org.elasticsearch.transport.netty4\n",
  );
  const contents = `import { startNode } from "./node.ts"; import { installRuntime } from "./runtime.ts";
    const [esHome, scratch] = process.argv.slice(2);
    console.log((await startNode(await installRuntime({ esHome }), { scratch, brief: true })).url);`;
  const outfile = join(work, "parent.mjs");
  await build({
    stdin: { contents, resolveDir: "core/elasticsearch/runtime" },
    outfile,
    bundle: true,
    platform: "node",
    format: "esm",
    loader: { ".java": "text" },
  });

  const { child, output } = start("python3", ["-c", CONFINE, process.execPath, outfile, esHome, scratch], {
    env: { LAMBENT_CACHE: work },
  });
  await vi.waitUntil(() => output.stdout || child.exitCode !== null, { timeout: 100_000 });
  expect(output.stdout, output.stderr).toMatch(/^http:\/\/127\.0\.0\.1:/);
  const health = () => fetch(`${output.stdout.trim()}/_cluster/health`).then((reply) => reply.json());
  expect((await health()).number_of_nodes).toBe(1);
  child.kill("SIGKILL");
  await vi.waitUntil(
    () =>
      health().then(
        () => false,
        () => true,
      ),
    { timeout: 20_000 },
  );
  expect(readdirSync(scratch)).toEqual([]);
  expect(existsSync(join(esHome, "launcher.jar"))).toBe(false);
});

import { createHash } from "node:crypto";
import { createReadStream, createWriteStream, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join, sep } from "node:path";
import { pipeline } from "node:stream/promises";
import { createGzip } from "node:zlib";
import { LambentError } from "../../../base/errors/lambent-error.ts";
import type { Store } from "../../../base/ports/store.ts";
import { cached } from "../cache.ts";
import { filesBelow } from "../distribution.ts";
import { javaAt } from "../java.ts";
import { digest, distributionOf, installRuntime, type Runtime } from "../runtime.ts";
import type { RuntimeChoice } from "../targets.ts";
import { packKey } from "./fetching.ts";
import { contentsKey, lambdaArchitecture, PACK_FORMAT, type PackRecord } from "./format.ts";
import { javaForLambda, layOutJava, type PackJava } from "./java.ts";

interface PackChoice extends RuntimeChoice {
  /** The folder of a Java for Linux. */
  java?: string;
  /** Which full distribution to download, as Node names it. */
  arch?: string;
}

/** Makes the pack, unless this machine has it already, and uploads it, unless the store has. */
export async function publishPack(
  store: Store,
  choice: PackChoice,
  log?: (line: string) => void,
): Promise<PackRecord & { uploaded: boolean }> {
  const platform = { os: "linux", arch: choice.arch ?? "x64" };
  const runtime = await installRuntime(choice, log, platform);
  const distribution = await distributionOf(choice, platform, log);
  const bundled = choice.distribution === "full" ? javaAt(join(distribution as string, "jdk"))?.home : undefined;
  const java = javaForLambda(runtime.target, choice.java ?? bundled, choice.esHome);
  if (choice.distribution === "full" && java.arch !== platform.arch) {
    const [has, wanted] = [java.arch, platform.arch].map(lambdaArchitecture);
    throw new LambentError(
      "usage",
      `${java.home} is for ${has}, and the pack for ${wanted}. Change --architecture or --java.`,
    );
  }
  const folder = await cached(`${runtime.home}-pack-${digest(java.home, java.version)}`, (draft) => {
    log?.(`Packing it with Java ${java.version} from ${java.home}.`);
    return makePack(runtime, java, draft, distribution !== undefined);
  });
  const bytes = readFileSync(join(folder, "record.json"));
  const record = JSON.parse(bytes.toString()) as PackRecord;
  const uploaded = (await store.stat(contentsKey(record.hash)))?.size !== record.size;
  if (uploaded)
    await store.put(contentsKey(record.hash), createReadStream(join(folder, "contents"), { highWaterMark: 1 << 20 }));
  // Last, so that no builder finds a record without its contents.
  await store.put(packKey(choice, record.arch), bytes);
  return { ...record, uploaded };
}

async function makePack({ home, target }: Runtime, java: PackJava, draft: string, whole: boolean): Promise<void> {
  await layOutJava(java, join(draft, "java"), whole);
  const sources = [
    ...filesBelow(draft, "java").map((file) => [file, join(draft, file)]),
    ...filesBelow(home, ".").map((file) => [join("node", file), join(home, file)]),
  ];
  const hash = createHash("sha256");
  const contents = join(draft, "contents");
  await pipeline(
    async function* () {
      for (const [, file] of sources) yield* createReadStream(file, { highWaterMark: 1 << 20 });
    },
    createGzip({ level: 1, chunkSize: 1 << 20 }),
    async function* (chunks: AsyncIterable<Buffer>) {
      for await (const chunk of chunks) {
        hash.update(chunk);
        yield chunk;
      }
    },
    createWriteStream(contents),
  );
  const files = sources.map(([name, file]): PackRecord["files"][number] => {
    const [path, { size, mode }] = [name.replaceAll(sep, "/"), statSync(file)];
    // Windows has no such mode to read.
    return [path, size, (mode & 0o100) !== 0 || /^java\/(bin\/|lib\/jspawnhelper)/.test(path)];
  });
  const record: PackRecord = {
    version: PACK_FORMAT,
    target,
    arch: java.arch,
    hash: hash.digest("hex"),
    size: statSync(contents).size,
    files,
  };
  writeFileSync(join(draft, "record.json"), JSON.stringify(record));
  rmSync(join(draft, "java"), { recursive: true });
}

import { createHash } from "node:crypto";
import { createWriteStream, readdirSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { LambentError } from "../../base/errors/lambent-error.ts";
import { cacheFolder } from "../../base/workspace/cache-folder.ts";
import { cached } from "./cache.ts";
import { extract } from "./extraction.ts";
import { type Target, targetName } from "./targets.ts";

/** As Node names them. */
export interface Platform {
  os: string;
  arch: string;
}

export const THIS_MACHINE: Platform = { os: process.platform, arch: process.arch };
const SETTING = "LAMBENT_DISTRIBUTION_URL";
/** The largest archive today has 700 MB. */
const MAX_BYTES = 4 * 2 ** 30;
const SILENCE_MS = 60_000;

/** The vendor's archive of a release. OpenSearch has none for macOS, where its jars for Linux run on any Java. */
export function archiveUrl({ product, version }: Target, { os, arch }: Platform): string {
  const ending = os === "win32" ? "zip" : "tar.gz";
  const system = os === "win32" ? "windows" : os === "darwin" && product === "elasticsearch" ? os : "linux";
  const isArm = arch === "arm64" && os !== "win32";
  const [folder, file] =
    product === "elasticsearch"
      ? [
          "https://artifacts.elastic.co/downloads/elasticsearch",
          `elasticsearch-${version}-${system}-${isArm ? "aarch64" : "x86_64"}`,
        ]
      : [
          `https://artifacts.opensearch.org/releases/core/opensearch/${version}`,
          `opensearch-min-${version}-${system}-${isArm ? "arm64" : "x64"}`,
        ];
  const chosen = process.env[SETTING]?.replaceAll("{product}", product).replaceAll("{version}", version) || folder;
  if (!/^https?:\/\//.test(chosen) || !URL.canParse(chosen)) {
    throw new LambentError("usage", `${SETTING} must be the http(s) URL of a folder or of an archive.`);
  }
  return /\.(zip|tar\.gz|tgz)$/.test(chosen) ? chosen : `${chosen.replace(/\/+$/, "")}/${file}.${ending}`;
}

/** The folder of the vendor's unpacked distribution. Its first use downloads it, and checks its published SHA-512. */
export function fetchDistribution(target: Target, platform: Platform, log?: (line: string) => void): Promise<string> {
  const name = `${target.product}-${target.version}-${platform.os}-${platform.arch}`;
  return cached(join(cacheFolder("search"), name), async (draft) => {
    const url = new URL(archiveUrl(target, platform));
    const shown = url.origin + url.pathname;
    const refusal = (problem: string): LambentError => {
      const remedy = `Check the version, set ${SETTING} to a mirror, or give an unpacked distribution with --es-home.`;
      return new LambentError(
        "invalid",
        `${targetName(target)} could not be fetched from ${shown}: ${problem}. ${remedy}`,
      );
    };
    log?.(`Downloading ${shown}, once, into ${cacheFolder("search")}.`);
    const [archive, unpacked] = [join(draft, ".archive"), join(draft, ".unpacked")];
    try {
      const published = await publishedHash(new URL(`${url}.sha512`));
      if ((await download(url, archive)) !== published) throw new Error("it does not have its published SHA-512");
      await extract(archive, unpacked);
    } catch (error) {
      const { message, cause } = error as Error;
      throw refusal(cause instanceof Error ? cause.message : message);
    }
    const [top, ...others] = readdirSync(unpacked);
    if (top !== `${target.product}-${target.version}` || others.length > 0) throw refusal(`it holds ${top}`);
    for (const part of readdirSync(join(unpacked, top))) renameSync(join(unpacked, top, part), join(draft, part));
    const isForeign = target.product === "opensearch" && platform.os === "darwin";
    for (const needless of [archive, unpacked, ...(isForeign ? [join(draft, "jdk")] : [])]) {
      rmSync(needless, { recursive: true, force: true });
    }
  });
}

async function publishedHash(url: URL): Promise<string> {
  let text = "";
  for await (const chunk of bodyOf(url, "its .sha512 file", 4096)) text += Buffer.from(chunk).toString("latin1");
  const hash = /\b[\da-f]{128}\b/i.exec(text)?.[0];
  if (!hash) throw new Error("its .sha512 file holds no SHA-512");
  return hash.toLowerCase();
}

/** Answers its SHA-512. */
async function download(url: URL, file: string): Promise<string> {
  const hash = createHash("sha512");
  await pipeline(async function* () {
    for await (const chunk of bodyOf(url, "the archive", MAX_BYTES)) {
      hash.update(chunk);
      yield chunk;
    }
  }, createWriteStream(file));
  return hash.digest("hex");
}

/** A mirror's URL may hold a user and a password, which `fetch` takes only as a header. */
async function* bodyOf(url: URL, what: string, mostBytes: number): AsyncIterable<Uint8Array> {
  const login = url.username && Buffer.from(decodeURIComponent(`${url.username}:${url.password}`)).toString("base64");
  const stop = new AbortController();
  const silence = setTimeout(() => stop.abort(new Error(`nothing came for ${SILENCE_MS / 1000} s`)), SILENCE_MS);
  try {
    const headers: Record<string, string> = login ? { authorization: `Basic ${login}` } : {};
    const reply = await fetch(url.origin + url.pathname, { headers, signal: stop.signal });
    if (!reply.ok || !reply.body) throw new Error(`the server answered ${reply.status} for ${what}`);
    let size = 0;
    for await (const chunk of reply.body) {
      size += chunk.length;
      if (size > mostBytes) throw new Error(`${what} is larger than any should be`);
      silence.refresh();
      yield chunk;
    }
  } finally {
    clearTimeout(silence);
    stop.abort();
  }
}

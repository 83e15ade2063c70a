import { createHash } from "node:crypto";
import { appendFileSync, mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { pipeline } from "node:stream/promises";
import { createGunzip } from "node:zlib";
import { expectVersion } from "../../../base/codec/codec.ts";
import { LambentError } from "../../../base/errors/lambent-error.ts";
import type { Store } from "../../../base/ports/store.ts";
import { cached } from "../cache.ts";
import { type Java, javaAt } from "../java.ts";
import launcher from "../Launcher.java";
import { digest, type Runtime, runtimeAt } from "../runtime.ts";
import type { RuntimeChoice } from "../targets.ts";
import { parseTarget, targetName } from "../targets.ts";
import { contentsKey, lambdaArchitecture, PACK_FORMAT, type PackRecord, recordKey } from "./format.ts";

const PIECE = 16 << 20;

/** A user's own distribution goes by the name of its folder, which is all of its path that means anything elsewhere. */
export function packKey({ target, esHome, distribution }: RuntimeChoice, arch: string): string {
  const name =
    esHome === undefined
      ? targetName(parseTarget(target, distribution)) + (distribution === "full" ? "-full" : "")
      : `home-${esHome.split(/[\\/]/).findLast(Boolean)}`;
  return recordKey(name, arch, digest(launcher));
}

/** The published runtime, unpacked below `scratch`. A warm worker still has it, and reads only its record. */
export async function fetchPack(store: Store, choice: RuntimeChoice, scratch: string): Promise<Runtime> {
  const { target, esHome, distribution } = choice;
  const full = distribution === "full" ? ` --distribution full --architecture ${lambdaArchitecture(process.arch)}` : "";
  const flag =
    esHome === undefined ? `--target ${targetName(parseTarget(target, distribution))}${full}` : `--es-home ${esHome}`;
  const remedy = `Publish it with: lambent es-pack ${flag}`;
  const bytes = await store.get(packKey(choice, process.arch));
  if (!bytes) {
    const builder = `${lambdaArchitecture(process.arch)} builder`;
    throw new LambentError("invalid", `The deployment has no runtime pack for this job and its ${builder}. ${remedy}`);
  }
  const record = JSON.parse(Buffer.from(bytes).toString()) as PackRecord;
  expectVersion("runtime pack", record.version, PACK_FORMAT);
  const parent = join(scratch, "lambent-packs");
  const folder = await cached(join(parent, record.hash), async (draft) => {
    // One at a time, as the disk is for shards.
    for (const name of readdirSync(parent))
      if (!name.startsWith(".")) rmSync(join(parent, name), { recursive: true, force: true });
    if (await unpack(store, record, draft)) return;
    const where = `${contentsKey(record.hash)} in the deployment's bucket`;
    throw new LambentError("invalid", `The runtime pack is damaged or gone. Remove ${where}. ${remedy}`);
  });
  return runtimeAt(join(folder, "node"), record.target, javaAt(join(folder, "java")) as Java);
}

/** Answers whether the contents were what the record says. */
async function unpack(store: Store, { hash, size, files }: PackRecord, folder: string): Promise<boolean> {
  for (const part of ["modules", "plugins", "config"]) mkdirSync(join(folder, "node", part), { recursive: true });
  for (const [path, , executable] of files) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), "", { mode: executable ? 0o755 : 0o644 });
  }
  const seen = createHash("sha256");
  const wanting = files
    .filter(([, length]) => length > 0)
    .map(([path, left]) => ({ path, left }))
    .reverse();
  try {
    await pipeline(
      async function* () {
        for (let at = 0; at < size; at += PIECE) {
          const piece = await store.read(contentsKey(hash), at, at + PIECE);
          if (!piece) return;
          seen.update(piece);
          yield piece;
        }
      },
      createGunzip({ chunkSize: 1 << 20 }),
      async (chunks: AsyncIterable<Buffer>) => {
        for await (let chunk of chunks) {
          for (let file = wanting.at(-1); file && chunk.length > 0; file = wanting.at(-1)) {
            const part = chunk.subarray(0, file.left);
            appendFileSync(join(folder, file.path), part);
            chunk = chunk.subarray(part.length);
            file.left -= part.length;
            if (file.left === 0) wanting.pop();
          }
        }
      },
    );
  } catch (error) {
    if (!(error as NodeJS.ErrnoException).code?.startsWith("Z_")) throw error;
    return false;
  }
  return wanting.length === 0 && seen.digest("hex") === hash;
}

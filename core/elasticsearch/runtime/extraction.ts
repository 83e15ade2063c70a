import { createReadStream, createWriteStream, mkdirSync } from "node:fs";
import { open } from "node:fs/promises";
import { dirname, join } from "node:path";
import { pipeline } from "node:stream/promises";
import { createGunzip } from "node:zlib";

/** Unpacks a zip or a gzipped tar into `folder`, with its files' modes. Both libraries refuse a path that leads out. */
export async function extract(archive: string, folder: string): Promise<void> {
  const file = await open(archive);
  const { buffer } = await file.read(Buffer.alloc(2)).finally(() => file.close());
  mkdirSync(folder);
  if (buffer.toString("latin1") === "PK") return unzip(archive, folder);
  const { unpackTar } = await import("modern-tar/fs");
  await pipeline(createReadStream(archive), createGunzip({ chunkSize: 1 << 20 }), unpackTar(folder));
}

async function unzip(archive: string, folder: string): Promise<void> {
  const zip = await (await import("yauzl")).openPromise(archive);
  for await (const entry of zip.eachEntry()) {
    const path = join(folder, entry.fileName);
    const isFolder = entry.fileName.endsWith("/");
    mkdirSync(isFolder ? path : dirname(path), { recursive: true });
    if (isFolder) continue;
    const mode = (entry.externalFileAttributes >>> 16) & 0o100 ? 0o755 : 0o644;
    await pipeline(await zip.openReadStreamPromise(entry), createWriteStream(path, { mode }));
  }
}

import { randomBytes } from "node:crypto";
import type { BigIntStats } from "node:fs";
import * as fs from "node:fs/promises";
import { dirname, join } from "node:path";
import { ByteWriter } from "../core/base/codec/bytes.ts";
import { LambentError } from "../core/base/errors/lambent-error.ts";
import type { Body, Skip, Store, StoredObject } from "../core/base/ports/store.ts";
import { noUsage, type Usage } from "../core/base/ports/usage.ts";
import type { Flow } from "../core/base/streams/flow.ts";

/** Files being written carry this, and are invisible until they are renamed. */
const UNFINISHED = ".lambent-tmp-";
const ABSENT = ["ENOENT", "ENOTDIR", "EISDIR", "ENAMETOOLONG"];
const REASONS: Record<string, string> = {
  EACCES: "permission was denied",
  EPERM: "permission was denied",
  EROFS: "the disk is read-only",
  ENOSPC: "the disk is full",
  ENOTDIR: "a part of that path is a file",
  EEXIST: "a part of that path is a file",
  ELOOP: "its symbolic links form a loop",
};

/** Each write is a round trip to another thread, so smaller chunks are joined. */
const WRITE_BYTES = 512 * 1024;

const codeOf = (error: unknown): string => (error as NodeJS.ErrnoException).code ?? "";

/** Objects as files below a folder. With a root of "" the keys are absolute paths. */
export class DiskStore implements Store {
  readonly readSize = 1 << 20;

  constructor(
    private readonly root: string,
    private readonly usage: Usage = noUsage(),
  ) {}

  async get(key: string): Promise<Uint8Array | undefined> {
    return this.counted(await this.ifPresent(key, (path) => fs.readFile(path)));
  }

  async read(key: string, start: number, end: number, etag?: string): Promise<Uint8Array | undefined> {
    const bytes = await this.ifPresent(key, async (path) => {
      const file = await fs.open(path);
      try {
        const buffer = Buffer.allocUnsafeSlow(end - start);
        let filled = 0;
        for (let last = 1; last > 0 && filled < buffer.length; filled += last) {
          last = (await file.read(buffer, filled, buffer.length - filled, start + filled)).bytesRead;
        }
        const changed = etag !== undefined && etag !== etagOf(await file.stat({ bigint: true }));
        return changed ? undefined : buffer.subarray(0, filled);
      } finally {
        await file.close();
      }
    });
    return this.counted(bytes);
  }

  async stat(key: string): Promise<StoredObject | undefined> {
    this.usage.reads++;
    const stats = await this.stats(key);
    return stats?.isFile() ? objectOf(key, stats) : undefined;
  }

  async *list(folder: string, skip?: Skip, depth = 0): AsyncIterable<StoredObject> {
    const names = ((await this.children(folder)) ?? []).filter((name) => !skip?.(name, depth, folder));
    const entries = await Promise.all(
      names.map(async (name) => {
        const stats = await this.stats(folder + name);
        return { stats, key: stats?.isDirectory() ? `${folder}${name}/` : folder + name };
      }),
    );
    for (const { key, stats } of entries.sort((a, b) => (a.key < b.key ? -1 : 1))) {
      if (stats?.isFile()) yield objectOf(key, stats);
      else if (stats?.isDirectory()) yield* this.list(key, skip, depth + 1);
    }
  }

  async children(folder: string): Promise<string[] | undefined> {
    this.usage.writes++;
    const names = await this.ifPresent(folder, (path) => fs.readdir(path));
    return names?.filter((name) => !name.startsWith(UNFINISHED)).sort();
  }

  async put(key: string, body: Body): Promise<void> {
    await this.write(key, body, fs.rename);
  }

  /** A hard link is made only if its name is free, and shows the whole file at once. */
  async create(key: string, bytes: Uint8Array): Promise<boolean> {
    let created = true;
    await this.write(key, bytes, async (unfinished, path) => {
      await fs.link(unfinished, path).catch((error) => {
        if (codeOf(error) !== "EEXIST") throw error;
        created = false;
      });
      await fs.rm(unfinished, { force: true });
    });
    return created;
  }

  async move(from: string, to: string): Promise<boolean> {
    this.usage.writes++;
    if (!(await this.stats(from))) return false;
    const target = this.pathOf(to);
    await fs.mkdir(dirname(target), { recursive: true });
    return (await this.ifPresent(from, (path) => fs.rename(path, target).then(() => true))) ?? false;
  }

  async delete(key: string): Promise<void> {
    this.usage.deletes++;
    await this.ifPresent(key, fs.unlink);
  }

  async deleteFolder(folder: string): Promise<void> {
    this.usage.deletes++;
    await this.ifPresent(folder, (path) => fs.rm(path, { recursive: true, maxRetries: 3 }));
  }

  async prune(folder: string): Promise<void> {
    await fs.rmdir(this.pathOf(folder)).catch(() => {});
  }

  private async write(
    key: string,
    body: Body,
    publish: (unfinished: string, path: string) => Promise<void>,
  ): Promise<void> {
    this.usage.writes++;
    const path = this.pathOf(key);
    const unfinished = join(dirname(path), UNFINISHED + randomBytes(6).toString("hex"));
    const failed = (error: unknown): Promise<never> => Promise.reject(explained(error, "write", dirname(path)));
    await fs.mkdir(dirname(path), { recursive: true }).catch(failed);
    const file = await fs.open(unfinished, "wx").catch(failed);
    try {
      for await (const chunk of body instanceof Uint8Array ? [body] : joined(body)) {
        for (let at = 0; at < chunk.length; ) at += (await file.write(chunk, at).catch(failed)).bytesWritten;
        this.usage.bytesWritten += chunk.length;
      }
      await file.close();
      await publish(unfinished, path);
    } catch (error) {
      await file.close();
      await fs.rm(unfinished, { force: true });
      throw error;
    }
  }

  private stats(key: string): Promise<BigIntStats | undefined> {
    return this.ifPresent(key, (path) => fs.stat(path, { bigint: true }));
  }

  private async ifPresent<T>(key: string, use: (path: string) => Promise<T>): Promise<T | undefined> {
    const path = this.pathOf(key);
    try {
      return await use(path);
    } catch (error) {
      if (ABSENT.includes(codeOf(error))) return undefined;
      throw explained(error, "use", path);
    }
  }

  private counted(bytes: Uint8Array | undefined): Uint8Array | undefined {
    this.usage.reads++;
    this.usage.bytesRead += bytes?.length ?? 0;
    return bytes;
  }

  private pathOf(key: string): string {
    if (this.root === "") return key;
    if (key.split(/[\\/]/).includes("..")) throw new LambentError("usage", `"${key}" is not a key in the store.`);
    return join(this.root, key);
  }
}

function objectOf(key: string, stats: BigIntStats): StoredObject {
  return { key, size: Number(stats.size), etag: etagOf(stats), modifiedAt: Number(stats.mtimeMs) };
}

function etagOf({ ino, size, mtimeNs }: BigIntStats): string {
  return `${ino}-${size}-${mtimeNs}`;
}

function explained(error: unknown, verb: "use" | "write", path: string): unknown {
  const reason = REASONS[codeOf(error)];
  if (!reason) return error;
  return new LambentError(
    verb === "use" ? "input" : "output",
    `Cannot ${verb} ${path}: ${reason}. Mend that, or choose another path.`,
  );
}

/** The same bytes in fewer chunks. Each is valid until the next is asked for. */
async function* joined(chunks: Flow<Uint8Array>): AsyncIterable<Uint8Array> {
  const held = new ByteWriter();
  for await (const chunk of chunks) {
    const isLarge = chunk.length >= WRITE_BYTES / 4;
    if (!isLarge) held.copy(chunk);
    if (!isLarge && held.length < WRITE_BYTES) continue;
    yield held.written();
    held.length = 0;
    if (isLarge) yield chunk;
  }
  yield held.written();
}

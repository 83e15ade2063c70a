import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { cachedDataVersionTag } from "node:v8";
import { Script } from "node:vm";
import { crc32 } from "node:zlib";
import type { Engine } from "../core/engine.ts";
import { cacheFolder } from "../core/memory/cache-folder.ts";

const MOST_CACHED = 16;

const engines = new Map<string, Engine>();
const unsaved: (() => void)[] = [];

/** Compiling the engine is much of a short job's time, in each of its processes, so V8's bytecode is kept between runs. */
export function loadEngine(file: string): Engine {
  const engine = engines.get(file) ?? load(file);
  engines.set(file, engine);
  return engine;
}

/** Call it once an engine has done some work, so that the functions which it compiled meanwhile are kept too. */
export function keepBytecode(): void {
  try {
    for (const save of unsaved.splice(0)) save();
  } catch {
    // A cache that cannot be written only costs time.
  }
}

function load(file: string): Engine {
  const source = readFileSync(file);
  // The tag stands for V8's version and flags. V8 checks only the length of the source, hence the checksum.
  const tag = cachedDataVersionTag();
  const folder = cacheFolder("bytecode");
  const cached = join(folder, `${crc32(source)}-${source.length}-${tag}`);
  const cachedData = intact(cached);
  const script = new Script(`(function (module, require) {${source}\n})`, { filename: file, cachedData });
  if (!cachedData || script.cachedDataRejected)
    unsaved.push(() => cachedDataVersionTag() === tag && store(folder, cached, script.createCachedData()));
  const module = { exports: {} as Engine };
  script.runInThisContext()(module, createRequire(file));
  return module.exports;
}

/** V8 trusts what it is given, and would crash on a damaged file. */
function intact(file: string): Buffer | undefined {
  try {
    const bytes = readFileSync(file);
    return bytes.readUInt32LE(bytes.length - 4) === crc32(bytes.subarray(0, -4)) ? bytes.subarray(0, -4) : undefined;
  } catch {
    return undefined;
  }
}

function store(folder: string, file: string, bytecode: Buffer): void {
  const checksum = Buffer.alloc(4);
  checksum.writeUInt32LE(crc32(bytecode));
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  writeFileSync(`${file}.${process.pid}`, Buffer.concat([bytecode, checksum]));
  renameSync(`${file}.${process.pid}`, file);
  const byAge = readdirSync(folder)
    .map((name) => ({ path: join(folder, name), time: statSync(join(folder, name)).mtimeMs }))
    .sort((a, b) => b.time - a.time);
  for (const { path } of byAge.slice(MOST_CACHED)) rmSync(path, { force: true });
}

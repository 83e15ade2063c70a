import {
  accessSync,
  constants,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { cachedDataVersionTag, setFlagsFromString } from "node:v8";
import { Script } from "node:vm";
import { crc32 } from "node:zlib";
import { cacheFolder } from "../core/base/workspace/cache-folder.ts";
import type { Engine } from "../core/create-engine.ts";

const MOST_CACHED = 16;

const engines = new Map<string, Engine>();

/** Compiling the engine is much of a short job's time, in each of its processes, so V8's bytecode is kept between runs. */
export function loadEngine(file: string): Engine {
  const engine = engines.get(file) ?? load(file);
  engines.set(file, engine);
  return engine;
}

function load(file: string): Engine {
  const source = readFileSync(file);
  // The tag stands for V8's version and flags. V8 checks only the length of the source, hence the checksum.
  const cached = join(cacheFolder("bytecode"), `${crc32(source)}-${source.length}-${cachedDataVersionTag()}`);
  const cachedData = intact(cached);
  const code = `(function (module, require) {${source}\n})`;
  const kept = cachedData && new Script(code, { filename: file, cachedData });
  const script = kept && !kept.cachedDataRejected ? kept : compileAndKeep(code, file, cached);
  const module = { exports: {} as Engine };
  script.runInThisContext()(module, createRequire(file));
  return module.exports;
}

/** Every function is compiled, as V8 would otherwise leave most for later and the next job may call any. */
function compileAndKeep(code: string, filename: string, cached: string): Script {
  try {
    mkdirSync(dirname(cached), { recursive: true, mode: 0o700 });
    accessSync(dirname(cached), constants.W_OK);
    setFlagsFromString("--no-lazy");
    const script = new Script(code, { filename });
    setFlagsFromString("--lazy");
    store(cached, script.createCachedData());
    return script;
  } catch {
    // A cache that cannot be written only costs time.
    return new Script(code, { filename });
  }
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

function store(file: string, bytecode: Buffer): void {
  const folder = dirname(file);
  const checksum = Buffer.alloc(4);
  checksum.writeUInt32LE(crc32(bytecode));
  writeFileSync(`${file}.${process.pid}`, Buffer.concat([bytecode, checksum]));
  renameSync(`${file}.${process.pid}`, file);
  const byAge = readdirSync(folder)
    .map((name) => ({ path: join(folder, name), time: statSync(join(folder, name)).mtimeMs }))
    .sort((a, b) => b.time - a.time);
  for (const { path } of byAge.slice(MOST_CACHED)) rmSync(path, { force: true });
}

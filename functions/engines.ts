import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { sha256 } from "../core/base/codec/sha256.ts";
import { LambentError } from "../core/base/errors/lambent-error.ts";
import type { Store } from "../core/base/ports/store.ts";
import type { Engine } from "../core/create-engine.ts";
import { keys } from "../core/engine/job/store-keys.ts";

const load = createRequire(import.meta.url);
const engines = new Map<string, Engine>();

/** The engine that a job started on: the one packaged with this function if that is it, or else from the store. */
export async function engineFor(hash: string, store: Store): Promise<Engine> {
  const engine = engines.get(hash) ?? packaged(hash) ?? (await fetched(hash, store));
  engines.set(hash, engine);
  return engine;
}

/** What the build recorded. */
export function packagedBuild(): { version: string; engine: string } {
  return load("./build.json");
}

function packaged(hash: string): Engine | undefined {
  return packagedBuild().engine === hash ? load("./engine.cjs") : undefined;
}

async function fetched(hash: string, store: Store): Promise<Engine> {
  const bytes = await store.get(keys.engine(hash));
  if (!bytes || sha256(bytes) !== hash) {
    const state = bytes ? "is damaged" : "is not in the store";
    throw new LambentError("invalid", `The job's engine (${hash}) ${state}. Publish the job again.`);
  }
  const folder = mkdtempSync(join(tmpdir(), "engine-"));
  try {
    writeFileSync(join(folder, "engine.cjs"), bytes);
    return load(join(folder, "engine.cjs"));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

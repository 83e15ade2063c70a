import { randomBytes } from "node:crypto";
import { linkSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";

const KEY_BYTES = 32;

/**
 * The key that seals secrets in local journals. It is made the first time that a job needs it, and kept in the user's
 * state folder, apart from any journal; or in `fallback` where there is no home to write to.
 */
export function localSealKey(fallback: string): () => Uint8Array {
  // Read now: by the time that the key is wanted a driver may have changed the environment.
  const state = process.env.XDG_STATE_HOME;
  let key: Uint8Array | undefined;
  return () => {
    try {
      key ??= keyIn(join(state || join(homedir(), ".local", "state"), "lambent"));
    } catch {
      key = keyIn(fallback);
    }
    return key;
  };
}

function keyIn(folder: string): Uint8Array {
  const file = join(folder, "seal.key");
  try {
    return readFileSync(file);
  } catch {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
  }
  const draft = `${file}.${process.pid}`;
  writeFileSync(draft, randomBytes(KEY_BYTES), { mode: 0o600 });
  try {
    linkSync(draft, file);
  } catch {
    // Another process made it first, and that one counts.
  } finally {
    rmSync(draft);
  }
  return readFileSync(file);
}

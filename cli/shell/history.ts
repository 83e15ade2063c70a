import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";

export const HISTORY_SIZE = 1000;

const file = (): string => process.env.LAMBENT_HISTORY ?? join(homedir(), ".lambent_history");

/** Newest first, as `readline` keeps it. */
export function loadHistory(): string[] {
  try {
    return readFileSync(file(), "utf8").split(/\r?\n/).filter(Boolean).reverse().slice(0, HISTORY_SIZE);
  } catch {
    return [];
  }
}

/** A home folder that cannot be written is no reason to stop. Lines may hold secrets, so only the user can read them. */
export function saveHistory(lines: string[]): void {
  try {
    if (file() === "") return;
    mkdirSync(dirname(file()), { recursive: true });
    writeFileSync(file(), `${lines.toReversed().join("\n")}\n`, { mode: 0o600 });
  } catch {}
}

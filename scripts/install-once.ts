import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

const INSTALL_MS = 15 * 60_000;

/** Has `install` make and fill the folder, unless that has been done, and answers the folder. */
export function installOnce(folder: string, what: string, install: () => void): string {
  const [done, claim] = [join(folder, "installed"), `${folder}.installing`];
  mkdirSync(dirname(folder), { recursive: true });
  // Test files run side by side, and the first to ask installs for all.
  for (const deadline = Date.now() + INSTALL_MS; !existsSync(done) && !claimed(claim) && Date.now() < deadline; ) {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 200);
  }
  if (existsSync(done)) return folder;
  try {
    rmSync(folder, { recursive: true, force: true });
    console.error(`Installing ${what}…`);
    install();
    writeFileSync(done, "");
    return folder;
  } finally {
    rmSync(claim, { force: true });
  }
}

/** A claim holds its process's id, so that one left by a process that was killed can be taken over. */
function claimed(claim: string): boolean {
  try {
    writeFileSync(claim, String(process.pid), { flag: "wx" });
    return true;
  } catch {
    try {
      process.kill(Number(readFileSync(claim, "utf8")) || process.pid, 0);
    } catch {
      rmSync(claim, { force: true });
    }
    return false;
  }
}

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { onTestFinished, type TestContext, vi } from "vitest";
import { freePort } from "./loopback.ts";

/** Debian keeps the server's programs off the PATH. */
const DEBIAN = "/usr/lib/postgresql";

/** A real server on a loopback port, until the test ends. Without PostgreSQL the test is skipped. */
export async function startPostgres(context: TestContext): Promise<{ port: number; query(sql: string): string }> {
  const versions = existsSync(DEBIAN) ? readdirSync(DEBIAN).map((version) => join(DEBIAN, version, "bin")) : [];
  const bin = [...versions, ...(process.env.PATH ?? "").split(delimiter)].find((at) => existsSync(join(at, "initdb")));
  if (!bin) context.skip("PostgreSQL's initdb is not installed");
  const folder = mkdtempSync(join(tmpdir(), "test-lambent-postgres-"));
  // It refuses to run as root.
  const user = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : undefined;
  if (user) chownSync(folder, user.uid, user.gid);
  const options = { ...user, cwd: folder, stdio: "ignore" } as const;
  execFileSync(join(bin, "initdb"), ["-D", "data", "-U", "postgres", "-A", "trust", "--no-sync"], options);
  const port = await freePort();
  const settings = ["-h", "127.0.0.1", "-p", String(port), "-k", "", "-c", "fsync=off"];
  const server = spawn(join(bin, "postgres"), ["-D", "data", ...settings], options);
  onTestFinished(async () => {
    server.kill("SIGQUIT");
    await once(server, "exit");
    rmSync(folder, { recursive: true, force: true });
  });
  const psql = ["-h", "127.0.0.1", "-p", String(port), "-U", "postgres", "-XAtc"];
  const query = (sql: string): string =>
    execFileSync(join(bin, "psql"), [...psql, sql], { encoding: "utf8", stdio: "pipe" }).trim();
  await vi.waitFor(() => query("select 1"), { timeout: 30_000, interval: 100 });
  return { port, query };
}

import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { chownSync, existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir, userInfo } from "node:os";
import { delimiter, join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { installOnce } from "./install-once.ts";
import { hasProgram } from "./python.ts";

export interface PostgresServer {
  port: number;
  /** Of the superuser `postgres`, who needs no password. */
  url: string;
  /** Where `psql` is. */
  bin: string;
  /** Runs SQL in psql, and answers what it prints. */
  query(sql: string): string;
  stop(): Promise<void>;
}

/** Debian keeps the server's programs off the PATH. */
function debianBins(root: string): string[] {
  const folder = join(root, "usr/lib/postgresql");
  return existsSync(folder) ? readdirSync(folder).map((version) => join(folder, version, "bin")) : [];
}

const hasServer = (bin: string): boolean => existsSync(join(bin, "initdb")) && existsSync(join(bin, "psql"));

/**
 * The folder of PostgreSQL's programs. If the machine has none, conda-forge's build is installed, or else the distribution's
 * own is unpacked. Neither needs root. Undefined if there is no way.
 */
export function postgresPrograms(): string | undefined {
  if (process.env.ONLY_NODE) return undefined;
  const found = [...debianBins("/"), ...(process.env.PATH ?? "").split(delimiter)].find(hasServer);
  return found ?? installPostgres(["micromamba", "mamba", "conda", "apt-get"].find((name) => hasProgram(name)));
}

export function installPostgres(installer: string | undefined): string | undefined {
  if (!installer) return undefined;
  // Not in the project, whose folders the server's user may be unable to enter.
  const home = join(tmpdir(), `lambent-postgres-${userInfo().uid}`, installer);
  const folder = installOnce(home, "PostgreSQL", () => {
    const run = (program: string, ...args: string[]): string =>
      execFileSync(program, args, { cwd: join(home, ".."), encoding: "utf8", stdio: ["ignore", "pipe", 2] });
    if (installer !== "apt-get") {
      run(installer, "create", "-qy", "-p", home, "--override-channels", "-c", "conda-forge", "postgresql");
      return;
    }
    mkdirSync(home);
    const version = /postgresql-(\d+)/.exec(run("apt-cache", "depends", "postgresql"))?.[1];
    run("apt-get", "download", "-qq", `postgresql-${version}`, `postgresql-client-${version}`, "libpq5");
    for (const name of readdirSync(join(home, "..")).filter((each) => each.endsWith(".deb")))
      run("dpkg", "-x", name, home);
  });
  const libraries = ["x86_64", "aarch64"].map((cpu) => join(folder, `usr/lib/${cpu}-linux-gnu`));
  if (installer === "apt-get")
    process.env.LD_LIBRARY_PATH = [...libraries, process.env.LD_LIBRARY_PATH ?? []].flat().join(":");
  return [...debianBins(folder), join(folder, "bin")].find(hasServer);
}

/** A new server on a loopback port. `files` go into its data folder, over those of initdb. */
export async function launchPostgres(
  bin: string,
  port: number,
  settings: string[] = [],
  files: Record<string, string> = {},
): Promise<PostgresServer> {
  const folder = mkdtempSync(join(tmpdir(), "test-lambent-postgres-"));
  // It refuses to run as root.
  const user = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : undefined;
  const own = (path: string): void => user && chownSync(path, user.uid, user.gid);
  own(folder);
  const options = { ...user, cwd: folder, stdio: "ignore" } as const;
  const init = ["-D", "data", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--locale=C", "--no-sync"];
  execFileSync(join(bin, "initdb"), init, options);
  for (const [name, text] of Object.entries(files)) {
    writeFileSync(join(folder, "data", name), text, { mode: 0o600 });
    own(join(folder, "data", name));
  }
  const address = ["-h", "127.0.0.1", "-p", String(port)];
  const flags = ["-D", "data", ...address, "-k", "", ...settings.flatMap((setting) => ["-c", setting])];
  const server = spawn(join(bin, "postgres"), flags, options);
  const exited = once(server, "exit");
  const psql = [...address, "-U", "postgres", "-XAtq", "-v", "ON_ERROR_STOP=1"];
  const env = { ...process.env, PGCLIENTENCODING: "UTF8" };
  while (spawnSync(join(bin, "psql"), [...psql, "-c", ""]).status !== 0) {
    if (server.exitCode !== null) throw new Error(`PostgreSQL did not start with ${settings.join(" ")}.`);
    await setTimeout(50);
  }
  return {
    port,
    bin,
    url: `postgres://postgres@127.0.0.1:${port}/postgres`,
    query: (input) =>
      execFileSync(join(bin, "psql"), psql, { input, env, encoding: "utf8", stdio: "pipe", maxBuffer: 1 << 28 }).trim(),
    async stop() {
      server.kill("SIGQUIT");
      await exited;
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

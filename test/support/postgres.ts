import { afterAll, onTestFinished, type TestContext } from "vitest";
import { launchPostgres, type PostgresServer, postgresPrograms } from "../../scripts/postgres.ts";
import { freePort } from "./loopback.ts";

async function launch(context: TestContext, settings: string[] = [], files?: Record<string, string>) {
  const bin = postgresPrograms();
  if (!bin) context.skip("PostgreSQL is not installed, and there is no micromamba, conda or apt-get to fetch it with");
  return launchPostgres(bin, await freePort(), ["fsync=off", "timezone=UTC", ...settings], files);
}

/** A real server on a loopback port, until the test ends. */
export async function startPostgres(...args: Parameters<typeof launch>): Promise<PostgresServer> {
  const server = await launch(...args);
  onTestFinished(server.stop);
  return server;
}

/** One server for all the tests of a file. Each call empties it. */
export function sharedPostgres(): (context: TestContext) => Promise<PostgresServer> {
  let server: PostgresServer | undefined;
  afterAll(() => server?.stop());
  return async (context) => {
    server ??= await launch(context);
    server.query("DROP SCHEMA public CASCADE; CREATE SCHEMA public");
    return server;
  };
}

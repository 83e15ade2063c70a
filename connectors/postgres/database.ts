import { setTimeout } from "node:timers/promises";
import pg from "pg";
import { NonRetryableError } from "../../index.ts";
import { explained, stateOf } from "./errors.ts";
import type { PostgresOptions } from "./options.ts";

export type Client = pg.Client;

const CONNECT_MS = 20_000;
/** A server that is full or is starting usually has room soon. */
const PAUSES_MS = [250, 1000, 3000, 8000];
const BUSY = ["53300", "57P03"];
const SSL_PARAMETERS = ["ssl", "sslmode", "sslrootcert", "sslcert", "sslkey"];

/** The job's own parsers, which are global in pg, must not change what the connector reads. */
const AS_TEXT = { getTypeParser: () => (text: string) => text } as unknown as pg.CustomTypesConfig;

/** Where a database is, and how to connect to it. */
export class Database {
  /** What all its sources and sinks are defined with. */
  readonly shared: { maxTasks: number; service: string; secrets: string[] };
  private readonly url?: URL;
  private readonly address: string;

  constructor(private readonly options: PostgresOptions) {
    const { url = "", host, port, database, password, maxTasks = 8 } = options;
    this.url = URL.canParse(url) ? new URL(url) : undefined;
    this.address = this.url ? this.url.host + this.url.pathname : `${host}:${port ?? 5432}/${database ?? ""}`;
    const passwords = [password, this.url?.password, this.url?.searchParams.get("password")].flatMap((each) =>
      typeof each === "string" ? [each, safelyDecoded(each)] : [],
    );
    // The stock password of a test server would blank that word out of every message.
    const secrets = passwords.filter((each) => each !== "postgres");
    this.shared = { maxTasks, service: `postgres ${this.address}`, secrets };
  }

  /** Every value comes back as text. The caller ends the client. */
  async connect(): Promise<Client> {
    for (let tries = 0; ; tries++) {
      const client = this.newClient();
      // The query under way, or the next, reports it.
      client.on("error", () => {});
      try {
        await client.connect();
        return client;
      } catch (error) {
        await client.end().catch(() => {});
        if (!BUSY.includes(stateOf(error)) || tries === PAUSES_MS.length)
          throw explained(error, `Could not connect to PostgreSQL at ${this.address}`);
        await setTimeout(PAUSES_MS[tries]);
      }
    }
  }

  /** Lends a connection. `doing` starts the message of any error. */
  async using<T>(doing: string, use: (client: Client) => Promise<T>): Promise<T> {
    const client = await this.connect();
    try {
      return await use(client);
    } catch (error) {
      throw explained(error, doing);
    } finally {
      await client.end().catch(() => {});
    }
  }

  private newClient(): Client {
    const { url, host, port, database, username, user = username, password, ssl } = this.options;
    if (url === undefined && host === undefined)
      throw new NonRetryableError(
        "postgres needs a url or a host, and both are undefined. Is the variable set where the job runs?",
      );
    if (url !== undefined && [host, port, database, user].some((field) => field !== undefined))
      throw new NonRetryableError("postgres takes a url, or host, port, database and user, but not both.");
    if (
      url !== undefined &&
      !/^postgres(ql)?:$/.test(this.url?.protocol ?? "") &&
      !/^postgres(ql)?:\/\/[^/]*@\/|^\//.test(url)
    ) {
      throw new NonRetryableError(
        "The url of postgres is not of the form postgres://user:password@host/database. Put a password with / ? or # through encodeURIComponent.",
      );
    }
    const address = this.url && new URL(this.url);
    // pg would let these overrule the option.
    if (ssl !== undefined) for (const name of SSL_PARAMETERS) address?.searchParams.delete(name);
    const client = new pg.Client({
      ...(url === undefined
        ? { host, port, database, user }
        : { connectionString: ssl === undefined ? url : String(address ?? url) }),
      ...(ssl !== undefined && { ssl: typeof ssl === "object" ? { ...ssl } : ssl }),
      fallback_application_name: "lambent",
      connectionTimeoutMillis: CONNECT_MS,
      keepAlive: true,
      keepAliveInitialDelayMillis: 30_000,
      types: AS_TEXT,
    });
    return password === undefined ? client : Object.assign(client, { password });
  }
}

function safelyDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** One statement with bound values, and its rows as arrays of text. */
export async function rowsOf(client: Client, text: string, values: unknown[] = []): Promise<(string | null)[][]> {
  return (await client.query(bound(text, values))).rows;
}

/** The extended protocol takes one statement at a time, also where there are no values. */
export function bound(text: string, values: unknown[]): pg.QueryArrayConfig {
  return { text, values, rowMode: "array", queryMode: "extended" } as pg.QueryArrayConfig;
}

import { unescape as percentDecode } from "node:querystring";
import { expectArgument } from "../../errors/arguments.ts";
import { LambentError } from "../../errors/lambent-error.ts";

/** How to reach a cluster. */
export interface EsConnection {
  /** URLs or `host[:port]`, as a list or with commas between. Only these are ever called. The default is `localhost`. */
  nodes?: string | readonly string[];
  /** For the nodes that are given as a bare host. The default is 9200. */
  port?: number;
  /** Goes before every path, for a cluster behind a proxy. */
  pathPrefix?: string;
  /** The encoded key, as Elasticsearch gives it. */
  apiKey?: string;
  username?: string;
  password?: string;
  /** The certificates to trust, as PEM text. */
  ca?: string;
  /** More headers for every request. Their values are treated as secrets. */
  headers?: Readonly<Record<string, string>>;
  /** For one request: milliseconds, or a time such as `"10m"`. The default is a minute. */
  timeout?: number | string;
  /** How often a request is sent again when the cluster is busy or out of reach. The default is 5. */
  retries?: number;
}

export const CONNECTION_OPTIONS = "nodes port pathPrefix apiKey username password ca headers timeout retries".split(
  " ",
);

export interface Connection {
  /** Free of credentials, so fit for messages. */
  urls: string[];
  auth?: { apiKey: string } | { username: string; password: string };
  ca?: string;
  headers: Record<string, string>;
  timeoutMs: number;
  retries: number;
}

const UNITS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 };

export function milliseconds(operator: string, option: string, time: number | string): number {
  const [, amount, unit] = /^(\d+(?:\.\d+)?)(ms|s|m|h)$/.exec(String(time)) ?? [];
  const ms = typeof time === "number" ? time : Number(amount) * UNITS[unit];
  expectArgument(
    ms >= 1 && ms <= 86_400_000,
    operator,
    `${option} to be milliseconds or a time like "90s", up to "24h"`,
    time,
  );
  return Math.round(ms);
}

/** Checks the options. No message quotes one that may hold a secret. */
export function connectionOf(operator: string, options: EsConnection): Connection {
  const { nodes = "localhost", port = 9200, pathPrefix = "", apiKey, ca, headers = {}, retries = 5 } = options;
  const refuse = (problem: string): never => {
    throw new LambentError("invalid", `${operator} needs ${problem}.`);
  };
  expectArgument(Number.isInteger(port) && port > 0 && port < 65_536, operator, "port to be from 1 to 65535", port);
  expectArgument(
    Number.isInteger(retries) && retries >= 0 && retries <= 100,
    operator,
    "retries to be from 0 to 100",
    retries,
  );
  for (const name of ["pathPrefix", "apiKey", "username", "password", "ca"] as const) {
    if (options[name] !== undefined && typeof options[name] !== "string") refuse(`${name} to be a string`);
  }
  if (ca !== undefined && !ca.includes("-----BEGIN CERTIFICATE-----")) {
    refuse("ca to be the text of a PEM certificate, not the name of its file");
  }
  if (
    [apiKey ?? "", ...Object.values(headers)].some((text) => typeof text !== "string" || /[^ -~]/.test(text.trim()))
  ) {
    refuse("apiKey and the values of headers to be one line of ASCII each");
  }

  let { username, password } = options;
  const listed: readonly unknown[] = Array.isArray(nodes) ? nodes : String(nodes).split(",");
  if (listed.length === 0) refuse("at least one of nodes");
  const urls = listed.map((node, i) => {
    const text = String(node).trim();
    const bare = !text.includes("://");
    const full = bare ? `${ca ? "https" : "http"}://${text}${/:\d+(\/|$)/.test(text) ? "" : `:${port}`}` : text;
    const url = URL.canParse(full) ? new URL(full) : undefined;
    if (!url || !/^https?:$/.test(url.protocol) || url.search || url.hash || url.pathname.includes("@")) {
      return refuse(
        `each of nodes to be an http(s) URL or host[:port], and number ${i + 1} is not. Give a password as an option`,
      );
    }
    if (url.username)
      [username, password] = [username ?? percentDecode(url.username), password ?? percentDecode(url.password)];
    return url.origin + `${url.pathname}/${pathPrefix}/`.replace(/\/+/g, "/").slice(0, -1);
  });
  if (apiKey !== undefined && username !== undefined) refuse("apiKey or username, not both");
  if ((username === undefined) !== (password === undefined))
    refuse("username and password together, and one is undefined");
  const basic = username === undefined ? undefined : { username, password: password as string };
  return {
    urls,
    auth: apiKey === undefined ? basic : { apiKey: apiKey.trim() },
    ca,
    headers: Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, value.trim()])),
    timeoutMs: milliseconds(operator, "timeout", options.timeout ?? "1m"),
    retries,
  };
}

/** For text that came from a server or a library: a proxy may well echo the request's headers. */
export function withoutSecrets(text: string, { auth, headers }: Connection): string {
  const secrets = Object.values(headers).flatMap((value) => [value, value.replace(/^\w+ /, "")]);
  if (auth && "apiKey" in auth) secrets.push(auth.apiKey);
  else if (auth) secrets.push(Buffer.from(`${auth.username}:${auth.password}`).toString("base64"), auth.password);
  return secrets.filter(Boolean).reduce((rest, secret) => rest.replaceAll(secret, "[hidden]"), text);
}

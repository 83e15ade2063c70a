import { unescape as percentDecode } from "node:querystring";
import { isRecord } from "../../base/codec/fields.ts";
import { expectArgument } from "../../base/errors/arguments.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import type { EsSigning, Signing } from "./signing.ts";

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
  /** Signs requests for Amazon OpenSearch Service. */
  aws?: boolean | EsSigning;
  /** For one request: milliseconds, or a time such as `"10m"`. The default is a minute. */
  timeout?: number | string;
  /** How often a request is sent again when the cluster is busy or out of reach. The default is 5. */
  retries?: number;
}

export const CONNECTION_OPTIONS = "nodes port pathPrefix apiKey username password ca headers aws timeout retries".split(
  " ",
);

export interface Connection {
  /** Free of credentials, so fit for messages. */
  urls: string[];
  auth?: { apiKey: string } | { username: string; password: string };
  ca?: string;
  headers: Record<string, string>;
  aws?: Signing;
  timeoutMs: number;
  retries: number;
}

/** The host of a domain or a collection, with its region and its service. */
const AMAZONS =
  /\.([a-z]{2}(?:-[a-z]+)+-\d+)\.(es|aoss)\.amazonaws\.com\b|\.aos\.([a-z]{2}(?:-[a-z]+)+-\d+)\.on\.aws\b/;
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
    const isAmazons = AMAZONS.test(text);
    const full = bare
      ? `${ca || isAmazons ? "https" : "http"}://${text}${/:\d+(\/|$)/.test(text) || (isAmazons && !options.port) ? "" : `:${port}`}`
      : text;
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
  const aws = options.aws === undefined || options.aws === false ? undefined : signingOf(options.aws, urls[0], refuse);
  if (aws && (basic || apiKey !== undefined)) refuse("aws, or apiKey or username, not both");
  return {
    urls,
    aws,
    auth: apiKey === undefined ? basic : { apiKey: apiKey.trim() },
    ca,
    headers: Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, value.trim()])),
    timeoutMs: milliseconds(operator, "timeout", options.timeout ?? "1m"),
    retries,
  };
}

function signingOf(given: true | EsSigning, url: string, refuse: (problem: string) => never): Signing {
  const [, hostsRegion, hostsService = "es", newerRegion] = AMAZONS.exec(new URL(url).host) ?? [];
  if (given !== true && !isRecord(given)) refuse("aws to be true, or { region, service, credentials }");
  const {
    region: named,
    service = hostsService,
    credentials,
    ...others
  } = given === true ? ({} as EsSigning) : (given as EsSigning);
  const region = named ?? hostsRegion ?? newerRegion ?? process.env.AWS_REGION ?? process.env.AWS_DEFAULT_REGION;
  if (Object.keys(others).length > 0)
    refuse(`aws to have only region, service and credentials, and not ${Object.keys(others)[0]}`);
  if (service !== "es" && service !== "aoss") return refuse('the service to sign for to be "es" or "aoss"');
  if (!region || !/^[a-z\d-]+$/.test(region))
    return refuse("the region to sign for, such as eu-west-1, as an option or in AWS_REGION");
  const isWhole =
    credentials === undefined ||
    typeof credentials === "function" ||
    (credentials?.accessKeyId && credentials.secretAccessKey);
  if (!isWhole) refuse("credentials to have an accessKeyId and a secretAccessKey");
  return { region, service, credentials };
}

/** For text that came from a server or a library: a proxy may well echo the request's headers. */
export function withoutSecrets(text: string, { auth, headers }: Connection, more: Iterable<string> = []): string {
  const secrets = Object.values(headers).flatMap((value) => [value, value.replace(/^\w+ /, "")]);
  secrets.push(...more);
  if (auth && "apiKey" in auth) secrets.push(auth.apiKey);
  else if (auth) secrets.push(Buffer.from(`${auth.username}:${auth.password}`).toString("base64"), auth.password);
  return secrets.filter(Boolean).reduce((rest, secret) => rest.replaceAll(secret, "[hidden]"), text);
}

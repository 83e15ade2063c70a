import { expectArgument } from "../../base/errors/arguments.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import { CONNECTION_OPTIONS, type Connection, connectionOf, type EsConnection } from "./connection.ts";

/** What es-hadoop calls the options. */
export const HADOOP_NAMES: Record<string, string> = {
  "es.nodes": "nodes",
  "es.port": "port",
  "es.nodes.path.prefix": "pathPrefix",
  "es.net.http.auth.user": "username",
  "es.net.http.auth.pass": "password",
  "es.net.ssl.truststore.location": "ca",
  "es.http.timeout": "timeout",
  "es.http.retries": "retries",
  "es.query": "query",
  "es.read.field.include": "fields",
  "es.read.field.exclude": "excludeFields",
  "es.read.metadata": "metadata",
  "es.scroll.size": "pageSize",
  "es.scroll.keepalive": "keepAlive",
  "es.index.auto.create": "autoCreate",
  "es.mapping.id": "id",
  "es.mapping.routing": "routing",
  "es.write.operation": "operation",
  "es.ingest.pipeline": "pipeline",
  "es.batch.size.bytes": "batchBytes",
  "es.batch.size.entries": "batchEntries",
  "es.batch.write.refresh": "refresh",
};

/** Refuses options that the operator does not have. Unlike `checkOptions` it quotes no values, which may be secrets. */
export function checkEsOptions<Options extends EsConnection>(
  operator: string,
  options: Options,
  own: readonly (keyof Options & string)[],
): Connection {
  const names = [...own, ...CONNECTION_OPTIONS];
  if (typeof options !== "object" || options === null) {
    throw new LambentError("invalid", `${operator} takes its options as an object, as in { nodes, ${own[0]} }.`);
  }
  const unknown = Object.keys(options).find((name) => !names.includes(name));
  if (unknown === undefined) return connectionOf(operator, options);
  const remedy = names.includes(HADOOP_NAMES[unknown])
    ? `Here it is called ${HADOOP_NAMES[unknown]}.`
    : unknown === "es.nodes.wan.only"
      ? "Leave it out: only the given nodes are ever called."
      : `It has ${names.join(", ")}.`;
  throw new LambentError("invalid", `${operator} has no option "${unknown}". ${remedy}`);
}

export function checkIndex(operator: string, index: string): void {
  if (typeof index !== "string" || /^\.{0,2}$|:\/\//.test(index.trim())) {
    throw new LambentError("invalid", `${operator} needs the name of an index first. The cluster's URL goes in nodes.`);
  }
  // A slash is at home in date math: <logs-{now/d}>.
  if (!index.replace(/<.*?>/g, "").includes("/")) return;
  const remedy = "Give the index alone, and a query if it holds several kinds of document.";
  throw new LambentError("invalid", `${operator} got "${index}", but indices no longer have types. ${remedy}`);
}

export function expectWhole(operator: string, option: string, value: number, most: number): void {
  const ok = Number.isInteger(value) && value >= 1 && value <= most;
  expectArgument(ok, operator, `${option} to be a whole number from 1 to ${most}`, value);
}

export function expectSwitches(operator: string, switches: Record<string, boolean>): void {
  for (const [name, value] of Object.entries(switches)) {
    expectArgument(typeof value === "boolean", operator, `${name} to be true or false`, value);
  }
}

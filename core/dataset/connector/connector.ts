/* What sources and sinks have in common. */

import { expectArgument } from "../../base/errors/arguments.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import type { Run } from "../../engine/lineage/run.ts";
import type { Task } from "../../engine/lineage/task.ts";
import { redactor } from "./secrets.ts";

export interface Connector {
  /** Shown in plans and progress. */
  name: string;
  /** The most of its tasks that may run at once. */
  maxTasks?: number;
  /** Connectors that give the same text here count their tasks together under `maxTasks`. Left out, `name` is used. */
  service?: string;
  /** Text to blank out of its name, its errors and what it gives to `log`. */
  secrets?: readonly (string | undefined)[];
}

export interface ConnectorContext {
  /** Adds a line to the job's log. */
  log(line: string): void;
  /** The bytes of a local file or of `s3://bucket/key`, with the job's own access. */
  readFile(path: string): AsyncIterable<Uint8Array>;
  /** @internal On the coordinator. */
  run?: Run;
}

export interface TaskContext<State> extends ConnectorContext {
  state: State;
  partition: number;
  /** The most tasks that run at once beside and with this one. Divide a limit on rate by it. */
  concurrency: number;
  /** @internal */
  task?: Task;
}

/** Throw it from a task for what another attempt would not mend, such as a wrong password. Any other error is retried. */
export class NonRetryableError extends LambentError {
  constructor(message: string) {
    super("input", message);
  }
}

/** Answers the name to show. Its errors never quote the definition, which may hold secrets. */
export function checkConnector(
  operator: string,
  given: Connector,
  required: string[],
  optional: string[],
  switches: string[] = [],
): string {
  expectArgument(typeof given === "object" && given !== null, operator, "an object", typeof given);
  const { name, maxTasks = 1, service = "", secrets = [] } = given;
  const known = ["name", ...required, ...optional, ...switches, "maxTasks", "service", "secrets"];
  for (const key of Object.keys(given))
    expectArgument(known.includes(key), operator, `fields among { ${known.join(", ")} }`, key);
  expectArgument(typeof name === "string" && name !== "", operator, "a name", name);
  expectArgument(
    Number.isInteger(maxTasks) && maxTasks > 0,
    operator,
    "maxTasks to be a whole number above 0",
    maxTasks,
  );
  expectArgument(typeof service === "string", operator, "service to be text", typeof service);
  const isList = Array.isArray(secrets) && secrets.every((each) => each === undefined || typeof each === "string");
  expectArgument(isList, operator, "secrets to be a list of texts", typeof secrets);
  for (const key of [...required, ...optional, ...switches]) {
    const [found, type] = [typeof Reflect.get(given, key), switches.includes(key) ? "boolean" : "function"];
    expectArgument(
      found === type || (found === "undefined" && !required.includes(key)),
      operator,
      `${key} to be a ${type}`,
      found,
    );
  }
  return redactor(secrets)(name);
}

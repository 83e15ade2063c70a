import { MAX_PARTITIONS } from "../../base/errors/arguments.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";

const MB = 1 << 20;

interface Setting<T> {
  about: string;
  expects: string;
  initial: T;
  /** Undefined if the text is not a valid value. */
  parse(text: string): T | undefined;
}

function whole<Initial extends number | undefined>(about: string, initial: Initial, min: number, max: number) {
  const parse = (text: string): number | undefined =>
    /^\d+$/.test(text) && +text >= min && +text <= max ? +text : undefined;
  return { about, initial, parse, expects: `a whole number from ${min} to ${max}` } as Setting<number | Initial>;
}

function bytes<Initial extends number | undefined>(about: string, initial: Initial, min = 1) {
  const parse = (text: string): number | undefined => {
    const [, amount, unit = ""] = /^(\d+(?:\.\d+)?)\s*([kmg])?i?b?$/i.exec(text) ?? [];
    const size = Math.round(Number(amount) * 1024 ** (unit ? "kmg".indexOf(unit.toLowerCase()) + 1 : 0));
    return size >= min ? size : undefined;
  };
  return { about, initial, parse, expects: "a size such as 4096, 512k or 64m" } as Setting<number | Initial>;
}

function dollars(about: string, initial: number): Setting<number> {
  const parse = (text: string): number | undefined =>
    /^(\d+\.?\d*|\.\d+)(e-\d+)?$/i.test(text) && +text <= 1000 ? +text : undefined;
  return { about, initial, parse, expects: "a number of dollars from 0 to 1000, such as 0.005" };
}

function oneOf<Choice extends string>(about: string, ...choices: Choice[]): Setting<Choice> {
  return {
    about,
    initial: choices[0],
    parse: (text) => choices.find((choice) => choice === text),
    expects: `one of ${choices.join(", ")}`,
  };
}

/** Everything that `--conf` can set. */
export const SETTINGS = {
  parallelism: whole("Partitions for parallelize and range (default: one per worker)", undefined, 1, MAX_PARTITIONS),
  "task.attempts": whole("How often a task is tried before its action fails", 4, 1, 100),
  "task.bufferBytes": bytes("What a task may buffer before it spills (default: from --memory)", undefined),
  "input.splitBytes": bytes(
    "The most input that one task reads (default: 64m, and up to 1g in a large job)",
    undefined,
  ),
  "shuffle.partitionBytes": bytes(
    "The size to which open shuffle partitions are merged (default: the same)",
    undefined,
  ),
  "shuffle.maxDirectReads": whole("Above this many reads a shuffle takes two levels", 40_000, 1, 2 ** 31),
  "shuffle.inlineBytes": bytes("A task's shuffle output up to this size skips the store", 4096, 0),
  "join.broadcastBytes": bytes("The largest side of a join that is broadcast, or 0 for none", 8 * MB, 0),
  "collect.maxBytes": bytes("The most data that an action may return", 256 * MB),
  "sql.mode": oneOf("Whether a query runs in one task, partitioned, or by its size", "auto", "single", "partitioned"),
  "sql.broadcastBytes": bytes(
    "The largest table that a query broadcasts, or 0 for none (default: an eighth of --memory)",
    undefined,
    0,
  ),
  "graph.mode": oneOf(
    "Whether a graph's algorithms run in one task, partitioned, or by its size",
    "auto",
    "single",
    "partitioned",
  ),
  "graph.checkpointSeconds": whole("How long one task iterates over a graph before it saves its state", 60, 0, 86_400),
  "coordinator.seconds": whole(
    "How long a coordinator on Lambda leads before it hands over (default: all it can)",
    undefined,
    1,
    900,
  ),
  // List prices in us-east-1, for x86 functions.
  "price.gbSecond": dollars("Dollars for a GB-second of Lambda", 0.0000166667),
  "price.storageGbSecond": dollars("Dollars for a GB-second of a worker's disk beyond 512 MB", 0.0000000309),
  "price.millionInvokes": dollars("Dollars for a million Lambda requests", 0.2),
  "price.thousandWrites": dollars("Dollars for a thousand PUT, COPY, POST or LIST requests to S3", 0.005),
  "price.thousandReads": dollars("Dollars for a thousand GET or HEAD requests to S3", 0.0004),
} satisfies Record<string, Setting<unknown>>;

export type SettingName = keyof typeof SETTINGS;

/** Settings as users give them. */
export type Conf = Partial<Record<SettingName, string | number>>;

/** A job's settings, fixed when it is submitted. */
export type Settings = { [Name in SettingName]: (typeof SETTINGS)[Name]["initial"] } & {
  parallelism: number;
  workers: number;
  memoryMb: number;
};

export function resolveSettings(conf: Record<string, unknown>, workers: number, memoryMb: number): Settings {
  expectRange("The number of workers", workers, 1, 10_000);
  expectRange("A worker's memory in MB", memoryMb, 128, 1024 * 1024);
  const settings: Record<string, unknown> = { workers, memoryMb };
  for (const [name, { initial }] of Object.entries(SETTINGS)) settings[name] = initial;
  for (const [name, given] of Object.entries(conf)) {
    if (!Object.hasOwn(SETTINGS, name)) {
      throw new LambentError("usage", `There is no setting "${name}". There are: ${Object.keys(SETTINGS).join(", ")}.`);
    }
    if (given === undefined) continue;
    const { parse, expects } = SETTINGS[name as SettingName];
    settings[name] = parse(String(given).trim());
    if (settings[name] === undefined) {
      throw new LambentError("usage", `The setting ${name} must be ${expects}, not "${given}".`);
    }
  }
  settings.parallelism ??= Math.max(workers, 2);
  return settings as Settings;
}

function expectRange(what: string, value: number, min: number, max: number): void {
  if (Number.isInteger(value) && value >= min && value <= max) return;
  throw new LambentError("usage", `${what} must be a whole number from ${min} to ${max}, not ${value}.`);
}

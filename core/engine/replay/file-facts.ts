/* What `statSync` and `readdirSync` give are instances, which the journal cannot hold as they are. */

import { Dirent, Stats, statSync } from "node:fs";

const TIMES = ["atime", "mtime", "ctime", "birthtime"] as const;

interface FileFacts {
  fileFacts: "stats" | "bigint stats" | "entry";
  fields: Record<string, unknown>;
  /** An entry's kind, which it keeps under a symbol. */
  type?: unknown;
}

export function fileFactsAsData(value: unknown): unknown {
  if (Array.isArray(value) && value[0] instanceof Dirent) return value.map(fileFactsAsData);
  if (value instanceof Dirent) {
    const type = Reflect.get(value, Object.getOwnPropertySymbols(value)[0]);
    return { fileFacts: "entry", fields: { name: value.name, parentPath: value.parentPath }, type } satisfies FileFacts;
  }
  const stats = value as Stats | undefined;
  if (typeof stats?.isFile !== "function") return value;
  const fields = { ...stats, ...Object.fromEntries(TIMES.map((name) => [name, stats[name]])) };
  return { fileFacts: stats instanceof Stats ? "stats" : "bigint stats", fields } satisfies FileFacts;
}

export function fileFactsFrom(data: unknown): unknown {
  if (Array.isArray(data) && data[0]?.fileFacts) return data.map(fileFactsFrom);
  const { fileFacts, fields, type } = Object(data) as FileFacts;
  if (!fileFacts) return data;
  if (fileFacts === "entry") return Reflect.construct(Dirent, [fields.name, type, fields.parentPath]);
  return Object.setPrototypeOf(fields, fileFacts === "stats" ? Stats.prototype : bigintStatsPrototype());
}

/** Node does not export the class of `BigIntStats`, so it is taken from a real result. */
const realStat = statSync;
const bigintStatsPrototype = (): object => Object.getPrototypeOf(realStat(".", { bigint: true }));

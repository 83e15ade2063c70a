import { sum } from "../../base/streams/numbers.ts";
import { selectList } from "../logical/plan.ts";
import type { Input } from "./fragment.ts";

/** A view that a part's SQL reads. */
export interface Source {
  name: string;
  /** Of all of it, about. */
  bytes: number;
  /** It is the query's largest table, which no task is to read whole. */
  isLargest?: boolean;
  /** The position of the stage that wrote it. */
  stage?: number;
  /** As for the stream that wrote it. */
  kept?: number;
  share(task: number): Input;
  whole(): Input;
}

/** One SELECT that some tasks will run, each over its own share of the sources. */
export interface Part {
  sql: string;
  tasks: number;
  sources: Source[];
}

/** Task `i` has the rows whose keys hash to bucket `i`. Each key has the expressions that are equal to it in every row. */
export type Hashing = { sqls: string[]; type: string }[];

/** Rows that have not been computed yet. Operators add to its SQL until rows must move, and then it runs as a stage. */
export interface Stream {
  /** More than one after a UNION ALL. */
  parts: Part[];
  columns: string[];
  /** An estimate. */
  bytes: number;
  /** A guess at the share of its rows that conditions have left. A join with it leaves the same share of the other side's. */
  kept?: number;
  /** Computing it takes much more than reading its sources. */
  isCostly?: boolean;
  hashing?: Hashing;
  /** What its tasks do, in words for the plan. */
  steps: string[];
}

/** The same tasks, with a SELECT around each part's. */
export function wrapped(stream: Stream, columns: string[], select: (from: string) => string, step?: string): Stream {
  const parts = stream.parts.map((part) => ({ ...part, sql: select(`(${part.sql})`) }));
  return { ...stream, columns, parts, steps: step ? [...stream.steps, step] : stream.steps };
}

export function narrowed(stream: Stream, columns: string[]): Stream {
  return wrapped(stream, columns, (from) => `SELECT ${selectList(columns)} FROM ${from}`);
}

export function tasksOf({ parts }: Stream): number {
  return sum(parts.map(({ tasks }) => tasks));
}

export function isOneTask(stream: Stream): boolean {
  return tasksOf(stream) === 1;
}

export function sourcesOf({ parts }: Stream): Source[] {
  return [...new Map(parts.flatMap(({ sources }) => sources).map((source) => [source.name, source])).values()];
}

/** One task that computes all the rows, whatever its number. So it can run `beside` any stream. */
export function collapsed(stream: Stream): Stream {
  const sql = stream.parts.map((part) => `(${part.sql})`).join(" UNION ALL ");
  const sources = sourcesOf(stream).map((source) => ({ ...source, share: source.whole }));
  return { ...stream, parts: [{ sql, tasks: 1, sources }], hashing: undefined };
}

/** Whether rows that agree in these columns are in one task. */
export function keepsTogether(stream: Stream, ids: string[]): boolean {
  return isOneTask(stream) || (stream.hashing?.every(({ sqls }) => sqls.some((sql) => ids.includes(sql))) ?? false);
}

/** The tasks of `main`, each of which also runs `other`. That has as many tasks, or is `collapsed`. */
export function beside(main: Stream, other: Stream, select: (main: string, other: string) => string): Stream {
  const [{ sql, sources }] = other.parts;
  const parts = main.parts.map((part) => ({
    ...part,
    sql: select(`(${part.sql})`, `(${sql})`),
    sources: [...part.sources, ...sources],
  }));
  return { ...main, parts, isCostly: main.isCostly || other.isCostly, steps: [...main.steps, ...other.steps] };
}

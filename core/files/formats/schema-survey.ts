import { own } from "../../base/codec/fields.ts";
import { toJson } from "../../base/codec/json.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import type { Schema } from "../../base/schema/types.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import type { Run } from "../../engine/lineage/run.ts";
import type { Task } from "../../engine/lineage/task.ts";
import type { FileReader } from "../file-reader.ts";
import type { FileRange } from "../splitting.ts";
import { Survey } from "../survey.ts";
import { Misfit, mergeTypes } from "./schema/widening.ts";

/** A file is not of its reader's format, or is damaged. Reading it again would not help. */
export class BadFile extends LambentError {
  constructor(message: string) {
    super("input", message);
  }
}

export interface Surveyed<Head> {
  /** The wanted columns of all the files together. */
  schema: Schema;
  /** What the files said, once for each different answer. */
  heads: Head[];
  /** Why some file said nothing. Whoever reads that file is told again, so this matters only to one who reads none. */
  fault?: string;
}

/** Gives the coordinator's way to learn the columns of files that each state their own. */
export function schemaSurvey<Head extends { schema: Schema }>(
  operation: Operation,
  role: string,
  wanted: readonly string[] | undefined,
  readHead: (reader: FileReader) => Promise<Head>,
  /** Takes out of a head what differs in every file. A task's first file is reported whole. */
  brief: (head: Head) => Promise<Head> = async (head) => head,
): (partitions: FileRange[][], run: Run) => Promise<Surveyed<Head>> {
  // Most files are like others, and the journal keeps every finding.
  const reported = new WeakMap<Task, Set<string>>();
  const survey = new Survey(operation, role, async (reader, _range, task): Promise<Head | string | undefined> => {
    try {
      const [whole, known] = [await readHead(reader), reported.get(task) ?? new Set<string>()];
      const head = known.size === 0 || known.has(toJson(whole)) ? whole : await brief(whole);
      const before = known.size;
      reported.set(task, known.add(toJson(head)));
      return known.size > before ? head : undefined;
    } catch (error) {
      if (error instanceof BadFile) return error.message;
      throw error;
    }
  });
  return async (partitions, run) => {
    const heads = new Map<string, Head>();
    let schema: Schema = {};
    let fault: string | undefined;
    const starts = partitions.map((ranges) => ranges.filter(({ start }) => start === 0));
    for (const [{ file }, head] of await survey.run(run, starts)) {
      if (typeof head === "string") fault ??= head;
      if (!head || typeof head === "string") continue;
      heads.set(toJson(head), head);
      try {
        const columns = Object.entries(head.schema).filter(([name]) => wanted?.includes(name) ?? true);
        schema = mergeTypes(schema, Object.fromEntries(columns)) as Schema;
      } catch (error) {
        const remedy = `The second kind is first in ${run.files.show(file)}. Read the files apart, or choose { columns }.`;
        throw error instanceof Misfit ? error.explain(() => remedy) : error;
      }
    }
    if (fault && heads.size === 0) throw new BadFile(fault);
    return { schema, heads: [...heads.values()], fault };
  };
}

/** The columns of a table that has a schema of its own, in its order. A file may be narrower, but is never wider. */
export function underTable(found: Schema, table: Schema | undefined): Schema {
  if (!table) return found;
  const fuller = Object.entries(table).map(([name, type]) => {
    try {
      return [name, mergeTypes(type, own(found, name) ?? "null")];
    } catch {
      return [name, found[name]];
    }
  });
  return {
    ...Object.fromEntries(fuller),
    ...Object.fromEntries(Object.entries(found).filter(([name]) => !own(table, name))),
  };
}

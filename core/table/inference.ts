import { own } from "../base/codec/fields.ts";
import { asData } from "../base/codec/instances.ts";
import { checkSchema, expectRecord, type Schema, without } from "../base/schema/types.ts";
import type { Block } from "../engine/blocks/block-reader.ts";
import type { Operation } from "../engine/lineage/lineage.ts";
import type { Node } from "../engine/lineage/node.ts";
import type { Outcome, Run } from "../engine/lineage/run.ts";
import { Stage } from "../engine/lineage/stage.ts";
import { targetOf } from "../files/formats/parquet/origin.ts";
import type { Target } from "../files/formats/parquet/shapes.ts";
import { Misfit, mergeTypes, widenFields } from "../files/formats/schema/widening.ts";
import { Gatherer } from "./columnar/gatherer.ts";
import { columnSourceOf } from "./columnar/source.ts";
import { originOf } from "./file-schema.ts";
import { KeptRows, keptFrames } from "./kept-rows.ts";
import type { SchemaOptions } from "./schema-options.ts";

/** A dataset that is about to be written as a table. */
export interface Inferred<Found> {
  /** Write these rows: the same as the dataset's, but kept from the pass that looked at them if that was costly. */
  rows: Node;
  find(run: Run): Promise<Found>;
  /** Frees what was kept. */
  release(run: Run): Promise<void>;
}

interface Scanning {
  /** Names the columns whose values need no look. */
  settled(name: string): boolean;
  /** Rows that are arrays are passed over. */
  lenient?: boolean;
  /** The rows will be written afterwards. */
  forWriting: boolean;
  /** They will become Parquet, which has the same for a null and a missing field, so they may be kept as columns. */
  asColumns?: boolean;
}

function explained(error: unknown): unknown {
  if (!(error instanceof Misfit)) return error;
  const as = (column: string, type: string): string => `{ types: { ${JSON.stringify(column)}: "${type}" } }`;
  // Readers give a time that is finer than a Date as text.
  const isTimes = error.path.length === 1 && error.clash.includes("timestamp") && error.clash.includes("string");
  // Connectors give a number that is longer than a double as JSON.
  const isDigits =
    error.path.length === 1 &&
    error.clash.includes("json") &&
    error.clash.some((type) => type === "double" || type === "long");
  if (isDigits)
    return error.explain(
      (column) =>
        `If all of them are numbers, pass a decimal that holds them, such as ${as(column, "decimal(38,20)")}. Else map them to one type.`,
    );
  return error.explain((column) =>
    isTimes
      ? `If all of them are times, pass ${as(column, "timestamp")}, or "timestamp_ns" for nanoseconds.`
      : `Map its values to one type, or keep them as they are with ${as(column, "json")}.`,
  );
}

/** Whether computing a dataset's rows from what is stored calls a function of the user's. */
function runsUsersCode(last: Node): boolean {
  const nodes = new Set([last]);
  for (const node of nodes) {
    if (node.persisted) continue;
    if (node.callsUsersCode) return true;
    for (const [side, parent] of node.parents.entries()) if (node.mayCompute(side)) nodes.add(parent);
  }
  return false;
}

/** Looks at every row. Those that the user's functions make are kept. */
function scanned(
  operation: Operation,
  input: Node,
  { settled, lenient, forWriting, asColumns = false }: Scanning,
): Inferred<Schema> {
  const known = input.schema;
  const isKnown = known && !known.open;
  const keeps = forWriting && !isKnown && runsUsersCode(input);
  const isPlainSource = !keeps && input.parents.length === 0 && columnSourceOf(input) !== undefined;
  const stage = new Stage<Schema, Schema>(operation, {
    input,
    probe: forWriting && !keeps,
    role: forWriting ? "schema" : undefined,
    async perform(task, stated) {
      const schema = {};
      const isSettled = (name: string): boolean => settled(name) || Object.hasOwn(stated, name);
      const look = (given: unknown): unknown => {
        const row = asData(given);
        if (lenient && Array.isArray(row)) return row;
        expectRecord(row);
        try {
          widenFields(schema, row, 0, isSettled);
        } catch (error) {
          throw explained(error);
        }
        return row;
      };
      const batches = await task.input(isPlainSource ? { known: schema } : {});
      const gatherer = asColumns ? new Gatherer(isSettled) : undefined;
      if (keeps) await task.writeBlock(keptFrames(batches, task, { gatherer, schema, look }));
      else for await (const rows of batches) rows.forEach(look);
      return schema;
    },
  });
  const scan = async (run: Run): Promise<Outcome<Schema>[]> =>
    run.tasks(stage, await run.layout(input), { args: (await known?.columns(run)) ?? {} });
  return {
    rows: keeps ? new KeptRows(operation, input, scan, asColumns) : input,
    async find(run) {
      const stated = (await known?.columns(run)) ?? {};
      if (isKnown) return stated;
      const outcomes = await scan(run);
      try {
        return outcomes.reduce<Schema>((all, { value }) => mergeTypes(all, value) as Schema, stated);
      } catch (error) {
        throw explained(error);
      }
    },
    async release(run) {
      if (keeps) await run.discard((await scan(run)).map(({ block }) => block as Block));
    },
  };
}

function given<Found>(rows: Node, found: Found): Inferred<Found> {
  return { rows, find: async () => found, release: async () => {} };
}

/** Gives the coordinator's way to find a dataset's schema. */
export function inferSchema(
  operation: Operation,
  input: Node,
  { schema, types = {} }: SchemaOptions,
  { forWriting = true, asColumns = false } = {},
): Inferred<Schema> {
  checkSchema(operation.name, schema);
  checkSchema(operation.name, types);
  const settled = (name: string): boolean => own(types, name) !== undefined;
  const inferred = schema ? given(input, schema) : scanned(operation, input, { settled, forWriting, asColumns });
  return { ...inferred, find: async (run) => ({ ...(await inferred.find(run)), ...types }) };
}

/** Like `inferSchema`, with what the rows' origin knows of how to store them. */
export function inferTarget(
  operation: Operation,
  input: Node,
  options: SchemaOptions,
  leftOut: readonly string[] = [],
): Inferred<Target> & { whole(run: Run): Promise<Schema> } {
  const inferred = inferSchema(operation, input, options, { asColumns: !options.types && !originOf(input) });
  const find = async (run: Run): Promise<Target> => {
    const schema = without(await inferred.find(run), leftOut);
    const origin = !options.schema && (await originOf(input)?.(run));
    return origin ? targetOf(schema, origin, options.types ?? {}) : { schema };
  };
  return { ...inferred, find, whole: inferred.find };
}

/** Like `inferSchema`, for the names alone. Rows that are arrays add none. */
export function inferNames(operation: Operation, input: Node, names?: readonly string[]): Inferred<readonly string[]> {
  if (names) return given(input, names);
  const inferred = scanned(operation, input, { settled: () => true, lenient: true, forWriting: true });
  return { ...inferred, find: async (run) => Object.keys(await inferred.find(run)) };
}

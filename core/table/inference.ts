import { own } from "../codec/fields.ts";
import { checkSchema, expectRecord, type Schema, without } from "../formats/schema/types.ts";
import { Misfit, mergeTypes, widenFields } from "../formats/schema/widening.ts";
import type { Operation } from "../lineage/lineage.ts";
import type { Node } from "../lineage/node.ts";
import type { Run } from "../lineage/run.ts";
import { Stage } from "../lineage/stage.ts";
import { declared } from "./declared.ts";

export interface SchemaOptions {
  /** All the columns. With it, no pass over the rows is needed. */
  schema?: Schema;
  /** The types of some columns. The others are inferred. */
  types?: Schema;
}

function explained(error: unknown): unknown {
  if (!(error instanceof Misfit)) return error;
  return error.explain(
    (column) =>
      `Map its values to one type, or keep them as they are with { types: { ${JSON.stringify(column)}: "json" } }.`,
  );
}

/** Looks at every row. `settled` names the columns whose values need no look, and `lenient` passes over arrays. */
function scanner(
  operation: Operation,
  input: Node,
  probe: boolean,
  settled: (name: string) => boolean,
  lenient = false,
) {
  const stage = new Stage<Schema>(operation, {
    input,
    probe,
    role: probe ? "schema" : undefined,
    async perform(task) {
      const schema = {};
      for await (const rows of await task.input()) {
        for (const row of rows) {
          if (lenient && Array.isArray(row)) continue;
          expectRecord(row);
          try {
            widenFields(schema, row, 0, settled);
          } catch (error) {
            throw explained(error);
          }
        }
      }
      return schema;
    },
  });
  return async (run: Run): Promise<Schema> => {
    const known = declared.get(input);
    if (known) return known.schema(run);
    const outcomes = await run.tasks(stage, await run.layout(input));
    try {
      return outcomes.reduce<Schema>((all, { value }) => mergeTypes(all, value) as Schema, {});
    } catch (error) {
      throw explained(error);
    }
  };
}

/** Gives the coordinator's way to find a dataset's schema. A `probe` does so on behalf of another stage. */
export function schemaFinder(
  operation: Operation,
  input: Node,
  { schema, types = {} }: SchemaOptions,
  { probe = true, leftOut = [] as readonly string[] } = {},
): (run: Run) => Promise<Schema> {
  checkSchema(operation.name, schema);
  checkSchema(operation.name, types);
  const scan = scanner(operation, input, probe, (name) => own(types, name) !== undefined);
  return async (run) => without({ ...(schema ?? (await scan(run))), ...types }, leftOut);
}

/** Like `schemaFinder`, for the names alone. Rows that are arrays add none. */
export function nameFinder(operation: Operation, input: Node): (run: Run) => Promise<string[]> {
  const scan = scanner(operation, input, true, () => true, true);
  return async (run) => Object.keys(await scan(run));
}

import { expectArgument, expectCount } from "../base/errors/arguments.ts";
import { checkOptions } from "../base/errors/options.ts";
import type { Schema } from "../base/schema/types.ts";
import type { Sink } from "../dataset/connector/sink.ts";
import { Write } from "../dataset/connector/writing.ts";
import type { Dataset } from "../dataset/dataset.ts";
import type { DatasetImpl } from "../dataset/dataset-impl.ts";
import { namesInOrder } from "./file-schema.ts";
import { inferSchema } from "./inference.ts";
import { foldCase } from "./names.ts";
import { renderRows, renderSchema } from "./render.ts";
import type { SchemaOptions } from "./schema-options.ts";
import { catalogOf, TempTable } from "./temp-table.ts";

/** A dataset as a table. */
export class TableActions<T> {
  /** @internal */
  declare readonly impl: DatasetImpl;

  /** Lets later calls of `sc.sql` use these rows, which must be objects. It replaces any table of that name. */
  registerTempTable(name: string, options: SchemaOptions = {}): void {
    expectArgument(typeof name === "string" && /^[^\0]+$/.test(name), "registerTempTable", "a name", name);
    checkOptions("registerTempTable", options, ["schema", "types"]);
    const operation = this.impl.operation("registerTempTable");
    catalogOf(operation.lineage).set(foldCase(name), new TempTable(operation, name, this.impl.node, options));
  }

  /** Writes the rows to a connector's sink, and gives what its `commit` gives. */
  write<Result>(sink: Sink<T, Result>): Promise<Result> {
    const found = sink?.kind ?? typeof sink;
    expectArgument(found === "sink", "write", "a sink, such as defineSink gives", found);
    const { node, session } = this.impl;
    const operation = this.impl.operation("write", sink.definition);
    return this.impl.act(new Write(operation, session, sink, node, inferSchema(operation, node, {})));
  }

  /** The columns and their types, from every row. `saveAsParquetFile` and `registerTempTable` take the result. */
  inferSchema(options: Pick<SchemaOptions, "types"> = {}): Promise<Schema> {
    return this.withSchema("inferSchema", options, (schema) => schema);
  }

  /** Writes what `inferSchema` finds to the job's log, as a tree. */
  printSchema(options: Pick<SchemaOptions, "types"> = {}): Promise<void> {
    return this.withSchema("printSchema", options, (schema) => this.impl.session.log(renderSchema(schema)));
  }

  /** Writes the first rows to the job's log, as a grid. Text is cut to `truncate` characters, unless that is false. */
  show(count = 20, options: { truncate?: number | false } = {}): Promise<void> {
    expectCount("show", count);
    const { truncate = 40 } = checkOptions("show", options, ["truncate"]);
    expectArgument(
      truncate === false || (Number.isInteger(truncate) && truncate > 0),
      "show",
      "a width or false",
      truncate,
    );
    return (this as unknown as Dataset<T>).takeRows(this.impl.operation("show"), count + 1, (rows) => {
      this.impl.session.log(renderRows(rows.slice(0, count), rows.length > count, truncate || Infinity));
    });
  }

  /** @internal */
  columnNames(): Promise<string[]> {
    const [operation, { node }] = [this.impl.operation("columnNames"), this.impl];
    const { find } = inferSchema(operation, node, {}, { forWriting: false });
    return this.impl.act({ operation, execute: async (run) => namesInOrder(node, await find(run), run) });
  }

  /** @internal */
  withSchema<R>(operator: string, options: SchemaOptions, deliver: (schema: Schema) => R): Promise<R> {
    const operation = this.impl.operation(operator);
    const { find } = inferSchema(operation, this.impl.node, checkOptions(operator, options, ["types"]), {
      forWriting: false,
    });
    return this.impl.act({ operation, execute: find, deliver });
  }
}

import type { Block } from "../engine/blocks/block-reader.ts";
import type { Lineage, Operation } from "../engine/lineage/lineage.ts";
import type { Node } from "../engine/lineage/node.ts";
import type { Run } from "../engine/lineage/run.ts";
import { Stage } from "../engine/lineage/stage.ts";
import { parquetOutput } from "../files/formats/parquet/format.ts";
import type { Target } from "../files/formats/parquet/shapes.ts";
import type { DirectOutput } from "../files/output.ts";
import type { ColumnsPlan } from "./columnar/encoding.ts";
import { columnarOutput } from "./columnar/output.ts";
import { namesInOrder, type ParquetTable, parquetOf } from "./file-schema.ts";
import { type Inferred, inferTarget } from "./inference.ts";
import type { BoundsTest } from "./logical/plan.ts";
import { foldCase, refuseTwins } from "./names.ts";
import type { SchemaOptions } from "./schema-options.ts";
import type { Extent } from "./views/extent.ts";

/** A table as Parquet that a worker can fetch: the user's own files, or blocks written for the purpose. */
export interface StoredTable extends ParquetTable {
  name: string;
  /** Its columns, in order. */
  columns: string[];
  blocks: Block[];
  /** For a slice of a table: the bytes of each file in which the middle of a row group must lie. */
  ranges?: { start: number; end: number }[];
  /** Rules out row groups that hold no row which the query wants. */
  bounds?: BoundsTest;
  /** The only columns whose values count. Any other that the query names may be null. */
  read?: string[];
  /** Measured over the whole table, for the columns whose type in SQL depends on their values. */
  extents?: Map<string, Extent>;
}

/** A dataset with a name in SQL. Its rows are stored once in a job, by all the workers, when a query first needs them. */
export class TempTable {
  readonly isParquet: boolean;
  private readonly inferred: Inferred<Target>;
  private readonly direct?: DirectOutput<ColumnsPlan>;
  private readonly stage: Stage<undefined, { target: Target; directPlan?: ColumnsPlan }>;

  constructor(
    operation: Operation,
    readonly name: string,
    readonly node: Node,
    options: SchemaOptions,
  ) {
    this.isParquet = parquetOf(node) !== undefined && !options.schema && !options.types;
    const inferred = inferTarget(operation, node, options);
    this.inferred = inferred;
    const format = parquetOutput(this.inferred.find);
    const schemaOf = options.schema || options.types ? undefined : inferred.whole;
    const direct = columnarOutput(inferred.rows, {
      encoding: { format: "parquet", compression: "snappy" },
      isForSql: true,
      schemaOf,
    });
    this.direct = direct;
    this.stage = new Stage(operation, {
      input: this.inferred.rows,
      async perform(task, { target, directPlan }) {
        const made = directPlan && (await direct?.write(task, directPlan));
        await task.writeBlock(made?.files[0][1] ?? format.encode(await task.input(), task, target));
        return undefined;
      },
    });
  }

  /** `pruned` stands for a Parquet table's files, if the query needs only those. */
  async store(run: Run, pruned?: ParquetTable): Promise<StoredTable> {
    const { name, node } = this;
    const own = pruned ?? (this.isParquet && (await parquetOf(node)?.(run)));
    if (own) {
      const { schema, shapes, files, folders } = own;
      return {
        name,
        columns: await namesInOrder(node, schema, run, shapes),
        schema,
        shapes,
        files,
        folders,
        blocks: [],
      };
    }
    const directPlan = await this.direct?.plan(run);
    const { schema, shapes = new Map() } = await this.inferred.find(run);
    const names = await namesInOrder(node, schema, run);
    refuseTwins(name, names);
    const table = { name, columns: names, schema, shapes, files: [], folders: {}, blocks: [] };
    if (names.length === 0) return table;
    const outcomes = await run.tasks(this.stage, await run.layout(this.inferred.rows), {
      args: { target: { schema, shapes }, directPlan },
    });
    await this.inferred.release(run);
    return { ...table, blocks: outcomes.map(({ block }) => block as Block) };
  }
}

const catalogs = new WeakMap<Lineage, Map<string, TempTable>>();

/** A driver's tables, by their folded names. */
export function catalogOf(lineage: Lineage): Map<string, TempTable> {
  const catalog = catalogs.get(lineage) ?? new Map();
  catalogs.set(lineage, catalog);
  return catalog;
}

/** Strings and comments, then quoted names, then plain ones. */
const TOKENS = /'[^']*'|--.*|\/\*[\s\S]*?\*\/|"((?:[^"]|"")*)"|([\w$\u0080-\uffff]+)/g;

/** The tables that a query names. The driver cannot parse SQL, so a column that has a table's name counts too. */
export function tablesIn(query: string, lineage: Lineage): TempTable[] {
  const words = Array.from(query.matchAll(TOKENS), ([, quoted, plain]) => quoted?.replaceAll('""', '"') ?? plain ?? "");
  return [...new Set(words.map(foldCase))].flatMap((word) => catalogOf(lineage).get(word) ?? []);
}

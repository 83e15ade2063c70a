import type { Block } from "../engine/blocks/block-reader.ts";
import type { Lineage, Operation } from "../engine/lineage/lineage.ts";
import type { Node } from "../engine/lineage/node.ts";
import type { Run } from "../engine/lineage/run.ts";
import { Stage } from "../engine/lineage/stage.ts";
import { parquetOutput } from "../files/formats/parquet/format.ts";
import type { Target } from "../files/formats/parquet/shapes.ts";
import { type ParquetTable, parquetOf } from "./file-schema.ts";
import { type Inferred, inferTarget } from "./inference.ts";
import { foldCase, refuseTwins } from "./names.ts";
import type { SchemaOptions } from "./schema-options.ts";

/** A table as Parquet that a worker can fetch: the user's own files, or blocks written for the purpose. */
export interface StoredTable extends ParquetTable {
  name: string;
  blocks: Block[];
}

/** A dataset with a name in SQL. Its rows are stored once in a job, by all the workers, when a query first needs them. */
export class TempTable {
  readonly isParquet: boolean;
  private readonly inferred: Inferred<Target>;
  private readonly stage: Stage<undefined, Target>;

  constructor(
    operation: Operation,
    readonly name: string,
    readonly node: Node,
    options: SchemaOptions,
  ) {
    this.isParquet = parquetOf(node) !== undefined && !options.schema && !options.types;
    this.inferred = inferTarget(operation, node, options);
    const format = parquetOutput(this.inferred.find);
    this.stage = new Stage(operation, {
      input: this.inferred.rows,
      async perform(task, target) {
        await task.writeBlock(format.encode(await task.input(), task, target));
        return undefined;
      },
    });
  }

  async store(run: Run): Promise<StoredTable> {
    const { name, node } = this;
    const direct = this.isParquet && (await parquetOf(node)?.(run));
    if (direct) {
      const { schema, shapes, files, folders } = direct;
      return { name, schema, shapes, files, folders, blocks: [] };
    }
    const { schema, shapes = new Map() } = await this.inferred.find(run);
    const names = Object.keys(schema);
    refuseTwins(name, names);
    const table = { name, schema, shapes, files: [], folders: {}, blocks: [] };
    if (names.length === 0) return table;
    const outcomes = await run.tasks(this.stage, await run.layout(this.inferred.rows), { args: { schema, shapes } });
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

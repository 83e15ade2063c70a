import type { Block } from "../blocks/block-reader.ts";
import { LambentError } from "../errors/lambent-error.ts";
import type { InputFile } from "../files/listing.ts";
import type { FolderTypes } from "../formats/folder-types.ts";
import { parquetOutput } from "../formats/parquet/format.ts";
import type { Schema } from "../formats/schema/types.ts";
import type { Lineage, Operation } from "../lineage/lineage.ts";
import type { Node } from "../lineage/node.ts";
import type { Run } from "../lineage/run.ts";
import { Stage } from "../lineage/stage.ts";
import { declared } from "./declared.ts";
import { type Inferred, inferSchema, type SchemaOptions } from "./inference.ts";

/** A table as Parquet that a worker can fetch: the user's own files, or blocks written for the purpose. */
export interface StoredTable {
  name: string;
  schema: Schema;
  files: InputFile[];
  folders: FolderTypes;
  blocks: Block[];
}

/** A dataset with a name in SQL. Its rows are stored once in a job, by all the workers, when a query first needs them. */
export class TempTable {
  readonly isParquet: boolean;
  private readonly inferred: Inferred<Schema>;
  private readonly stage: Stage<undefined, Schema>;

  constructor(
    operation: Operation,
    readonly name: string,
    readonly node: Node,
    options: SchemaOptions,
  ) {
    this.isParquet = declared.get(node)?.parquet !== undefined && !options.schema && !options.types;
    this.inferred = inferSchema(operation, node, options);
    const format = parquetOutput(this.inferred.find);
    this.stage = new Stage(operation, {
      input: this.inferred.rows,
      async perform(task, schema) {
        await task.writeBlock(format.encode(await task.input(), task, schema));
        return undefined;
      },
    });
  }

  async store(run: Run): Promise<StoredTable> {
    const { name, node } = this;
    const schema = await this.inferred.find(run);
    const names = Object.keys(schema);
    const lower = new Map(names.map((column) => [foldCase(column), column]));
    const twin = names.find((column) => lower.get(foldCase(column)) !== column);
    if (twin !== undefined) {
      const problem = `The table ${name} has the columns "${twin}" and "${lower.get(foldCase(twin))}"`;
      throw new LambentError("invalid", `${problem}, and SQL does not tell cases apart. Rename one.`);
    }
    const table = { name, schema, files: [], folders: {}, blocks: [] };
    if (names.length === 0) return table;
    const direct = this.isParquet && (await declared.get(node)?.parquet?.(run));
    if (direct) return { ...table, ...direct };
    const outcomes = await run.tasks(this.stage, await run.layout(this.inferred.rows), { args: schema });
    await this.inferred.release(run);
    return { ...table, blocks: outcomes.map(({ block }) => block as Block) };
  }
}

/** DuckDB ignores the case of ASCII letters in names, and of no others. */
export function foldCase(name: string): string {
  return name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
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

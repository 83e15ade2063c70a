import { toJson } from "../../base/codec/json.ts";
import { parseJson } from "../../files/formats/json/parse.ts";
import { canBeShuffled, cast } from "../logical/column-types.ts";
import type { Expression, Item } from "../logical/plan.ts";
import { idOf, idsIn, selectNode, type Tree, Unsupported } from "./tree.ts";

/** DuckDB, with the query's tables as empty views. */
export interface Oracle {
  rows(sql: string): Promise<unknown[][]>;
  /** Calls a function of one text. */
  call(name: "json_serialize_sql" | "json_deserialize_sql", argument: string): Promise<string>;
  /** The columns of a query. Set `own` if the text is the user's. */
  describe(sql: string, options?: { own?: boolean }): Promise<{ name: string; type: string }[]>;
}

/** Macros that expand to aggregates. DuckDB does not list them as such. */
const AGGREGATE_MACROS = /^(geomean|geometric_mean|weighted_avg|wavg|json_group_\w+)$/;

/** About ten seconds of planning. */
const MOST_QUESTIONS = 20_000;

let aggregateNames: Set<string> | undefined;

/** Hands out the ids of columns, and asks DuckDB for the text and the types of expressions over them. */
export class Catalog {
  readonly types: Record<string, string> = {};
  /** Had a table more columns, some name might mean another. */
  hasLooseNames = false;
  private ids = 0;

  private asked = 0;

  private constructor(private readonly duck: Oracle) {}

  static async open(duck: Oracle): Promise<Catalog> {
    const names = "SELECT DISTINCT function_name FROM duckdb_functions() WHERE function_type = 'aggregate'";
    aggregateNames ??= new Set((await duck.rows(names)).flat() as string[]);
    return new Catalog(duck);
  }

  private get oracle(): Oracle {
    if (++this.asked > MOST_QUESTIONS) throw new Error("it has too many expressions to plan");
    return this.duck;
  }

  readonly isAggregate = ({ class: kind, function_name: name }: Tree): boolean =>
    kind === "FUNCTION" && (Boolean(aggregateNames?.has(name)) || AGGREGATE_MACROS.test(name));

  readonly noteLooseName = (): void => {
    this.hasLooseNames = true;
  };

  newId(type?: string): string {
    const id = `_c${this.ids++}`;
    if (type) this.types[id] = type;
    return id;
  }

  async parse(sql: string): Promise<Tree> {
    return (parseJson(await this.oracle.call("json_serialize_sql", sql)) as Tree).statements[0].node;
  }

  print(node: Tree): Promise<string> {
    return this.oracle.call("json_deserialize_sql", toJson({ error: false, statements: [{ node }] }));
  }

  async expression(tree: Tree): Promise<Expression> {
    const sql = idOf(tree) ?? `(${(await this.print(selectNode([{ ...tree, alias: "" }]))).slice("SELECT ".length)})`;
    return { sql, columns: idsIn(tree) };
  }

  describe(sql: string): ReturnType<Oracle["describe"]> {
    return this.oracle.describe(sql);
  }

  /** A SELECT of one row that has these columns, in their types. */
  standIn(ids: string[]): string {
    return `SELECT ${["1 AS _row", ...new Set(ids.map((id) => `${cast("NULL", this.types[id])} AS ${id}`))]}`;
  }

  /** Unless they are `aggregates`, this fails if any turns out to hold one. `prefix` is a WITH clause that they need. */
  async typesOf(expressions: Expression[], { aggregates = false, prefix = "" } = {}): Promise<string[]> {
    if (expressions.every(({ sql }) => sql in this.types)) return expressions.map(({ sql }) => this.types[sql]);
    const list = [aggregates ? "1" : "_row", ...expressions.map(({ sql }) => sql)];
    const from = this.standIn(expressions.flatMap(({ columns }) => columns));
    const [, ...found] = await this.describe(`${prefix} SELECT ${list} FROM (${from})`);
    if (found.length !== expressions.length) throw new Unsupported("an expression that gives several columns");
    const types = found.map(({ type }) => type);
    for (const [i, { sql, columns }] of expressions.entries()) {
      const mayBeNull = /NULL|\$p|list_value\(\)|\[\]|map\(\)/i.test(sql + columns.map((id) => this.types[id]));
      if (!mayBeNull || !types[i].includes("INTEGER")) continue;
      types[i] =
        ((await this.oracle.rows(`${prefix} SELECT typeof(${sql}) FROM (${from})`))[0]?.[0] as string) ?? types[i];
    }
    return types;
  }

  /** Finds and keeps the types of new columns. */
  async declare<I extends Item>(items: I[], options?: { aggregates?: boolean; prefix?: string }): Promise<I[]> {
    for (const [i, type] of (await this.typesOf(items, options)).entries()) this.types[items[i].id] = type;
    return items;
  }

  expectShuffleable(ids: string[]): void {
    const odd = ids.map((id) => this.types[id]).find((type) => !canBeShuffled(type));
    if (odd) throw new Unsupported(`a column of the type ${odd}`);
  }
}

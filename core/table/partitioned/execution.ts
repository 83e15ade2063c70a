import { sum } from "../../base/streams/numbers.ts";
import type { Outcome } from "../../engine/lineage/run.ts";
import type { Answer, ResultForm } from "../answer.ts";
import { identifier } from "../database.ts";
import { cast } from "../logical/column-types.ts";
import { type Condition, type Item, keysBetween, type LogicalQuery, type Plan, selectList } from "../logical/plan.ts";
import { plansIn } from "../logical/rewriting.ts";
import type { StoredTable } from "../temp-table.ts";
import { Exchange, type Launcher, type Stored } from "./exchange.ts";
import { group } from "./grouping.ts";
import { innerJoin } from "./join-order.ts";
import { type Joining, join } from "./joining.ts";
import { bytesOf, scan, scannedBytes } from "./scanning.ts";
import { sort } from "./sorting.ts";
import { beside, isOneTask, narrowed, type Stream, sourcesOf, wrapped } from "./streams.ts";

type Of<Op> = Extract<Plan, { op: Op }>;

const all = (conditions: Condition[]): string => conditions.map(({ sql }) => sql).join(" AND ") || "true";

/** A guess, in which an equality with a constant leaves far fewer rows than any other condition. */
function shareLeftBy(conditions: Condition[]): number {
  const shares = conditions.map(({ bounds }) => (bounds && /_min <= .* AND .*_max >= /.test(bounds.sql) ? 0.1 : 0.5));
  return Math.max(
    shares.reduce((a, b) => a * b, 1),
    0.01,
  );
}

/** A SELECT list in which the `items` make their columns, and the others pass through. */
function listOf(columns: string[], items: Item[]): string {
  const made = new Map(items.map(({ id, sql }) => [id, `${sql} AS ${id}`]));
  return selectList(columns.map((id) => made.get(id) ?? id));
}

/**
 * Runs a plan from its scans up, on the coordinator. All that it decides follows from what tasks have answered, so a
 * coordinator that takes over decides the same.
 */
export class Execution {
  private readonly exchange: Exchange;
  private readonly stored = new Map<number, Stored>();
  /** For each CTE, how many parts of the query read it. */
  private readonly readers: number[] = [];

  constructor(
    launcher: Launcher,
    private readonly query: LogicalQuery,
    private readonly tables: StoredTable[],
  ) {
    let bytes = 0;
    for (const plan of plansIn([query.plan, ...query.ctes])) {
      if (plan.op === "shared") this.readers[plan.cte] = (this.readers[plan.cte] ?? 0) + 1;
      if (plan.op === "scan") bytes += scannedBytes(tables[plan.table], plan);
    }
    this.exchange = new Exchange(launcher, { ...query.types }, bytes);
  }

  /** The outcomes of the tasks that give the result, in its order. */
  async answer(form: ResultForm): Promise<Outcome<Answer>[]> {
    const { plan, outputs } = this.query;
    const list = outputs.map(({ id, name }) => `${id} AS ${identifier(name)}`);
    const rows = wrapped(await this.stream(plan), [], (from) => `SELECT ${list} FROM ${from}`);
    return this.exchange.runStage(rows, { form }, "store the query's rows");
  }

  private async stream(plan: Plan): Promise<Stream> {
    const { exchange } = this;
    const { columns } = plan;
    const select = (input: Stream, list: string, rest = "", step?: string): Stream =>
      wrapped(input, columns, (from) => `SELECT ${list} FROM ${from}${rest}`, step);
    switch (plan.op) {
      case "scan": {
        const table = this.tables[plan.table];
        return scan(
          exchange,
          table,
          plan,
          this.tables.every((other) => bytesOf(other) <= bytesOf(table)),
        );
      }
      case "constant": {
        const sql = `SELECT ${selectList(columns)} FROM (${plan.sql}) AS _rows${plan.all.length > 0 ? `(${plan.all})` : ""}`;
        return { columns, bytes: 0, steps: [], parts: [{ sql, tasks: 1, sources: [] }] };
      }
      case "filter": {
        const input = await this.stream(plan.input);
        const { bytes, kept = 1 } = input;
        const [share, width] = [
          shareLeftBy(plan.conditions),
          Math.max(columns.length, 1) / Math.max(input.columns.length, 1),
        ];
        const filtered = select(input, selectList(columns), ` WHERE ${all(plan.conditions)}`, "filter");
        return { ...filtered, bytes: bytes * share * width, kept: kept * share };
      }
      case "project": {
        const input = await this.stream(plan.input);
        // An item that makes rows must be computed even if nothing reads it.
        const made = [...new Set([...columns, ...plan.items.map(({ id }) => id)])];
        const projected = select(input, listOf(made, plan.items));
        return made.length > columns.length ? narrowed(projected, columns) : projected;
      }
      case "inner join": {
        const streams: Stream[] = [];
        for (const input of plan.inputs) streams.push(await this.stream(input));
        return innerJoin(exchange, streams, plan.conditions, columns);
      }
      case "join": {
        const { kind, left, right, conditions } = plan;
        return join(exchange, [await this.stream(left), await this.stream(right)], {
          keys: keysBetween(conditions, left, right),
          repeatable: [false, kind !== "FULL"],
          keepsKeys: [kind !== "FULL", false],
          ...{ columns, purpose: `${kind === "ANTI" ? "an" : "a"} ${kind.toLowerCase()} join` },
          share: { SEMI: 0.3, ANTI: 0.7, LEFT: undefined, FULL: undefined }[kind],
          select: (a, b) => `SELECT ${selectList(columns)} FROM ${a} ${kind} JOIN ${b} ON ${all(conditions)}`,
        });
      }
      case "aggregate":
        return group(exchange, await this.stream(plan.input), plan);
      case "apply":
        return this.apply(plan);
      case "window": {
        const input = await this.stream(plan.input);
        if (plan.partitions.length === 0 && !isOneTask(input))
          await exchange.note("one worker computes a window, as that has no PARTITION BY.");
        return select(
          await exchange.together(input, plan.partitions, "a window"),
          listOf(columns, plan.items),
          "",
          "window",
        );
      }
      case "opaque":
        return this.opaque(plan);
      case "set":
        return narrowed(await this.setOperation(plan), columns);
      case "sort":
        return sort(exchange, await this.stream(plan.input), plan);
      case "shared": {
        const cte = this.query.ctes[plan.cte];
        if (this.readers[plan.cte] === 1) return narrowed(await this.stream(cte), columns);
        const stored = this.stored.get(plan.cte) ?? (await exchange.store(await this.stream(cte), "store a CTE"));
        this.stored.set(plan.cte, stored);
        return narrowed(exchange.spread(stored), columns);
      }
    }
  }

  private async apply({ input, inner, id, expression, name, keys, seesNulls, columns }: Of<"apply">): Promise<Stream> {
    const { exchange } = this;
    const list = listOf(columns, id ? [{ ...expression, id }] : []);
    // These are rows of the subquery, so they can be added to any task's without changing an answer.
    const witnesses: Joining["witnesses"] = async (stored) => {
      const some = (from: string): string =>
        `(SELECT * FROM ${from} LIMIT 1) UNION ALL (SELECT * FROM ${from} WHERE ${keys[0].right.sql} IS NULL LIMIT 1)`;
      return exchange.whole(
        await exchange.store(wrapped(exchange.spread(stored), stored.columns, some), "find nulls for IN"),
      );
    };
    return join(exchange, [await this.stream(input), await this.stream(inner)], {
      ...{ keys, columns, repeatable: [false, true], keepsKeys: [true, false], purpose: "a subquery" },
      share: id ? 1 : 0.3,
      witnesses: seesNulls ? witnesses : undefined,
      select: (a, b) =>
        `WITH ${name} AS NOT MATERIALIZED ${b} SELECT ${list} FROM ${a}${id ? "" : ` WHERE ${expression.sql}`}`,
    });
  }

  private async opaque({ cause, sql, sides, all: given, columns }: Of<"opaque">): Promise<Stream> {
    const { exchange } = this;
    await exchange.note(`one worker runs the SELECT that has ${cause}.`);
    const inputs: Stream[] = [];
    for (const { plan, ids, names } of sides) {
      const list = selectList(ids.map((id, i) => `${id} AS ${names[i]}`));
      inputs.push(
        wrapped(await exchange.gather(await this.stream(plan), cause), [], (from) => `SELECT ${list} FROM ${from}`),
      );
    }
    const tables = inputs.map(({ parts }, i) => `${sides[i].name} AS (${parts[0].sql})`);
    const select = `${tables.length > 0 ? `WITH ${tables} ` : ""}SELECT ${selectList(columns)} FROM (${sql}) AS _rows(${given})`;
    const parts = [{ sql: select, tasks: 1, sources: inputs.flatMap(sourcesOf) }];
    const steps = [...inputs.flatMap((input) => input.steps), `the SELECT that has ${cause}`];
    const rows = { columns, bytes: sum(inputs.map(({ bytes }) => bytes)), parts, steps };
    // Its rows may differ each time, so no other task is to compute them again.
    return this.query.plan.op === "opaque" && this.query.plan.all === given
      ? rows
      : exchange.spread(await exchange.store(rows, "store its rows"));
  }

  private async setOperation({ operator, all: columns, sides }: Of<"set">): Promise<Stream> {
    const { exchange } = this;
    const streams: Stream[] = [];
    for (const { plan, ids } of sides) {
      const list = selectList(ids.map((id, i) => `${cast(id, exchange.types[columns[i]])} AS ${columns[i]}`));
      streams.push({
        ...wrapped(await this.stream(plan), columns, (from) => `SELECT ${list} FROM ${from}`),
        hashing: undefined,
      });
    }
    const [left, right] = streams;
    const bytes = left.bytes + right.bytes;
    if (operator === "UNION ALL" && !streams.every(isOneTask))
      return { columns, bytes, parts: [...left.parts, ...right.parts], steps: [...left.steps, ...right.steps] };
    const hashing = streams.every(isOneTask) ? undefined : exchange.hashingBy(columns);
    for (const side of hashing ? [0, 1] : [])
      streams[side] = exchange.byBucket(await exchange.shuffle(streams[side], hashing ?? [], operator));
    const both = beside(streams[0], streams[1], (a, b) => `${a} ${operator} ${b}`);
    return { ...both, bytes, hashing, steps: [...both.steps, operator.toLowerCase()] };
  }
}

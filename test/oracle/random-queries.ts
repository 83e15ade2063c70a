/* Random queries over small, awkward tables. Each has one right answer, up to the order of its rows. */

import type { Dice } from "./dice.ts";

type Kind = "int" | "text" | "real" | "time";
interface Column {
  sql: string;
  kind: Kind;
}
interface Relation {
  sql: string;
  columns: Column[];
}

export const SCHEMAS = {
  a: { k: "int", j: "long", s: "string", x: "double", t: "date" },
  b: { k: "long", j: "decimal(20,0)", s: "string", x: "decimal(9,2)", t: "timestamp" },
  c: { k: "decimal(38,0)", j: "int", s: "string", x: "float", t: "date" },
  e: { k: "int", j: "long", s: "string", x: "double", t: "date" },
} as const;
const KINDS: Record<string, Kind> = { k: "int", j: "int", s: "text", x: "real", t: "time" };

/** Half the keys are one value. Numbers are sums of few powers of two, so that they add up alike in any order. */
export function rowsOf(table: keyof typeof SCHEMAS, dice: Dice): object[] {
  const { k, j } = SCHEMAS[table];
  const integer = (type: string) =>
    dice.pick([
      null,
      -1,
      0,
      1,
      2,
      3,
      4,
      2 ** 31 - 1,
      ...(type === "int" ? [] : [2n ** 53n + 1n, 2n ** 53n, -(2n ** 62n)]),
    ]);
  return Array.from({ length: table === "e" ? 0 : { a: 40, b: 25, c: 9 }[table] }, () => ({
    k: dice.pick([true, false]) ? 1 : integer(k),
    j: integer(j),
    s: dice.pick([null, "", "a", "A", "a ", "é", "it's", "1"]),
    x: dice.pick([null, -1, 0, 1, 0.5, 2.25, 3, ...(table === "b" ? [] : [-0, NaN])]),
    t: dice.pick([null, new Date("2026-01-01"), new Date("2026-01-02"), new Date("1969-12-31")]),
  }));
}

export class RandomQuery {
  private names = 0;
  private readonly ctes: { name: string; body: Relation }[] = [];

  constructor(private readonly dice: Dice) {}

  /** If it `isOrdered`, even the order of its rows is fixed. */
  make(): { sql: string; isOrdered: boolean } {
    const { sql, columns } = this.select(2);
    const isOrdered = this.chance(3);
    const ctes = this.ctes.map(({ name, body }) => `${name} AS (${body.sql})`).join(", ");
    return {
      sql: `${ctes && `WITH ${ctes} `}SELECT * FROM (${sql})${isOrdered ? this.order(columns) : ""}`,
      isOrdered,
    };
  }

  private chance(oneIn: number): boolean {
    return this.dice.below(oneIn) === 0;
  }

  private one<T>(...makers: (() => T)[]): T {
    return this.dice.pick(makers)();
  }

  private order(columns: Column[]): string {
    const terms = columns.map(({ sql }) => `${sql} ${this.dice.pick(["", "DESC", "NULLS FIRST", "DESC NULLS FIRST"])}`);
    return ` ORDER BY ${terms}${this.dice.pick(["", "", " LIMIT 5", " LIMIT 3 OFFSET 2", " OFFSET 4", " LIMIT 0"])}`;
  }

  private table(depth: number): Relation {
    const alias = `t${this.names++}`;
    const aliased = (sql: string, columns: Column[]) => ({
      sql: `${sql} AS ${alias}`,
      columns: columns.map((each) => ({ ...each, sql: `${alias}.${each.sql}` })),
    });
    if (depth === 0 || this.chance(2)) {
      return aliased(
        this.dice.pick(["a", "a", "a", "b", "b", "b", "c", "c", "e"]),
        Object.entries(KINDS).map(([sql, kind]) => ({ sql, kind })),
      );
    }
    if (this.ctes.length > 0 && this.chance(2)) {
      const { name, body } = this.dice.pick(this.ctes);
      return aliased(name, body.columns);
    }
    const body = this.select(depth - 1);
    if (!this.chance(3)) return aliased(`(${body.sql})`, body.columns);
    this.ctes.push({ name: `w${alias}`, body });
    return aliased(`w${alias}`, body.columns);
  }

  private from(depth: number): Relation {
    let left = this.table(depth);
    for (let joins = this.dice.pick([0, 0, 1, 1, 2]); joins > 0; joins--) {
      const right = this.table(depth);
      const kind = this.dice.pick(["INNER", "INNER", "LEFT", "LEFT", "RIGHT", "FULL", "SEMI", "ANTI"]);
      const both = [...left.columns, ...right.columns];
      const more = this.one(
        () => "",
        () => "",
        () => ` AND ${this.compared(left.columns, right.columns)}`,
        () => ` AND ${this.test(both, -1)}`,
      );
      const sql = `${left.sql} ${kind} JOIN ${right.sql} ON ${this.compared(left.columns, right.columns)}${more}`;
      left = { sql, columns: /SEMI|ANTI/.test(kind) ? left.columns : both };
    }
    return left;
  }

  /** Integers that no double holds would make an equality with doubles intransitive, so those two never meet. */
  private of(columns: Column[], kind: Kind): string {
    const fitting = columns.filter((column) => column.kind === kind);
    return fitting.length > 0 ? this.dice.pick(fitting).sql : this.constant(kind);
  }

  private constant(kind: Kind): string {
    return this.dice.pick(
      {
        int: ["1", "2", "-1", "9007199254740993"],
        text: ["'a'", "''"],
        real: ["0.5", "1.0"],
        time: ["DATE '2026-01-01'"],
      }[kind],
    );
  }

  private compared(left: Column[], right: Column[]): string {
    const { sql, kind } = this.dice.pick(left);
    return `${sql} ${this.dice.pick(["=", "=", "=", "=", "=", "=", "<", "IS NOT DISTINCT FROM"])} ${this.of(right, kind)}`;
  }

  private value(columns: Column[], depth: number): Column {
    const column = this.dice.pick(columns);
    const { sql, kind } = column;
    const int = (text: string): Column => ({ sql: text, kind: "int" });
    return this.one(
      ...Array(4).fill(() => column),
      () => ({ sql: `coalesce(${sql}, ${this.constant(kind)})`, kind }),
      () => ({ sql: `CASE WHEN ${this.test(columns, depth)} THEN ${sql} END`, kind }),
      () => int(`(${this.of(columns, "int")} % 3)`),
      () => int(`(${this.test(columns, depth)})::INT`),
      () =>
        depth < 0
          ? column
          : int(
              `(${this.subquery(columns, (inner) => this.dice.pick(["count(*)", `max(${this.of(inner, "int")})`]))})`,
            ),
    );
  }

  private subquery(outer: Column[], item: (inner: Column[]) => string): string {
    const { sql, columns } = this.table(this.chance(4) ? 1 : 0);
    const where = [
      ...(this.chance(2) ? [this.compared(columns, outer)] : []),
      ...(this.chance(2) ? [this.test(columns, -1)] : []),
    ];
    return `SELECT ${item(columns)} FROM ${sql}${where.length > 0 ? ` WHERE ${where.join(" AND ")}` : ""}`;
  }

  private test(columns: Column[], depth: number): string {
    const { sql, kind } = this.dice.pick(columns);
    const not = this.dice.pick(["", "NOT "]);
    const plain = [
      () => `${sql} ${this.dice.pick(["=", "<>", "<", ">="])} ${this.constant(kind)}`,
      () => `${sql} IS ${not}NULL`,
      () => `${sql} ${not}IN (${this.constant(kind)}, ${this.dice.pick(["NULL", this.constant(kind)])})`,
      () => this.compared(columns, columns),
      () => `(${this.test(columns, -1)} OR ${this.test(columns, depth - 1)})`,
    ];
    const nested = [
      () => `${sql} ${not}IN (${this.subquery(columns, (inner) => this.of(inner, kind))})`,
      () => `${not}EXISTS (${this.subquery(columns, () => "1")})`,
      () =>
        `${sql} ${this.dice.pick([">= ALL", "< ANY", "<> ALL"])} (${this.subquery(columns, (inner) => this.of(inner, kind))})`,
    ];
    return this.one(...plain, ...(depth < 0 ? [] : nested));
  }

  private aggregate(columns: Column[]): Column {
    const { sql, kind } = this.dice.pick(columns);
    const distinct = this.chance(4) ? "DISTINCT " : "";
    const filter = this.chance(5) ? ` FILTER (${this.test(columns, -1)})` : "";
    return this.one<Column>(
      () => ({ sql: `count(*)${filter}`, kind: "int" }),
      () => ({ sql: `count(${distinct}${sql})${filter}`, kind: "int" }),
      () => ({ sql: `sum(${distinct}${this.of(columns, "int")})${filter}`, kind: "int" }),
      () => ({ sql: `sum(${this.of(columns, "real")})${filter}`, kind: "real" }),
      () => ({ sql: `(round(avg(${distinct}${this.of(columns, "int")} % 100)${filter} * 64) / 64)`, kind: "real" }),
      () => ({
        sql: `${this.dice.pick(["min", "max", "quantile_disc"])}(${sql}`
          .replace(/^quantile.*/, "$&, 0.5")
          .concat(`)${filter}`),
        kind,
      }),
      () => ({
        sql: `string_agg(${this.of(columns, "text")}, ',' ORDER BY ${columns.map((each) => each.sql)})`,
        kind: "text",
      }),
    );
  }

  private select(depth: number): Relation {
    const { sql: from, columns } = this.from(depth);
    const where = this.chance(2) ? ` WHERE ${this.test(columns, depth - 1)}` : "";
    const some = <T>(least: number, make: () => T): T[] =>
      Array.from({ length: least + this.dice.pick([0, 1, 2]) }, make);
    const finish = (items: Column[], rest = "", word = ""): Relation => ({
      sql: `SELECT ${word}${items.map(({ sql }, i) => `${sql} AS v${i}`)} FROM ${from}${where}${rest}`,
      columns: items.map(({ kind }, i) => ({ sql: `v${i}`, kind })),
    });
    const values = () => some(1, () => this.value(columns, depth - 1));
    const keys = () => [...new Set(some(0, () => this.dice.pick(columns)))];
    return this.one(
      () => finish(values()),
      () => finish(values(), "", "DISTINCT "),
      () => {
        const [groups, form] = [keys(), this.dice.pick(["$", "$", "$", "ROLLUP ($)", "CUBE ($)"])];
        const by = groups.length > 0 ? ` GROUP BY ${form.replace("$", groups.map(({ sql }) => sql).join())}` : "";
        const marks: Column[] = by && this.chance(3) ? [{ sql: `grouping(${groups[0].sql})`, kind: "int" }] : [];
        return finish(
          [...groups, ...marks, ...some(1, () => this.aggregate(columns))],
          by + (this.chance(4) ? " HAVING count(*) > 1" : ""),
        );
      },
      () => {
        const groups = keys().map(({ sql }) => sql);
        const call = this.dice.pick(["rank()", "dense_rank()", "count(*)", `sum(${this.of(columns, "int")})`]);
        const over = `${groups.length > 0 ? `PARTITION BY ${groups}` : ""} ORDER BY ${this.dice.pick(columns).sql}`;
        return finish([...values(), { sql: `${call} OVER (${over})`, kind: "int" }]);
      },
      () => {
        const [left, right] = [finish(values()), this.table(Math.max(depth - 1, 0))];
        const operator = this.dice.pick([
          "UNION",
          "UNION ALL",
          "UNION ALL",
          "EXCEPT",
          "INTERSECT",
          "EXCEPT ALL",
          "INTERSECT ALL",
        ]);
        return {
          ...left,
          sql: `${left.sql} ${operator} SELECT ${left.columns.map(({ kind }) => this.of(right.columns, kind))} FROM ${right.sql}`,
        };
      },
      () => {
        const inner = finish(values());
        return { ...inner, sql: `SELECT * FROM (${inner.sql})${this.order(inner.columns)}` };
      },
    );
  }
}

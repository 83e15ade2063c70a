import type { DuckDBPreparedStatement } from "@duckdb/node-api";
import type { Oracle } from "./binder/catalog.ts";
import { execute, prepare, type Query } from "./statement.ts";

/** The client spells these as DuckDB does. */
const SPELT_ALIKE =
  /^(BOOLEAN|U?(TINYINT|SMALLINT|INTEGER|BIGINT|HUGEINT)|FLOAT|DOUBLE|DECIMAL\(\d+,\d+\)|VARCHAR|DATE|TIMESTAMP)$/;

/** A plan takes dozens of questions, so each is asked in the quickest way. */
export function oracleOf(query: Query): Oracle {
  const { connection } = query.database;
  const calls = new Map<string, DuckDBPreparedStatement>();
  return {
    rows: (sql) => execute(sql, query),
    async call(name, argument) {
      const statement =
        calls.get(name) ??
        (await connection.prepare(
          `SELECT ${name}($1::VARCHAR::${name === "json_serialize_sql" ? "VARCHAR" : "JSON"})`,
        ));
      calls.set(name, statement);
      statement.bindVarchar(1, argument);
      return (await statement.run()).getChunk(0).getColumnValues(0)[0] as string;
    },
    async describe(sql, options) {
      const statement = await prepare(sql, query, options);
      const columns = Array.from({ length: statement.parameterCount > 0 ? 0 : statement.columnCount }, (_, i) => {
        const type = statement.columnType(i);
        return { name: statement.columnName(i), type: type.alias ?? type.toString() };
      });
      if (columns.length > 0 && columns.every(({ type }) => SPELT_ALIKE.test(type))) return columns;
      return ((await execute(`DESCRIBE ${sql}`, query, options)) as string[][]).map(([name, type]) => ({ name, type }));
    },
  };
}

import { rmSync } from "node:fs";
import { join } from "node:path";
import { toJson } from "../../base/codec/json.ts";
import { mapParallel } from "../../base/streams/parallel.ts";
import type { Task } from "../../engine/lineage/task.ts";
import { FileReader } from "../../files/file-reader.ts";
import type { Field } from "../../files/formats/parquet/fields.ts";
import type { Footer } from "../../files/formats/parquet/footer.ts";
import { kindOf } from "../../files/formats/parquet/kinds.ts";
import { sqlNamer } from "../names.ts";
import { countRows, type Query } from "../statement.ts";
import type { StoredTable } from "../temp-table.ts";
import { convertedRows, sqlFile } from "./conversion.ts";
import { Copy, copyBlock, copyColumns, footerOf, PARALLEL_FILES } from "./copies.ts";
import { type Extent, noExtent } from "./extent.ts";
import { FILE_NUMBER } from "./folders.ts";
import { footerForSql } from "./footers.ts";
import { hasPlainFooter, link } from "./in-place.ts";
import { requestsPerFile } from "./requests.ts";
import { groupsIn, groupsMeeting } from "./row-groups.ts";
import { measure, readsExactly, type SqlColumn } from "./sql-types.ts";

/** It is fetched sooner than its statistics are looked at. */
const SMALL_FILE_BYTES = 16 * 1024;

/** A file that DuckDB reads exactly. */
export interface SqlFile {
  path: string;
  /** The first and the last row to read, if not all. */
  rows?: [number, number];
  /** It has every column, in just the table's type. */
  isTypical: boolean;
}

/** One of a table's files or blocks, opened. */
interface Opened {
  /** With only the row groups of the slice. */
  footer: Footer;
  hasAllRows: boolean;
  copy(footer: Footer): Promise<Copy>;
}

/** Brings some columns of a table's files or blocks into a folder on the worker's disk. */
export class TableFiles {
  /** The copies that `measure` has made, by position. */
  private readonly measured = new Map<number, () => Promise<Opened>>();
  private readonly parallel: number;

  /** `positions` are those of the files or blocks to read. */
  constructor(
    private readonly table: StoredTable,
    private readonly positions: number[],
    private readonly names: string[],
    private readonly folder: string,
    private readonly task: Task,
  ) {
    // A task has one place in an archive at a time.
    this.parallel = table.files.some(({ member }) => member) ? 1 : PARALLEL_FILES;
  }

  /** Looks at every value of these columns. */
  async measure(names: string[]): Promise<Map<string, Extent>> {
    const extents = new Map(names.map((name) => [name, noExtent()]));
    await mapParallel(names.length > 0 ? this.positions : [], this.parallel, async (position) => {
      const { footer, hasAllRows, copy: fetch } = await this.open(position);
      const copy = await fetch(footer);
      for (const [name, field] of footer.fields)
        if (extents.has(name)) measure(extents.get(name) as Extent, field, footer, copy, this.task);
      this.measured.set(position, async () => ({
        footer: this.sliced(await copy.footer(), position),
        hasAllRows,
        copy: async () => copy,
      }));
    });
    return extents;
  }

  /** Links to local files, or copies with new footers, converted first where they must be. */
  async prepare(columns: Map<string, SqlColumn>, extents: Map<string, Extent>, query: Query): Promise<SqlFile[]> {
    const { table, names, task } = this;
    const nanos = new Set(names.filter((name) => extents.get(name)?.fine));
    const nameOf = sqlNamer(table.schema);
    const finish = (copy: Copy, footer: Footer, present: string[], isTypical: boolean): SqlFile[] => {
      copy.replaceEnd(footerForSql(footer, { nameOf, nanos, columns: present }), footer.start);
      return [{ path: copy.path, isTypical }];
    };
    const written = async (rows: Iterable<unknown[]>, position: number, source: string): Promise<SqlFile[]> => {
      const copy = new Copy(this.pathOf(position, "converted"), source);
      await copy.fill(sqlFile(rows, columns, task, source));
      return finish(copy, await copy.footer(), [...columns.keys()], true);
    };
    const isExact = ([name, field]: [string, Field], footer: Footer): boolean =>
      readsExactly(field, columns.get(name) as SqlColumn, extents.get(name) ?? noExtent(), footer);
    const hasTablesType = ([name, { shape }]: [string, Field]): boolean =>
      shape.leaf !== undefined &&
      !extents.has(name) &&
      toJson(kindOf(shape.leaf)) === toJson(kindOf(columns.get(name)?.shape.leaf ?? {}));

    const files = await mapParallel(this.positions, this.parallel, async (position): Promise<SqlFile[]> => {
      const opened = await (this.measured.get(position)?.() ?? this.open(position));
      let { footer } = opened;
      const present = [...footer.fields].filter(([name, { type }]) => names.includes(name) && type !== "null");
      const exact = present.filter((field) => isExact(field, footer)).map(([name]) => name);
      const isTypical = present.length === columns.size && present.every(hasTablesType);
      const file = table.files[position];
      const staysInPlace =
        query.database.readable.has(file?.key) &&
        exact.length === present.length &&
        extents.size === 0 &&
        exact.every((name) => nameOf(name, false) === name) &&
        hasPlainFooter(footer, exact) &&
        footer.groups.length > 0 &&
        link(file, this.pathOf(position));
      if (table.bounds && file?.size > SMALL_FILE_BYTES && !staysInPlace) {
        const sure = exact.filter((name) => !extents.has(name));
        footer = {
          ...footer,
          groups: await groupsMeeting(footer, table.bounds, sure, this.pathOf(position, "bounds"), query),
        };
      }
      const last = footer.groups.at(-1);
      if (!last) return [];
      for (const group of footer.groups) countRows(query, Number(group.num_rows));
      if (staysInPlace) {
        query.inPlace.push(file);
        const rows: SqlFile["rows"] = [footer.groups[0].firstRow, last.firstRow + Number(last.num_rows) - 1];
        return [{ path: this.pathOf(position), rows: opened.hasAllRows ? undefined : rows, isTypical }];
      }
      const copy = await opened.copy(footer);
      if (exact.length === present.length) return finish(copy, footer, exact, isTypical);
      const converted = await written(
        convertedRows(
          copy,
          { ...footer, fields: new Map([...footer.fields].filter(([name]) => names.includes(name))) },
          table.schema,
          columns,
          task,
        ),
        position,
        copy.name,
      );
      rmSync(copy.path);
      return converted;
    });
    const all = files.flat();
    // A file with no rows gives the view every column, in the table's type, whichever files the query reads.
    return all.length > 0 && all.every(({ isTypical }) => isTypical)
      ? all
      : [...(await written([], -1, table.name)), ...all];
  }

  private async open(position: number): Promise<Opened> {
    const { table, task } = this;
    const path = this.pathOf(position);
    if (table.files.length === 0) {
      const copy = await copyBlock(table.blocks[position], table.name, path, task);
      return { footer: this.sliced(await copy.footer(), position), hasAllRows: true, copy: async () => copy };
    }
    const reader = await FileReader.open(table.files[position], task);
    const whole = await footerOf(reader, task);
    const footer = this.sliced(whole, position);
    const hasAllRows = footer.groups.length === groupsIn(whole).length;
    return {
      footer,
      hasAllRows,
      copy: (wanted) =>
        copyColumns(reader, wanted, this.names, path, requestsPerFile(task.settings.workers, this.positions.length)),
    };
  }

  private sliced(footer: Footer, position: number): Footer {
    return { ...footer, groups: groupsIn(footer, this.table.ranges?.[position]) };
  }

  private pathOf(position: number, name = "rows"): string {
    return join(this.folder, `${FILE_NUMBER}=${position + 1}`, `${name}.parquet`);
  }
}

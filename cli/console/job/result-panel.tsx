import { memo, type ReactNode, useMemo, useState } from "react";
import type { JobDetail } from "../../../core/service/api/schemas.ts";
import { toJson, useResult } from "../api/result.ts";
import { bytes, plural } from "../format.ts";
import { Choice, IconButton, usePaging } from "../parts/controls.tsx";
import { downloadJson } from "../parts/download.ts";
import { QueryNotice } from "../parts/notices.tsx";
import { Panel } from "../parts/panel.tsx";
import { type Table, tabulate } from "./tabulate.ts";

const VIEWS = ["Table", "JSON"] as const;
const LONGEST = { cell: 1000, text: 200_000 };

const cut = (text: string, most: number): string => (text.length > most ? `${text.slice(0, most)}…` : text);
const isNumeric = (value: unknown): boolean => typeof value === "number" || typeof value === "bigint";

export function ResultPanel({ job: { id } }: { job: JobDetail }): ReactNode {
  const query = useResult(id);
  const { size = 0, text, parsed } = query.data ?? {};
  const [view, setView] = useState<(typeof VIEWS)[number]>("Table");
  const tables = useMemo(() => parsed && tabulate(parsed.value), [parsed]);
  const tools = text && (
    <div className="tools">
      <span className="dim">{bytes(size)}</span>
      {tables && <Choice label="View" options={VIEWS} value={view} onChange={setView} />}
      <IconButton icon="download" label="Download the result" onClick={() => downloadJson(`${id}.json`, text)} />
    </div>
  );
  return (
    <Panel title="Result" tools={tools}>
      <QueryNotice query={query} />
      {query.data && !text && (
        <p className="blank">
          The result takes {bytes(size)}, too much for a page. Save it with{" "}
          <code>lambent resume {id} &gt; result.json</code>
        </p>
      )}
      {tables && view === "Table"
        ? tables.map((table, i) => <ResultTable key={i} table={table} />)
        : text && <pre className="json">{cut(text, LONGEST.text)}</pre>}
    </Panel>
  );
}

const ResultTable = memo(function ResultTable({ table: { title, columns, rows, cell } }: { table: Table }): ReactNode {
  const { shown, first, pager } = usePaging(rows, 20);
  if (rows.length === 0) return <p className="blank">The result is empty.</p>;
  const aligned = columns.map((_, column) =>
    shown.every((row) => isNumeric(cell(row, column) ?? 0)) ? "number" : undefined,
  );
  return (
    <div className="result">
      {(title !== undefined || pager) && (
        <header>
          <h3>
            {title} <span className="dim">{plural(rows.length, "row")}</span>
          </h3>
          {pager}
        </header>
      )}
      <div className="scroll">
        <table>
          <thead>
            <tr>
              <th className="ordinal">#</th>
              {columns.map((name, column) => (
                <th key={name} className={aligned[column]}>
                  {name}
                </th>
              ))}
              <td className="filler" />
            </tr>
          </thead>
          <tbody>
            {shown.map((row, i) => (
              <tr key={first + i}>
                <td className="ordinal">{first + i + 1}</td>
                {columns.map((name, column) => (
                  <td key={name} className={aligned[column]}>
                    <Cell value={cell(row, column)} />
                  </td>
                ))}
                <td className="filler" />
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </div>
  );
});

function Cell({ value }: { value: unknown }): ReactNode {
  if (value === undefined) return undefined;
  if (value === null) return <i className="dim">null</i>;
  return <span className="cell">{cut(typeof value === "string" ? value : toJson(value), LONGEST.cell)}</span>;
}

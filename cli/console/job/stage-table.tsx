import type { ReactNode } from "react";
import { bytes, count, duration, roughly } from "../format.ts";
import { usePaging } from "../parts/controls.tsx";
import { Bar } from "../parts/figures.tsx";
import { Panel } from "../parts/panel.tsx";
import { colourOf, SkewTag, StageName, type StagesProps, stageTime } from "./stage-parts.tsx";

const MEASURES = [
  ["Rows in", "rowsIn", roughly],
  ["Rows out", "rowsOut", roughly],
  ["Read", "bytesRead", bytes],
  ["Written", "bytesWritten", bytes],
  ["Spilled", "bytesSpilled", bytes],
  ["Peak memory", "peakMemory", bytes],
] as const;

export function StageTable({ job, now, selected, onSelect }: StagesProps): ReactNode {
  const { shown, first, pager } = usePaging(job.stages, 25);
  return (
    <Panel title="Stages" tools={pager}>
      <div className="scroll">
        <table className="stacked">
          <thead>
            <tr>
              <th>Stage</th>
              <th>Tasks</th>
              {["Time", "Mean task", ...MEASURES.map(([title]) => title)].map((title) => (
                <th key={title} className="number">
                  {title}
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {shown.map((stage, i) => (
              <tr key={stage.id} className={stage.id === selected ? "linked chosen" : "linked"}>
                <td>
                  <button
                    type="button"
                    className="row-button"
                    aria-pressed={stage.id === selected}
                    onClick={() => onSelect(stage.id)}
                  >
                    <StageName stage={stage} position={first + i} />
                    <SkewTag stage={stage} />
                  </button>
                </td>
                <td data-label="Tasks">
                  <span className="progress">
                    <Bar share={stage.done / stage.tasks} className={colourOf(first + i)} />
                    {count(stage.done)} / {count(stage.tasks)}
                  </span>
                </td>
                <td className="number" data-label="Time">
                  {stageTime(stage, job, now)}
                </td>
                <td className="number" data-label="Mean task">
                  {stage.done > 0 ? duration(stage.taskMs / stage.done) : "–"}
                </td>
                {MEASURES.map(([title, name, format]) => (
                  <td key={title} data-label={title} className={stage[name] > 0 ? "number" : "number dim"}>
                    {stage[name] > 0 ? format(stage[name]) : "–"}
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </Panel>
  );
}

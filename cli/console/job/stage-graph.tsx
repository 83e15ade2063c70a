import { type ReactNode, useRef } from "react";
import type { Stage } from "../api/queries.ts";
import { bytes, count, plural, roughly } from "../format.ts";
import { Code } from "../parts/code.tsx";
import { Bar } from "../parts/figures.tsx";
import { Panel } from "../parts/panel.tsx";
import { useWidth } from "../parts/use-width.ts";
import { GAP, layOut } from "./graph-layout.ts";
import { colourOf, SkewTag, StageName, type StagesProps, stageTime } from "./stage-parts.tsx";

const MOST_STAGES = 100;
const LISTED_BELOW = 560;
const CARD = { narrowest: 260, widest: 480, frame: 80, line: 19, output: 24 };

/** Calls that share a line are shown once. */
function linesOf({ steps }: Stage): Stage["steps"] {
  const known = steps.filter(({ excerpt }) => excerpt);
  return [...new Map(known.map((step) => [`${step.file}:${step.line}`, step])).values()];
}

/** Undefined if it says no more than the title. */
const outputOf = ({ output, label }: Stage): string | undefined => (output === label ? undefined : output);

export function StageGraph({ job, now, selected, onSelect }: StagesProps): ReactNode {
  const frame = useRef<HTMLDivElement>(null);
  const room = useWidth(frame);
  const stages = job.stages.slice(-MOST_STAGES);
  const skipped = job.stages.length - stages.length;
  const lines = stages.map(linesOf);
  const layout = layOut(
    stages.map((stage, i) => ({
      ...stage,
      height: CARD.frame + CARD.line * lines[i].length + (outputOf(stage) ? CARD.output : 0),
    })),
    (columns) =>
      Math.min(Math.max(Math.floor((room + GAP.across) / columns) - GAP.across, CARD.narrowest), CARD.widest),
  );
  const isListed = room < LISTED_BELOW;
  const numbers = new Map(job.stages.map(({ id }, position) => [id, position + 1]));
  const note =
    skipped > 0
      ? `The latest ${stages.length} of ${count(job.stages.length)} stages`
      : "Choose a stage to pick out its tasks";

  return (
    <Panel title="Stage graph" tools={<span className="dim">{note}</span>}>
      <div className={isListed ? "graph listed" : "graph"} ref={frame}>
        <div style={isListed ? undefined : { width: layout.width, height: layout.height }}>
          <svg width={layout.width} height={layout.height} aria-hidden="true">
            {layout.edges.map(({ from, to, path, far }) => (
              <path
                key={`${from} ${to}`}
                d={path}
                className={
                  from === selected || to === selected ? "chosen" : far || selected !== undefined ? "faint" : undefined
                }
              />
            ))}
          </svg>
          {stages.map((stage, i) => {
            const { x: left, y: top, height } = layout.boxes[i];
            const { id, done, tasks, round, retries, rowsIn, bytesShuffled, label } = stage;
            const output = outputOf(stage);
            const failed = job.error?.task?.stage === label && done < tasks;
            return (
              <button
                key={id}
                type="button"
                className={`stage-card ${colourOf(skipped + i)}${failed ? " failed" : ""}`}
                style={isListed ? undefined : { left, top, width: layout.nodeWidth, height }}
                aria-pressed={id === selected}
                onClick={() => onSelect(id)}
              >
                <span className="card-row">
                  <StageName stage={stage} position={skipped + i} />
                  {isListed && stage.parents.length > 0 && (
                    <span className="tag">
                      reads {stage.parents.flatMap((each) => numbers.get(each) ?? []).join(", ")}
                    </span>
                  )}
                  <SkewTag stage={stage} />
                  {retries > 0 && <span className="tag bad">{count(retries)} failed</span>}
                </span>
                <span className="card-source">
                  {lines[i].map(({ file, line, excerpt = "" }) => (
                    <span key={`${file}:${line}`} className="source-line">
                      <span title={file}>{line}</span>
                      <Code text={excerpt} />
                    </span>
                  ))}
                </span>
                {output && (
                  <span className="card-output dim clip" title={output}>
                    ⇒ {output}
                  </span>
                )}
                <span className="card-row dim">
                  <span className="clip">
                    {done < tasks && `${count(done)} of `}
                    {plural(tasks, "task")} · {round ? `round ${round}` : `${roughly(rowsIn)} rows`}
                    {bytesShuffled > 0 && ` → ${bytes(bytesShuffled)}`}
                  </span>
                  <span>{stageTime(stage, job, now)}</span>
                </span>
                <Bar share={done / tasks} />
              </button>
            );
          })}
        </div>
      </div>
    </Panel>
  );
}

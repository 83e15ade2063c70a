import type { ReactNode } from "react";
import type { JobDetail } from "../../../core/service/api/schemas.ts";
import type { Stage } from "../api/queries.ts";
import { count, elapsed } from "../format.ts";

export interface StagesProps {
  job: JobDetail;
  now: number;
  selected?: number;
  onSelect(stage: number): void;
}

const STAGE_COLOURS = 6;

/** Stages are numbered and coloured by their position, which is the order in which they began. */
export const colourOf = (position: number): string => `stage-${position % STAGE_COLOURS}`;

/** A stage that never finished stopped when its job did. */
export function stageTime(stage: Stage, job: JobDetail, now: number): string {
  return elapsed({ startedAt: stage.startedAt, endedAt: stage.endedAt ?? job.endedAt }, now);
}

export function StageName({ stage, position }: { stage: Stage; position: number }): ReactNode {
  const [, operator = stage.label, place, role] = /^(\S+)(?: at (.*:\d+))?(?: \((.*)\))?$/.exec(stage.label) ?? [];
  return (
    <span className="stage-name" title={stage.label}>
      <span className={`chip ${colourOf(position)}`}>{position + 1}</span>
      <b>{operator}</b>
      <span className="dim clip">
        {role}
        {place && <span className="place-in-source"> {place}</span>}
      </span>
    </span>
  );
}

export function SkewTag({ stage: { skew, heaviest } }: { stage: Stage }): ReactNode {
  if (!skew || !heaviest) return undefined;
  const times = skew < 100 ? `${skew}×` : "100×+";
  const about = `Partition ${heaviest.partition} read ${count(heaviest.rowsIn)} rows, ${count(skew)} times the mean of the others`;
  return (
    <span className="tag warn" title={about}>
      {times} skew
    </span>
  );
}

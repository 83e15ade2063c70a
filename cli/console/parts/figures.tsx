import type { ReactNode } from "react";
import type { JobSummary } from "../../../core/service/api/schemas.ts";
import { fromNow, moment } from "../format.ts";
import { Icon } from "./icon.tsx";

export function StateBadge({ state }: Pick<JobSummary, "state">): ReactNode {
  return (
    <span className={`badge ${state}`}>
      <Icon name={state} />
      {state[0].toUpperCase() + state.slice(1)}
    </span>
  );
}

/** Decoration: the figures that it draws are always written beside it. */
export function Bar({ share, className = "" }: { share: number; className?: string }): ReactNode {
  return (
    <span className={`bar ${className}`} aria-hidden="true">
      <span style={{ width: `${Math.min(share || 0, 1) * 100}%` }} />
    </span>
  );
}

export function When({ time, now }: { time: string; now: number }): ReactNode {
  return (
    <time dateTime={time} title={moment(time)}>
      {fromNow(time, now)}
    </time>
  );
}

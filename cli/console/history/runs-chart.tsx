import type { ReactNode } from "react";
import type { JobSummary } from "../../../core/service/api/schemas.ts";
import { dollars, duration, moment } from "../format.ts";
import { linkTo } from "../route.ts";

/** Fewer runs than this do not make the bars wider. */
const FEWEST_PLACES = 24;

/** A bar for each run, oldest first, in the colour of its outcome: its duration above, and its cost below. */
export function RunsChart({ runs, now }: { runs: JobSummary[]; now: number }): ReactNode {
  const points = runs.toReversed().map((run) => ({
    run,
    ms: run.startedAt ? Math.max((run.endedAt ? Date.parse(run.endedAt) : now) - Date.parse(run.startedAt), 0) : 0,
  }));
  const longest = Math.max(...points.map(({ ms }) => ms));
  const dearest = Math.max(...runs.map(({ cost }) => cost.dollars));
  const bar = (share: number): ReactNode => (
    <span>
      <i style={{ height: `${(share || 0) * 100}%` }} />
    </span>
  );
  return (
    <figure className="runs">
      <div className="scales">
        <span>
          Duration <b>up to {duration(longest)}</b>
        </span>
        <span>
          Cost <b>up to {dollars(dearest)}</b>
        </span>
      </div>
      <div className="columns" style={{ gridTemplateColumns: `repeat(${Math.max(runs.length, FEWEST_PLACES)}, 1fr)` }}>
        {points.map(({ run: { id, state, cost, scheduledAt, createdAt }, ms }) => {
          const label = `${moment(scheduledAt ?? createdAt)}: ${state}, ${duration(ms)}, ${dollars(cost.dollars)}`;
          return (
            <a key={id} href={linkTo("jobs", id)} className={`run-${state}`} title={label} aria-label={label}>
              {bar(ms / longest)}
              {bar(cost.dollars / dearest)}
            </a>
          );
        })}
      </div>
    </figure>
  );
}

import type { ReactNode } from "react";
import { useCatalogue, useRuns } from "../api/queries.ts";
import { count, useNow } from "../format.ts";
import { RunsChart } from "../history/runs-chart.tsx";
import { StartsPanel } from "../history/starts-panel.tsx";
import { StatePanel } from "../history/state-panel.tsx";
import { StateBadge } from "../parts/figures.tsx";
import { JobTable } from "../parts/job-table.tsx";
import { Empty, QueryNotice } from "../parts/notices.tsx";
import { Panel } from "../parts/panel.tsx";
import { linkTo, useTitle } from "../route.ts";

export function HistoryPage({ name }: { name: string }): ReactNode {
  useTitle(name);
  const query = useRuns(name);
  const published = useCatalogue().data?.find((job) => job.name === name);
  const now = useNow();
  const runs = query.data?.jobs ?? [];
  const outcomes = [...new Set(runs.map(({ state }) => state))]
    .sort()
    .reverse()
    .map((state) => (
      <span key={state}>
        <StateBadge state={state} /> {count(runs.filter((run) => run.state === state).length)}
      </span>
    ));
  return (
    <>
      <div className="heading">
        <h1>{name}</h1>
        {published && (
          <a className="button" href={linkTo("run", name)}>
            Run it
          </a>
        )}
      </div>
      <QueryNotice query={query} />
      {query.data && (
        <Panel title="History" tools={<div className="tools">{outcomes}</div>}>
          {runs.length > 0 ? <RunsChart runs={runs} now={now} /> : <Empty icon="play" title="It has not run yet" />}
        </Panel>
      )}
      <div className="halves">
        {published && <StartsPanel job={published} now={now} />}
        <StatePanel job={name} now={now} />
      </div>
      {runs.length > 0 && (
        <Panel title="Runs">
          <JobTable jobs={runs} now={now} />
        </Panel>
      )}
    </>
  );
}

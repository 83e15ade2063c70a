import { type ReactNode, useState } from "react";
import type { JobDetail } from "../../../core/service/api/schemas.ts";
import { useAttempts } from "../api/feeds.ts";
import { useJob } from "../api/queries.ts";
import type { ApiError } from "../api/request.ts";
import { useNow } from "../format.ts";
import { FailurePanel } from "../job/failure-panel.tsx";
import { JobHeading } from "../job/job-heading.tsx";
import { JobTiles } from "../job/job-tiles.tsx";
import { LogsPanel } from "../job/logs-panel.tsx";
import { ResultPanel } from "../job/result-panel.tsx";
import { StageGraph } from "../job/stage-graph.tsx";
import { StageTable } from "../job/stage-table.tsx";
import { Empty, Notice, QueryNotice } from "../parts/notices.tsx";
import { linkTo, useTitle } from "../route.ts";
import { TimelinePanel } from "../timeline/timeline-panel.tsx";

export function JobPage({ id }: { id: string }): ReactNode {
  const query = useJob(id);
  const job = query.data;
  useTitle(job ? `${job.job} (${job.state})` : id);
  if ((query.error as ApiError | null)?.status === 404) {
    return (
      <Empty icon="search" title="There is no such job">
        <p>Its record may have expired, or it ran somewhere else.</p>
        <a className="button" href={linkTo("jobs")}>
          See the jobs
        </a>
      </Empty>
    );
  }
  return (
    <>
      <QueryNotice query={query} />
      {job && <JobView job={job} readAt={query.dataUpdatedAt} />}
    </>
  );
}

function JobView({ job, readAt }: { job: JobDetail; readAt: number }): ReactNode {
  const now = useNow(!job.endedAt);
  const attempts = useAttempts(job);
  const [selected, setSelected] = useState<number>();
  const selection = { selected, onSelect: (stage: number) => setSelected(stage === selected ? undefined : stage) };
  return (
    <>
      <JobHeading job={job} attempts={attempts.data} readAt={readAt} />
      {job.error && <FailurePanel error={job.error} />}
      <JobTiles job={job} now={now} />
      {job.advice.map(({ kind, message }) => (
        <Notice key={kind} tone="warn">
          {message}
        </Notice>
      ))}
      {job.stages.length > 0 ? (
        <>
          <StageGraph job={job} now={now} {...selection} />
          <TimelinePanel job={job} attempts={attempts} now={now} stage={selected} />
          <StageTable job={job} now={now} {...selection} />
        </>
      ) : (
        <div className="panel">
          <p className="blank">{job.endedAt ? "This job ran no tasks." : "No stage has begun yet."}</p>
        </div>
      )}
      {job.state === "succeeded" && <ResultPanel job={job} />}
      <LogsPanel job={job} />
    </>
  );
}

import { type ReactNode, useState } from "react";
import type { JobSummary } from "../../../core/service/api/schemas.ts";
import { useJobs } from "../api/queries.ts";
import { count, dollars, elapsed, useNow } from "../format.ts";
import { Choice, Search } from "../parts/controls.tsx";
import { Bar, StateBadge, When } from "../parts/figures.tsx";
import { Empty, QueryNotice } from "../parts/notices.tsx";
import { linkTo, useTitle } from "../route.ts";

const FILTERS = ["All", "Active", "Succeeded", "Failed", "Cancelled"] as const;

export function JobsPage(): ReactNode {
  useTitle("Jobs");
  const query = useJobs();
  const now = useNow();
  const [filter, setFilter] = useState<(typeof FILTERS)[number]>("All");
  const [text, setText] = useState("");
  const all = query.data?.pages.flatMap(({ jobs }) => jobs) ?? [];
  const jobs = all
    .filter(
      ({ state, endedAt }) => filter === "All" || (filter === "Active" ? !endedAt : state === filter.toLowerCase()),
    )
    .filter(({ job, id, schedule = "" }) =>
      `${job} ${id} ${schedule}`.toLowerCase().includes(text.trim().toLowerCase()),
    );

  return (
    <>
      <div className="heading">
        <h1>Jobs</h1>
        {all.length > 0 && (
          <div className="tools">
            <Search label="Filter by name or id" value={text} onChange={setText} />
            <Choice label="State" options={FILTERS} value={filter} onChange={setFilter} />
          </div>
        )}
      </div>
      <QueryNotice query={query} />
      {query.data && (
        <div className="panel">
          {all.length === 0 && (
            <Empty icon="play" title="No job has run yet">
              <p>
                Start one here, with <code>lambent submit NAME</code>, or from a schedule.
              </p>
              <a className="button" href={linkTo("run")}>
                Choose a job
              </a>
            </Empty>
          )}
          {all.length > 0 && jobs.length === 0 && (
            <Empty icon="search" title={`None of these ${count(all.length)} jobs matches`} />
          )}
          {jobs.length > 0 && (
            <div className="scroll">
              <table className="list stacked">
                <thead>
                  <tr>
                    <th>Job</th>
                    <th>State</th>
                    <th className="wide-only">Tasks</th>
                    <th className="wide-only">Submitted</th>
                    <th className="number">Duration</th>
                    <th className="number">Cost</th>
                  </tr>
                </thead>
                <tbody>
                  {jobs.map((job) => (
                    <JobRow key={job.id} job={job} now={now} />
                  ))}
                </tbody>
              </table>
            </div>
          )}
          {(query.hasNextPage || jobs.some(({ cost }) => cost.estimate)) && (
            <footer>
              <span>
                {jobs.some(({ cost }) => cost.estimate) && "≈ marks an estimate of what a local job would cost on AWS."}
              </span>
              {query.hasNextPage && (
                <button type="button" className="button" onClick={() => query.fetchNextPage()}>
                  Show older jobs
                </button>
              )}
            </footer>
          )}
        </div>
      )}
    </>
  );
}

function JobRow({ job, now }: { job: JobSummary; now: number }): ReactNode {
  const { id, state, schedule, progress, cost, error } = job;
  return (
    <tr className="linked">
      <td className="main-cell">
        <a href={linkTo("jobs", id)}>{job.job}</a>
        {schedule && <span className="tag">{schedule}</span>}
        <small className="clip">
          <span className="mono">{id}</span>
          {error && <span className="bad-text"> {error.message.slice(0, 200)}</span>}
        </small>
      </td>
      <td>
        <StateBadge state={state} />
      </td>
      <td className="wide-only">
        <span className="progress">
          <Bar share={progress.done / progress.tasks} className={state} />
          {count(progress.done)} / {count(progress.tasks)}
        </span>
      </td>
      <td className="wide-only">
        <When time={job.createdAt} now={now} />
      </td>
      <td className="number">{elapsed(job, now)}</td>
      <td className="number">
        {cost.estimate && <span className="dim">≈ </span>}
        {dollars(cost.dollars)}
      </td>
    </tr>
  );
}

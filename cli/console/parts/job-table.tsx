import type { ReactNode } from "react";
import type { JobSummary } from "../../../core/service/api/schemas.ts";
import { count, dollars, elapsed } from "../format.ts";
import { linkTo } from "../route.ts";
import { Bar, StateBadge, When } from "./figures.tsx";

export function JobTable({ jobs, now }: { jobs: JobSummary[]; now: number }): ReactNode {
  return (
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
  );
}

function JobRow({ job, now }: { job: JobSummary; now: number }): ReactNode {
  const { id, state, schedule, trigger = schedule, attempt, progress, cost, error } = job;
  return (
    <tr className="linked">
      <td className="main-cell">
        <a href={linkTo("jobs", id)}>{job.job}</a>
        {trigger && <span className="tag">{trigger}</span>}
        {attempt && <span className="tag">attempt {attempt}</span>}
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

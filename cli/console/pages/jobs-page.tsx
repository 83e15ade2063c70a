import { type ReactNode, useState } from "react";
import { useJobs } from "../api/queries.ts";
import { count, useNow } from "../format.ts";
import { Choice, Search } from "../parts/controls.tsx";
import { JobTable } from "../parts/job-table.tsx";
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
    .filter(({ job, id, schedule = "", trigger = "" }) =>
      `${job} ${id} ${schedule} ${trigger}`.toLowerCase().includes(text.trim().toLowerCase()),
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
          {jobs.length > 0 && <JobTable jobs={jobs} now={now} />}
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

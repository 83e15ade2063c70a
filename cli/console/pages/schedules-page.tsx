import type { ReactNode } from "react";
import { useCatalogue, useJob } from "../api/queries.ts";
import { dollars, elapsed, moment, useNow } from "../format.ts";
import { Cause } from "../history/starts-panel.tsx";
import { StateBadge, When } from "../parts/figures.tsx";
import { Empty, QueryNotice } from "../parts/notices.tsx";
import { Panel } from "../parts/panel.tsx";
import { linkTo, useTitle } from "../route.ts";

const OVERLAPS: Record<string, string> = { skip: "Skips", allow: "Runs beside it", replace: "Replaces it" };

export function SchedulesPage(): ReactNode {
  useTitle("Schedules");
  const query = useCatalogue();
  const now = useNow();
  const schedules = query.data?.flatMap(({ name: job, schedules }) => schedules.map((each) => ({ ...each, job })));
  const triggers =
    query.data?.flatMap(({ name: job, triggers = [] }) => triggers.map((each) => ({ ...each, job }))) ?? [];
  return (
    <>
      <div className="heading">
        <h1>Schedules</h1>
      </div>
      <QueryNotice query={query} />
      {schedules?.length === 0 && (
        <div className="panel">
          <Empty icon="queued" title="No job has a schedule">
            <p>Declare one beside the job's code:</p>
            <code>{'schedules: { nightly: { cron: "30 3 * * *" } }'}</code>
          </Empty>
        </div>
      )}
      {schedules && schedules.length > 0 && (
        <div className="panel scroll">
          <table className="list stacked">
            <thead>
              <tr>
                <th>Job</th>
                <th>When</th>
                <th>Next run</th>
                <th>Last run</th>
                <th className="wide-only">If the last still runs</th>
                <th className="number wide-only">Cost limit</th>
              </tr>
            </thead>
            <tbody>
              {schedules.map(({ job, name, cron, rate, timezone = "UTC", nextAt, lastJob, overlap, maxCost }) => (
                <tr key={`${job}/${name}`}>
                  <td>
                    <a href={linkTo("history", job)}>{job}</a>
                    <span className="tag">{name}</span>
                  </td>
                  <td>
                    {cron ? <code>{cron}</code> : `Every ${rate}`}
                    {cron && <small>{timezone}</small>}
                  </td>
                  <td data-label="Next run">
                    {nextAt ? <When time={nextAt} now={now} /> : "–"}
                    {nextAt && <small className="wide-only">{moment(nextAt)}</small>}
                  </td>
                  <td data-label="Last run">
                    {lastJob ? <LastRun id={lastJob} now={now} /> : <span className="dim">Not yet</span>}
                  </td>
                  <td className="wide-only">{OVERLAPS[overlap] ?? overlap}</td>
                  <td className="number wide-only">{maxCost ? dollars(maxCost) : "–"}</td>
                </tr>
              ))}
            </tbody>
          </table>
        </div>
      )}
      {triggers.length > 0 && (
        <Panel title="Triggers">
          <table className="list stacked">
            <tbody>
              {triggers.map(({ job, name, ...cause }) => (
                <tr key={`${job}/${name}`}>
                  <td>
                    <a href={linkTo("history", job)}>{job}</a>
                    <span className="tag">{name}</span>
                  </td>
                  <td>
                    <Cause {...cause} />
                  </td>
                </tr>
              ))}
            </tbody>
          </table>
        </Panel>
      )}
    </>
  );
}

function LastRun({ id, now }: { id: string; now: number }): ReactNode {
  const job = useJob(id, 3000).data;
  return (
    <>
      <a href={linkTo("jobs", id)}>{job ? <StateBadge state={job.state} /> : id}</a>
      {job && (
        <small>
          <When time={job.createdAt} now={now} />
          {job.endedAt && `, took ${elapsed(job, now)}`}
        </small>
      )}
    </>
  );
}

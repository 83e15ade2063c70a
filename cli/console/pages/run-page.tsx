import type { ReactNode } from "react";
import { useCatalogue, useService } from "../api/queries.ts";
import { RunForm } from "../form/run-form.tsx";
import { Empty, Notice, QueryNotice } from "../parts/notices.tsx";
import { Panel } from "../parts/panel.tsx";
import { linkTo, useTitle } from "../route.ts";

const BUILT_IN_JOB = "es-snapshot";

export function RunPage({ name }: { name?: string }): ReactNode {
  useTitle("Run a job");
  const query = useCatalogue();
  const service = useService().data;
  const jobs = query.data;
  const job = name
    ? jobs?.find((each) => each.name === name)
    : (jobs?.find((each) => each.name !== BUILT_IN_JOB) ?? jobs?.[0]);
  const howToAdd = service?.bucket
    ? "Publish one with lambent publish."
    : "Save a job file in the folder that is served.";
  return (
    <>
      <div className="heading">
        <h1>Run a job</h1>
      </div>
      <QueryNotice query={query} />
      {jobs && (
        <div className="run">
          <nav aria-label="Jobs that can be started">
            {jobs.map((each) => (
              <a key={each.name} href={linkTo("run", each.name)} aria-current={each === job ? "true" : undefined}>
                {each.name}
                {each.error && <span className="tag bad">broken</span>}
              </a>
            ))}
          </nav>
          {job ? (
            <Panel title={job.name}>
              {job.error ? (
                <Notice tone="bad">
                  <pre>{job.error}</pre>
                </Notice>
              ) : (
                <RunForm key={job.name} job={job} capacity={service?.capacity} />
              )}
            </Panel>
          ) : (
            <div className="panel">
              <Empty icon="search" title={name ? `There is no job named ${name}` : "There is no job to start"}>
                <p>{howToAdd}</p>
              </Empty>
            </div>
          )}
        </div>
      )}
    </>
  );
}

import type { ReactNode } from "react";
import { useJobState } from "../api/queries.ts";
import { plural } from "../format.ts";
import { When } from "../parts/figures.tsx";
import { QueryNotice } from "../parts/notices.tsx";
import { Panel } from "../parts/panel.tsx";
import { linkTo } from "../route.ts";

export function StatePanel({ job, now }: { job: string; now: number }): ReactNode {
  const query = useJobState(job);
  const { values = [], files = [], changes: [last] = [], heldBy } = query.data ?? {};
  const changed = last && (
    <span className="dim">
      Changed <When time={last.at} now={now} />
    </span>
  );
  return (
    <Panel title="State" tools={changed}>
      <QueryNotice query={query} />
      <dl className="facts">
        {files.map(({ name, taken, batch }) => (
          <div key={`files ${name}`}>
            <dt>{name}</dt>
            <dd>
              {plural(taken, "file")} taken
              {batch && (
                <small className={batch.jobId === heldBy ? "" : "bad-text"}>
                  <a href={linkTo("jobs", batch.jobId)}>A batch of {plural(batch.files, "file")}</a>{" "}
                  {batch.jobId === heldBy ? "is being run" : `has failed in ${plural(batch.runs, "run")}`}:{" "}
                  {batch.examples.join(", ")}
                </small>
              )}
            </dd>
          </div>
        ))}
        {values.map(({ name, json }) => (
          <div key={`value ${name}`}>
            <dt>{name}</dt>
            <dd>
              <code>{json}</code>
            </dd>
          </div>
        ))}
        {query.data && files.length + values.length === 0 && <div className="dim">It keeps nothing between runs.</div>}
      </dl>
    </Panel>
  );
}

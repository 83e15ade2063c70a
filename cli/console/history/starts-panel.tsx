import type { ReactNode } from "react";
import type { Published } from "../api/queries.ts";
import { plural } from "../format.ts";
import { When } from "../parts/figures.tsx";
import { Panel } from "../parts/panel.tsx";
import { linkTo } from "../route.ts";

export function StartsPanel({ job: { schedules, triggers = [] }, now }: { job: Published; now: number }): ReactNode {
  return (
    <Panel title="Schedules and triggers">
      <dl className="facts">
        {schedules.map(({ name, cron, rate, timezone = "UTC", nextAt, retries }) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>
              {cron ? <code>{cron}</code> : `Every ${rate}`} {cron && timezone}
              {retries ? `, with up to ${plural(retries + 1, "attempt")}` : ""}
              {nextAt && (
                <small>
                  Next <When time={nextAt} now={now} />
                </small>
              )}
            </dd>
          </div>
        ))}
        {triggers.map(({ name, files, after }) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>
              <Cause files={files} after={after} />
            </dd>
          </div>
        ))}
        {schedules.length + triggers.length === 0 && <div className="dim">It runs only when someone starts it.</div>}
      </dl>
    </Panel>
  );
}

/** What a trigger waits for. */
export function Cause({ files, after }: { files?: string; after?: string }): ReactNode {
  return after ? (
    <>
      When <a href={linkTo("history", after)}>{after}</a> succeeds
    </>
  ) : (
    <>
      When files arrive in <code>{files}</code>
    </>
  );
}

import type { ReactNode } from "react";
import type { JobDetail } from "../../../core/service/api/schemas.ts";
import { Code } from "../parts/code.tsx";
import { Icon } from "../parts/icon.tsx";

export function FailurePanel({ error }: { error: NonNullable<JobDetail["error"]> }): ReactNode {
  const { name, message, code, frames, task } = error;
  return (
    <section className="panel failure" aria-label="Failure">
      <Icon name="failed" />
      <div>
        <h2>{code ? "The job failed" : name}</h2>
        <pre>{message}</pre>
        {task && (
          <p className="dim">
            In partition {task.partition} of <b>{task.stage}</b>
            {task.attempts > 1 && `, after ${task.attempts} attempts`}
          </p>
        )}
        {frames.map(({ file, line, column, name: caller, excerpt }, depth) => (
          <figure key={depth} className={depth === 0 ? "frame culprit" : "frame"}>
            <figcaption>
              {file}:{line}:{column} {caller && !code && <span className="dim">in {caller}</span>}
            </figcaption>
            {excerpt && (
              <div className="source-line">
                <span>{line}</span>
                <Code text={excerpt} />
              </div>
            )}
          </figure>
        ))}
      </div>
    </section>
  );
}

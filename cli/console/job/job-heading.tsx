import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useRef } from "react";
import type { AttemptsAnswer, JobDetail } from "../../../core/service/api/schemas.ts";
import { chromeTrace } from "../../output/chrome-trace.ts";
import type { Feed } from "../api/feeds.ts";
import { post } from "../api/request.ts";
import { duration, moment } from "../format.ts";
import { Button } from "../parts/controls.tsx";
import { downloadJson } from "../parts/download.ts";
import { StateBadge } from "../parts/figures.tsx";
import { Notice } from "../parts/notices.tsx";
import { jumpToPanel } from "../parts/panel.tsx";
import { goTo, linkTo } from "../route.ts";

/** A coordinator updates its job every five seconds. */
const SILENT_MS = 20_000;

interface Props {
  job: JobDetail;
  attempts?: Feed<AttemptsAnswer["attempts"][number], AttemptsAnswer>;
  /** When the job was last read. A server that does not answer says nothing of the job's coordinator. */
  readAt: number;
}

export function JobHeading({ job, attempts, readAt }: Props): ReactNode {
  const { id, state, endedAt, stages } = job;
  const dialog = useRef<HTMLDialogElement>(null);
  const action = useMutation({
    mutationFn: (verb: "cancel" | "resume" | "rerun") => post(`/jobs/${id}/${verb}`),
    onSuccess: (started) => goTo("jobs", started),
  });
  const asked = action.isError ? undefined : action.variables;
  const silentMs = endedAt ? 0 : readAt - Date.parse(job.updatedAt ?? job.createdAt);
  const panels = [
    ...(stages.length > 0 ? ["Timeline", "Stages"] : []),
    ...(state === "succeeded" ? ["Result"] : []),
    "Logs",
  ];
  const saveTrace = (): void =>
    attempts &&
    downloadJson(`${id}.trace.json`, chromeTrace(job, { attempts: attempts.items, running: attempts.last.running }));

  return (
    <>
      <div className="heading">
        <div>
          <div className="title">
            <h1>{job.job}</h1>
            <span role="status">
              <StateBadge state={state} />
            </span>
          </div>
          <p className="dim">
            <span className="mono">{id}</span> · {moment(job.createdAt)}
            {job.schedule && ` · schedule ${job.schedule}`}
            {job.trigger && ` · trigger ${job.trigger}`}
            {job.scheduledAt && ` · for ${moment(job.scheduledAt)}`}
            {job.attempt && ` · attempt ${job.attempt}`}
            {/^\w[\w.-]*$/.test(job.job) && (
              <>
                {" · "}
                <a href={linkTo("history", job.job)}>History</a>
              </>
            )}
          </p>
        </div>
        <div className="tools">
          <nav className="jumps" aria-label="On this page">
            {panels.map((title) => (
              <button key={title} type="button" className="button quiet" onClick={() => jumpToPanel(title)}>
                {title}
              </button>
            ))}
          </nav>
          {stages.length > 0 && (
            <Button icon="download" label="Trace" off={!attempts || attempts.last.more} onClick={saveTrace} />
          )}
          {silentMs > SILENT_MS && (
            <Button icon="play" label="Resume" off={action.isPending} onClick={() => action.mutate("resume")} />
          )}
          {endedAt ? (
            <Button
              key="rerun"
              icon="again"
              label="Run again"
              off={asked === "rerun"}
              onClick={() => action.mutate("rerun")}
            />
          ) : (
            <Button
              icon="stop"
              label={asked === "cancel" ? "Cancelling…" : "Cancel"}
              off={asked === "cancel"}
              onClick={() => dialog.current?.showModal()}
            />
          )}
        </div>
      </div>
      {action.error && <Notice tone="bad">{action.error.message}</Notice>}
      {silentMs > SILENT_MS && (
        <Notice tone="warn">
          {job.updatedAt ? "Its coordinator has been silent" : "It has been waiting"} for {duration(silentMs)}.{" "}
          {asked === "resume"
            ? "A coordinator has been asked for. It starts once there is room, and any earlier one's lease has run out."
            : "Resume starts a coordinator if the job has none. Tasks that have finished do not run again."}
        </Notice>
      )}
      <dialog ref={dialog} aria-label="Cancel this job?">
        <form method="dialog">
          <h2>Cancel this job?</h2>
          <p>Its tasks stop and its unfinished output is removed. A cancelled job cannot be resumed.</p>
          <div className="tools">
            <button type="submit" className="button">
              Keep it running
            </button>
            <button type="submit" className="button danger" onClick={() => action.mutate("cancel")}>
              Cancel job
            </button>
          </div>
        </form>
      </dialog>
    </>
  );
}
